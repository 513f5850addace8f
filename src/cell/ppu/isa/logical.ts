/**
 * Fixed-point logic, rotates and shifts. All but `isel` put their result in RA.
 * Book I, "Fixed-Point Logical Instructions" and "Fixed-Point Rotate and Shift Instructions".
 */
import { type Code, type Operand, select } from '../../wasm/code.ts';
import { i32, i64 } from '../../wasm/scalar.ts';
import { ALU, blocking, type IssueClass, MICROCODED } from './classes.ts';
import type { EffectBuilder } from './effect.ts';
import type { Fields } from './fields.ts';
import { define, extended, type PpuInstruction, primary, withDot } from './instruction.ts';
import { CA, CR } from './variables.ts';

type Result = (s: Code, i: Fields, m: EffectBuilder) => Code;

function plain(
  mnemonic: string,
  encoding: number,
  operands: string,
  issue: IssueClass,
  result: Result,
): PpuInstruction {
  return define(mnemonic, encoding, `ra,rs${operands}`, issue, (i, m) => m.setGpr(i.a, result(m.gpr(i.t), i, m)));
}

function forms(...row: Parameters<typeof plain>): PpuInstruction[] {
  return withDot(plain(...row), MICROCODED, (i, m) => m.record(i.a));
}

function logic(mnemonic: string, code: number, result: (s: Code, b: Code) => Code): PpuInstruction[] {
  return forms(mnemonic, extended(31, code), ',rb', ALU, (s, i, m) => result(s, m.gpr(i.b)));
}

function andImmediate(mnemonic: string, opcode: number, scale: number): PpuInstruction {
  return define(mnemonic, primary(opcode), 'ra,rs,ui', MICROCODED, (i, m) => {
    m.setGpr(i.a, i64.and(m.gpr(i.t), i.ui * scale));
    m.record(i.a);
  });
}

/** `or` of a register with itself. Some of these delay the thread, and others set a priority that the model ignores. */
function hint(mnemonic: string, register: number, issue: IssueClass): PpuInstruction {
  return define(mnemonic, extended(31, 444) | (register * 0x21_0800), '', issue, () => {});
}

const not = (value: Code): Code => i64.xor(value, -1);
const lowWord = (value: Code): Code => i64.and(value, 0xffff_ffff);

/** Ones from `begin` to `end`, counted from the left and wrapping around. */
function mask(begin: number, end: number): bigint {
  const fromBegin = (1n << BigInt(64 - begin)) - 1n;
  const toEnd = BigInt.asUintN(64, -1n << BigInt(63 - end));
  return begin <= end ? fromBegin & toEnd : fromBegin | toEnd;
}

/** A rotated word fills both halves of the register, which shows only under a mask that wraps. */
function rotateWord(s: Code, count: Operand, i: Fields): Code {
  const rotated = i32.rotl(i32.wrap_i64(s), count);
  const ones = mask(32 + i.c, 32 + i.me);
  if (i.c <= i.me) return i64.extend_i32_u(i32.and(rotated, ones));
  return i64.and(i64.mul(i64.extend_i32_u(rotated), 0x1_0000_0001), ones);
}

function rotate(s: Code, count: Operand, begin: number, end: number): Code {
  if (typeof count === 'number' && begin === 0 && end === 63 - count) return i64.shl(s, count);
  if (begin > 0 && count === 64 - begin && end === 63) return i64.shr_u(s, begin);
  return i64.and(count === 0 ? s : i64.rotl(s, count), mask(begin, end));
}

const insert = (field: Code, into: Code, ones: bigint): Code => i64.or(field, i64.and(into, ~ones));

/** CA says that a negative number lost some ones. */
function shiftAlgebraic(m: EffectBuilder, value: Code, count: Operand, lost: Operand): Code {
  const source = m.let('i64', value);
  m.set(CA, i32.and(i64.lt_s(source, 0), i64.ne(i64.and(source, lost), 0)));
  return i64.shr_s(source, count);
}

const onesBelow = (count: number): bigint => (1n << BigInt(count)) - 1n;
const variableOnesBelow = (count: Code): Code => not(i64.shl(-1, count));
const wordCount = (i: Fields, m: EffectBuilder): Code => i64.and(m.gpr(i.b), 63);
const shiftsAllOut = (i: Fields, m: EffectBuilder): Code => i32.and(m.gpr32(i.b), 64);

const shiftDoublewordAlgebraic: Result = (s, i, m) => {
  const count = select('i64', shiftsAllOut(i, m), 63, m.gpr(i.b));
  return shiftAlgebraic(m, s, count, select('i64', shiftsAllOut(i, m), -1, variableOnesBelow(m.gpr(i.b))));
};

const countBitsInBytes: Result = (s, _, m) =>
  [0x5555_5555_5555_5555n, 0x3333_3333_3333_3333n, 0x0f0f_0f0f_0f0f_0f0fn].reduce<Code>(
    (counts, ones, step) => m.let('i64', i64.add(i64.and(counts, ones), i64.and(i64.shr_u(counts, 1 << step), ones))),
    s,
  );

export const LOGICAL: readonly PpuInstruction[] = [
  define('nop', primary(24), '', ALU, () => {}),
  hint('cctpl', 1, ALU),
  hint('cctpm', 2, ALU),
  hint('cctph', 3, ALU),
  hint('db8cyc', 28, blocking(8)),
  hint('db10cyc', 29, blocking(10)),
  hint('db12cyc', 30, blocking(12)),
  hint('db16cyc', 31, blocking(16)),

  plain('ori', primary(24), ',ui', ALU, (s, i) => i64.or(s, i.ui)),
  plain('oris', primary(25), ',ui', ALU, (s, i) => i64.or(s, i.ui * 0x1_0000)),
  plain('xori', primary(26), ',ui', ALU, (s, i) => i64.xor(s, i.ui)),
  plain('xoris', primary(27), ',ui', ALU, (s, i) => i64.xor(s, i.ui * 0x1_0000)),
  andImmediate('andi.', 28, 1),
  andImmediate('andis.', 29, 0x1_0000),
  ...logic('and', 28, i64.and),
  ...logic('andc', 60, (s, b) => i64.and(s, not(b))),
  ...logic('or', 444, (s, b) => (s === b ? s : i64.or(s, b))),
  ...logic('orc', 412, (s, b) => i64.or(s, not(b))),
  ...logic('xor', 316, i64.xor),
  ...logic('nand', 476, (s, b) => not(i64.and(s, b))),
  ...logic('nor', 124, (s, b) => not(i64.or(s, b))),
  ...logic('eqv', 284, (s, b) => not(i64.xor(s, b))),
  ...forms('extsb', extended(31, 954), '', ALU, (s) => i64.extend8_s(s)),
  ...forms('extsh', extended(31, 922), '', ALU, (s) => i64.extend16_s(s)),
  ...forms('extsw', extended(31, 986), '', ALU, (s) => i64.extend32_s(s)),
  ...forms('cntlzw', extended(31, 26), '', ALU, (s) => i64.extend_i32_u(i32.clz(i32.wrap_i64(s)))),
  ...forms('cntlzd', extended(31, 58), '', ALU, (s) => i64.clz(s)),

  ...forms('rlwinm', primary(21), ',sh,mb,me', ALU, (s, i) => rotateWord(s, i.b, i)),
  ...forms('rlwnm', primary(23), ',rb,mb,me', MICROCODED, (s, i, m) => rotateWord(s, m.gpr32(i.b), i)),
  ...forms('rlwimi', primary(20), ',sh,mb,me', ALU, (s, i, m) =>
    insert(rotateWord(s, i.b, i), m.gpr(i.a), mask(32 + i.c, 32 + i.me)),
  ),
  ...forms('rldicl', extended(30, 0), ',sh6,mb6', ALU, (s, i) => rotate(s, i.sh6, i.mb6, 63)),
  ...forms('rldicr', extended(30, 2), ',sh6,mb6', ALU, (s, i) => rotate(s, i.sh6, 0, i.mb6)),
  ...forms('rldic', extended(30, 4), ',sh6,mb6', ALU, (s, i) => rotate(s, i.sh6, i.mb6, 63 - i.sh6)),
  ...forms('rldimi', extended(30, 6), ',sh6,mb6', ALU, (s, i, m) =>
    insert(rotate(s, i.sh6, i.mb6, 63 - i.sh6), m.gpr(i.a), mask(i.mb6, 63 - i.sh6)),
  ),
  ...forms('rldcl', extended(30, 8), ',rb,mb6', MICROCODED, (s, i, m) => rotate(s, m.gpr(i.b), i.mb6, 63)),
  ...forms('rldcr', extended(30, 9), ',rb,mb6', MICROCODED, (s, i, m) => rotate(s, m.gpr(i.b), 0, i.mb6)),

  ...forms('slw', extended(31, 24), ',rb', MICROCODED, (s, i, m) => lowWord(i64.shl(s, wordCount(i, m)))),
  ...forms('srw', extended(31, 536), ',rb', MICROCODED, (s, i, m) => i64.shr_u(lowWord(s), wordCount(i, m))),
  ...forms('sld', extended(31, 27), ',rb', MICROCODED, (s, i, m) =>
    select('i64', shiftsAllOut(i, m), 0, i64.shl(s, m.gpr(i.b))),
  ),
  ...forms('srd', extended(31, 539), ',rb', MICROCODED, (s, i, m) =>
    select('i64', shiftsAllOut(i, m), 0, i64.shr_u(s, m.gpr(i.b))),
  ),
  ...forms('sraw', extended(31, 792), ',rb', MICROCODED, (s, i, m) =>
    shiftAlgebraic(m, i64.extend32_s(s), wordCount(i, m), variableOnesBelow(wordCount(i, m))),
  ),
  ...forms('srad', extended(31, 794), ',rb', MICROCODED, shiftDoublewordAlgebraic),
  ...forms('srawi', extended(31, 824), ',sh', ALU, (s, i, m) =>
    shiftAlgebraic(m, i64.extend32_s(s), i.b, onesBelow(i.b)),
  ),
  ...forms('sradi', extended(31, 826), ',sh6', ALU, (s, i, m) => shiftAlgebraic(m, s, i.sh6, onesBelow(i.sh6))),

  // The Cell lacks these two, but Linux emulates them.
  plain('popcntb', extended(31, 122), '', MICROCODED, countBitsInBytes),
  define('isel', extended(31, 15), 'rt,ra0,rb,bc', MICROCODED, (i, m) =>
    m.setGpr(i.t, select('i64', i32.and(m.get(CR + (i.c >> 2)), 8 >> (i.c & 3)), m.plusBase(i.a, 0), m.gpr(i.b))),
  ),
];
