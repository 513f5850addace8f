/**
 * Registers live in memory, so a region can be entered and left anywhere. A block loads each at most once and stores
 * only its last value, and a block that loops to itself keeps a few in variables from one pass to the next.
 */
import type { Code, Local } from '../../wasm/code.ts';
import { i32 } from '../../wasm/scalar.ts';
import { i32x4, v128 } from '../../wasm/simd.ts';
import { type Instruction, UNITS } from '../instructions/definition.ts';
import { PREFERRED_LANE, REGISTERS } from '../layout.ts';
import type { Frame } from './frame.ts';

/** Half of the host's vector registers. */
const MOST_CARRIED = 8;

export class BlockRegisters {
  /** To run once, before the block's first pass. */
  readonly preamble: Code[] = [];
  private preparations: Code[] = [];
  private readonly copies = new Map<number, Local>();
  private readonly flushed = new Map<number, Local>();
  /** The last instruction to write each register. */
  private readonly lastWrites = new Map<number, Instruction>();
  /** A halt, or a look at the flags, sees the state part of the way through. */
  private readonly observed: boolean;
  private readonly loops: boolean;
  private readonly frame: Frame;

  constructor(frame: Frame, instructions: readonly Instruction[], loops: boolean) {
    frame.copies.release();
    this.frame = frame;
    this.loops = loops;
    this.observed = instructions.some(({ definition }) => definition.halts || definition.usesFlags);
    const readFirst = new Set<number>();
    for (const instruction of instructions) {
      const { reads, writes, definition } = instruction;
      for (const register of reads) if (!this.lastWrites.has(register)) readFirst.add(register);
      if (writes !== undefined && definition.emit) this.lastWrites.set(writes, instruction);
    }
    const carried = loops ? [...readFirst].filter((register) => this.lastWrites.has(register)) : [];
    for (const register of carried.slice(0, MOST_CARRIED))
      this.preamble.push(this.copyOf(register).set(this.load(register)));
  }

  read(register: number): Local {
    if (!this.copies.has(register)) this.preparations.push(this.copyOf(register).set(this.load(register)));
    return this.copyOf(register);
  }

  readScalar(register: number): Code {
    const copy = this.copies.get(register);
    if (copy) return i32x4.extract_lane(copy, PREFERRED_LANE);
    return i32.load(this.frame.context, REGISTERS + 16 * register + 4 * PREFERRED_LANE);
  }

  /** `flush` is applied once to each value; before the loop, if the loop does not change it. */
  readFlushed(register: number, flush: (value: Code) => Code): Local {
    let copy = this.observed ? undefined : this.flushed.get(register);
    if (!copy) {
      copy = this.frame.copies.take('v128');
      this.flushed.set(register, copy);
      if (this.loops && !this.observed && !this.lastWrites.has(register)) {
        this.preamble.push(copy.set(this.load(register)), copy.set(flush(copy)));
      } else {
        const value = this.read(register);
        this.preparations.push(copy.set(flush(value)));
      }
    }
    return copy;
  }

  /** Precedes an instruction's `code` with what its reads need, and stores its result if it has one. */
  complete(instruction: Instruction, code: Code): Code {
    const { preparations } = this;
    const { writes, definition } = instruction;
    this.preparations = [];
    if (writes === undefined) return [preparations, code];
    const copy = this.copyOf(writes);
    if (definition.unit === UNITS.single) this.flushed.set(writes, copy);
    else this.flushed.delete(writes);
    const lasts = this.observed || this.lastWrites.get(writes) === instruction;
    return [preparations, copy.set(code), lasts ? v128.store(this.frame.context, copy, REGISTERS + 16 * writes) : []];
  }

  private load(register: number): Code {
    return v128.load(this.frame.context, REGISTERS + 16 * register);
  }

  private copyOf(register: number): Local {
    const copy = this.copies.get(register) ?? this.frame.copies.take('v128');
    this.copies.set(register, copy);
    return copy;
  }
}
