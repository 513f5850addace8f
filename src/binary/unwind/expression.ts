import { addressFromHalves } from '../../base/address.ts';
import type { ByteReader } from '../byte-reader.ts';
import { FormatError } from '../format-error.ts';
import { MOST_EXPRESSION_STEPS } from '../limits.ts';

/** Both give NaN for what is not known, which then spreads to the result. */
export interface ExpressionContext {
  register(number: number): number;
  word(address: number): number;
}

const DW_OP = {
  deref: 0x06,
  dup: 0x12,
  drop: 0x13,
  over: 0x14,
  pick: 0x15,
  swap: 0x16,
  rot: 0x17,
  abs: 0x19,
  neg: 0x1f,
  not: 0x20,
  plus_uconst: 0x23,
  bra: 0x28,
  skip: 0x2f,
  lit0: 0x30,
  lit31: 0x4f,
  breg0: 0x70,
  breg31: 0x8f,
  bregx: 0x92,
  deref_size: 0x94,
  nop: 0x96,
} as const;

const CONSTANTS: Readonly<Record<number, (reader: ByteReader) => number>> = {
  8: (reader) => reader.u8(), // const1u
  9: (reader) => reader.i8(), // const1s
  10: (reader) => reader.u16(), // const2u
  11: (reader) => reader.i16(), // const2s
  12: (reader) => reader.u32(), // const4u
  13: (reader) => reader.i32(), // const4s
  14: (reader) => reader.i64(), // const8u
  15: (reader) => reader.i64(), // const8s
  16: (reader) => reader.uleb(), // constu
  17: (reader) => reader.sleb(), // consts
};

const high = (value: number): number => Math.floor(value / 0x1_0000_0000);

const BINARY: Readonly<Record<number, (a: number, b: number) => number>> = {
  26: (a, b) => addressFromHalves(high(a) & high(b), a & b), // and
  27: (a, b) => Math.trunc(a / b), // div
  28: (a, b) => a - b, // minus
  29: (a, b) => a % b, // mod
  30: (a, b) => a * b, // mul
  33: (a, b) => addressFromHalves(high(a) | high(b), a | b), // or
  34: (a, b) => a + b, // plus
  36: (a, b) => a * 2 ** b, // shl
  37: (a, b) => Math.floor((a < 0 ? a + 2 ** 64 : a) / 2 ** b), // shr
  38: (a, b) => Math.floor(a / 2 ** b), // shra
  39: (a, b) => addressFromHalves(high(a) ^ high(b), a ^ b), // xor
  41: (a, b) => Number(a === b), // eq
  42: (a, b) => Number(a >= b), // ge
  43: (a, b) => Number(a > b), // gt
  44: (a, b) => Number(a <= b), // le
  45: (a, b) => Number(a < b), // lt
  46: (a, b) => Number(a !== b), // ne
};

const STACK_SIZE = 64;

/** The DWARF expressions (section 2.5) that unwind tables may hold: for PLT stubs, signal frames, realigned stacks. */
export class ExpressionMachine {
  private readonly context: ExpressionContext;
  private readonly stack = new Float64Array(STACK_SIZE);
  private depth = 0;

  constructor(context: ExpressionContext) {
    this.context = context;
  }

  /** NaN if the expression is damaged, or needs something that is not known. */
  evaluate(expression: ByteReader, initial: number): number {
    this.depth = 0;
    this.push(initial);
    try {
      expression.seek(0);
      for (let steps = 0; expression.remaining > 0; steps++) {
        if (steps === MOST_EXPRESSION_STEPS || !this.execute(expression)) return Number.NaN;
      }
    } catch (error) {
      if (error instanceof FormatError) return Number.NaN;
      throw error;
    }
    return this.pop();
  }

  /** False if there is no going on. */
  private execute(reader: ByteReader): boolean {
    const opcode = reader.u8();
    if (opcode === DW_OP.bra || opcode === DW_OP.skip) {
      const distance = reader.i16();
      const condition = opcode === DW_OP.skip ? 1 : this.pop();
      if (condition !== 0) reader.seek(reader.position + distance);
      return !Number.isNaN(condition);
    }
    if (opcode === DW_OP.drop) this.pop();
    else if (opcode === DW_OP.swap) this.sinkTop(2);
    else if (opcode === DW_OP.rot) this.sinkTop(3);
    else if (opcode !== DW_OP.nop) {
      const value = this.produce(opcode, reader);
      this.push(value);
      return Number.isFinite(value);
    }
    return true;
  }

  private produce(opcode: number, reader: ByteReader): number {
    const { context } = this;
    if (opcode >= DW_OP.breg0 && opcode <= DW_OP.breg31) return context.register(opcode - DW_OP.breg0) + reader.sleb();
    if (opcode >= DW_OP.lit0 && opcode <= DW_OP.lit31) return opcode - DW_OP.lit0;
    if (opcode === DW_OP.deref) return context.word(this.pop());
    if (opcode === DW_OP.deref_size) return context.word(this.pop()) % 256 ** reader.u8();
    if (opcode === DW_OP.bregx) return context.register(reader.uleb()) + reader.sleb();
    if (opcode === DW_OP.plus_uconst) return this.pop() + reader.uleb();
    if (opcode === DW_OP.dup) return this.peek(0);
    if (opcode === DW_OP.over) return this.peek(1);
    if (opcode === DW_OP.pick) return this.peek(reader.u8());
    if (opcode === DW_OP.abs) return Math.abs(this.pop());
    if (opcode === DW_OP.neg) return -this.pop();
    if (opcode === DW_OP.not) return -this.pop() - 1;
    if (opcode in CONSTANTS) return CONSTANTS[opcode](reader);
    const second = this.pop();
    const first = this.pop();
    return opcode in BINARY && !Number.isNaN(first + second) ? BINARY[opcode](first, second) : Number.NaN;
  }

  /** Moves the top entry below the next `count - 1`. */
  private sinkTop(count: number): void {
    const top = this.peek(0);
    this.stack.copyWithin(this.depth - count + 1, this.depth - count, this.depth - 1);
    this.stack[this.depth - count] = top;
  }

  private push(value: number): void {
    this.stack[this.depth++] = value;
  }

  private pop(): number {
    return this.stack[--this.depth] ?? Number.NaN;
  }

  private peek(below: number): number {
    return this.stack[this.depth - 1 - below] ?? Number.NaN;
  }
}
