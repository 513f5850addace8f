import { brIf, callIndirect, Label, Local, likely, loop, when } from '../../wasm/code.ts';
import { type Compiled, compile } from '../../wasm/compile.ts';
import { i32, i64 } from '../../wasm/scalar.ts';
import type { ControlBlock } from '../control-block.ts';
import { REGION } from './region-compiler.ts';

/** The table has a pair of words for each of so many addresses: the address plus one, and its entry. */
const TABLE_SIZE = 1 << 18;
/** An entry is a region's slot in the function table, and then a block's index in this many bits. */
const INDEX_BITS = 10;

/** Goes from region to region without leaving WebAssembly. */
export class Dispatcher {
  /** Runs from an address until time passes the limit or an address is unknown, and gives the next address. */
  readonly run: Compiled['run'];
  private readonly words: Uint32Array;
  private readonly table: number;

  constructor(control: ControlBlock, functions: WebAssembly.Table) {
    this.words = control.memory.words;
    this.table = control.memory.allocate(8 * TABLE_SIZE);
    const [pc, pair, entry] = [new Local('i32'), new Local('i32'), new Local('i32')];
    const again = new Label();
    const runRegion = [
      entry.set(i32.load(pair, this.table + 4)),
      pc.set(callIndirect(REGION, i32.shr_u(entry, INDEX_BITS), i32.and(entry, (1 << INDEX_BITS) - 1))),
      brIf(again, likely(i64.le_s(i64.load(control.time), control.currentLimit))),
    ];
    const isKnown = i32.eq(i32.load(pair, this.table), i32.add(pc, 1));
    const body = [
      loop(again, [pair.set(i32.shl(i32.and(pc, 4 * TABLE_SIZE - 4), 1)), when(likely(isKnown), runRegion)]),
      pc,
    ];
    this.run = compile(
      { memory: control.memory.wasm, table: functions },
      { parameters: [pc], results: ['i32'], body },
    ).run;
  }

  /** Another address may displace this one. */
  learn(pc: number, slot: number, index: number): void {
    this.words[this.pairOf(pc)] = pc + 1;
    this.words[this.pairOf(pc) + 1] = (slot << INDEX_BITS) | index;
  }

  forget(pc: number): void {
    this.words[this.pairOf(pc)] = 0;
  }

  private pairOf(pc: number): number {
    return this.table / 4 + 2 * ((pc >>> 2) % TABLE_SIZE);
  }
}
