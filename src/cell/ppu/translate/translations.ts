/** The translated regions for one spacing of issue slots, and the dispatcher that goes from one to the next. */
import { alignDown, PAGE_SIZE } from '../../memory/layout.ts';
import { brIf, type Code, callIndirect, Label, Local, likely, loop, unreachable, when } from '../../wasm/code.ts';
import { type Compiled, compile } from '../../wasm/compile.ts';
import { FunctionTable } from '../../wasm/function-table.ts';
import { regionBody } from '../../wasm/region.ts';
import { i32, i64 } from '../../wasm/scalar.ts';
import { type Block, schedule } from '../timing/schedule.ts';
import { BlockEmitter, type Hardware, type StoppingExit, TIME } from './block-emitter.ts';
import type { Decoder } from './decoder.ts';
import { discover } from './discover.ts';
import { LiveFlags } from './liveness.ts';

/** A region takes the index of a block and gives the next address. A second result would cost V8 a wrapper for each. */
const REGION = { parameters: ['i32'], results: ['i32'] } as const;
/** The dispatcher's table has a pair of words for each of so many addresses: the address plus one, and its entry. */
const LOOKUP_SIZE = 1 << 18;
/** An entry is a region's slot in the function table, and then a block's index in this many bits. */
const INDEX_BITS = 10;
/** Once so many regions have been dropped, their space is won back by starting afresh. */
const WASTE_LIMIT = 4096;

interface Translated {
  readonly slot: number;
  readonly blocks: readonly Block[];
}

export class Translations {
  /** Runs from an address until time passes the limit, or until `provide` is needed; gives the next address. */
  readonly dispatch: Compiled['run'];
  private readonly hardware: Hardware;
  private readonly decoder: Decoder;
  private readonly spacing: number;
  private readonly functions = new FunctionTable();
  private readonly lookup: number;
  private readonly entries = new Map<number, number>();
  private readonly byPage = new Map<number, Set<Translated>>();
  private exits: StoppingExit[] = [];
  private blockOfSite: Block[] = [];
  private dropped = 0;

  constructor(hardware: Hardware, decoder: Decoder, spacing: number) {
    this.hardware = hardware;
    this.decoder = decoder;
    this.spacing = spacing;
    this.lookup = hardware.control.memory.allocate(8 * LOOKUP_SIZE);
    this.dispatch = this.buildDispatcher().run;
  }

  exit(number: number): StoppingExit {
    return this.exits[number];
  }

  /** The way out of a block for an instruction that faults. */
  abandonAt(site: number): StoppingExit {
    const block = this.blockOfSite[site];
    return { block, last: site - block.firstSite, abandoned: true };
  }

  /** Makes `pc` known to the dispatcher, unless the guest may not execute there. */
  provide(pc: number): boolean {
    if (!this.entries.has(pc)) this.translate(pc);
    const entry = this.entries.get(pc);
    if (entry !== undefined) this.hardware.control.memory.words.set([pc + 1, entry], this.lookupIndex(pc));
    return entry !== undefined;
  }

  /** Drops the regions that have code in these pages, if that code is no longer there. */
  recheck(start: number, length: number): void {
    for (let page = alignDown(start, PAGE_SIZE); page < start + length; page += PAGE_SIZE) {
      for (const region of this.byPage.get(page) ?? []) {
        const changed = region.blocks.some(({ steps }) =>
          steps.some(({ pc, effect }) => pc >= start && pc < start + length && this.decoder.effectAt(pc) !== effect),
        );
        if (changed) this.drop(region);
      }
    }
  }

  /** Only between runs, since it forgets what exits and sites stood for. */
  collectWaste(): void {
    if (this.dropped < WASTE_LIMIT) return;
    for (const regions of this.byPage.values()) for (const region of regions) this.drop(region);
    this.functions.clear();
    [this.exits, this.blockOfSite, this.dropped] = [[], [], 0];
  }

  private lookupIndex(pc: number): number {
    return this.lookup / 4 + 2 * ((pc >>> 2) % LOOKUP_SIZE);
  }

  private pagesOf({ blocks }: Translated): Set<number> {
    return new Set(
      blocks.flatMap(({ pc, steps }) => [pc, pc + 4 * steps.length - 4].map((at) => alignDown(at, PAGE_SIZE))),
    );
  }

  private drop(region: Translated): void {
    for (const { pc } of region.blocks) {
      if ((this.entries.get(pc) ?? 0) >>> INDEX_BITS !== region.slot) continue;
      this.entries.delete(pc);
      this.hardware.control.memory.words[this.lookupIndex(pc)] = 0;
    }
    for (const page of this.pagesOf(region)) this.byPage.get(page)?.delete(region);
    this.dropped++;
    this.hardware.control.stopSoon();
  }

  private translate(entry: number): void {
    const stretches = discover(entry, {
      effectAt: (pc) => this.decoder.effectAt(pc),
      isTranslated: (pc) => this.entries.has(pc),
    });
    if (stretches.length === 0) return;
    const blocks = stretches.map(({ pc, effects }) => {
      const block = { pc, steps: schedule(pc, effects, this.spacing), firstSite: this.blockOfSite.length };
      for (const _ of effects) this.blockOfSite.push(block);
      return block;
    });
    const region = { slot: this.functions.add(this.compileRegion(blocks)), blocks };
    for (const [index, { pc }] of blocks.entries()) {
      if (!this.entries.has(pc)) this.entries.set(pc, (region.slot << INDEX_BITS) | index);
    }
    for (const page of this.pagesOf(region)) this.byPage.set(page, (this.byPage.get(page) ?? new Set()).add(region));
  }

  private compileRegion(blocks: readonly Block[]): Compiled {
    const indices = new Map(blocks.map(({ pc }, index) => [pc, index]));
    const liveFlags = new LiveFlags(blocks);
    const register = (exit: StoppingExit): number => this.exits.push(exit) - 1;
    const entry = new Local('i32');
    const body = regionBody(blocks.length, entry, (index, jump) => {
      const blockAt = (pc: number): { block: Block; jump: Code } | undefined => {
        const target = indices.get(pc);
        return target === undefined ? undefined : { block: blocks[target], jump: jump(target) };
      };
      return new BlockEmitter(this.hardware, { liveFlags, blockAt, register }, blocks[index]).emit();
    });
    const definition = {
      parameters: [entry],
      results: REGION.results,
      body: [TIME.set(i64.load(this.hardware.control.time)), body, unreachable],
    };
    return compile({ memory: this.hardware.control.memory.wasm }, definition);
  }

  private buildDispatcher(): Compiled {
    const { control } = this.hardware;
    const [pc, pair, entry] = [new Local('i32'), new Local('i32'), new Local('i32')];
    const again = new Label();
    const runRegion = [
      entry.set(i32.load(pair, this.lookup + 4)),
      pc.set(callIndirect(REGION, i32.shr_u(entry, INDEX_BITS), i32.and(entry, (1 << INDEX_BITS) - 1))),
      brIf(again, likely(i64.le_s(i64.load(control.time), control.currentLimit))),
    ];
    const body = [
      loop(again, [
        pair.set(i32.shl(i32.and(pc, 4 * LOOKUP_SIZE - 4), 1)),
        when(likely(i32.eq(i32.load(pair, this.lookup), i32.add(pc, 1))), runRegion),
      ]),
      pc,
    ];
    return compile(
      { memory: control.memory.wasm, table: this.functions.table },
      { parameters: [pc], results: ['i32'], body },
    );
  }
}
