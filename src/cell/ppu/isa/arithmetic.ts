/**
 * Fixed-point addition, multiplication, division, comparison and traps.
 * Book I, "Fixed-Point Arithmetic Instructions", "Fixed-Point Compare Instructions" and "Fixed-Point Trap
 * Instructions".
 */
import { type Code, choose, type Local, type Operand, typed } from '../../wasm/code.ts';
import { i32, i64 } from '../../wasm/scalar.ts';
import { ALU, blocking, COMPARE, type IssueClass, MICROCODE_START } from './classes.ts';
import type { ComparisonKind, EffectBuilder } from './effect.ts';
import type { Fields } from './fields.ts';
import { define, extended, type PpuInstruction, primary, type Semantics, withDot } from './instruction.ts';
import { CA, OV, SO } from './variables.ts';

const OVERFLOW_ENABLE = 0x400;
const MULTIPLY_WORD = blocking(9);
const MULTIPLY_DOUBLEWORD = blocking(15);

type Value = (i: Fields, m: EffectBuilder) => Operand;
/** A result, and the test for whether it overflowed. */
type Operation = (i: Fields, m: EffectBuilder) => { result: Code; overflow: () => Code };

const ra = (i: Fields, m: EffectBuilder): Code => m.gpr(i.a);
const notRa = (i: Fields, m: EffectBuilder): Code => i64.xor(m.gpr(i.a), -1);
const rb = (i: Fields, m: EffectBuilder): Code => m.gpr(i.b);
const si: Value = (i) => i.si;
const carry: Value = (_, m) => i64.extend_i32_u(m.get(CA));
const zero: Value = () => 0;
const one: Value = () => 1;
const minusOne: Value = () => -1;

/** The bit that the mode takes for the sign. */
function topBit(m: EffectBuilder, value: Code): Code {
  return m.wide ? i64.lt_s(value, 0) : i32.lt_s(i32.wrap_i64(value), 0);
}

/** Every addition and subtraction is a sum of two values and a carry. */
function sum(first: Value, second: Value, carryIn: Value, setsCarry: boolean): Operation {
  return (i, m) => {
    const a = m.let('i64', first(i, m));
    const b = m.let('i64', second(i, m));
    const result = m.let('i64', carryIn === zero ? i64.add(a, b) : i64.add(i64.add(a, b), carryIn(i, m)));
    if (setsCarry) m.set(CA, topBit(m, i64.or(i64.and(a, b), i64.and(i64.or(a, b), i64.xor(result, -1)))));
    return { result, overflow: () => topBit(m, i64.and(i64.xor(a, result), i64.xor(b, result))) };
  };
}

const subtract: Operation = (i, m) => ({
  result: i64.sub(rb(i, m), ra(i, m)),
  overflow: () => sum(notRa, rb, one, false)(i, m).overflow(),
});

const setsResult =
  (operation: Operation): Semantics =>
  (i, m) =>
    m.setGpr(i.t, operation(i, m).result);

function withRecord(row: PpuInstruction): PpuInstruction[] {
  const issue = row.issue.blocking ? blocking(row.issue.latency + MICROCODE_START) : row.issue;
  return withDot(row, issue, (i, m) => m.record(i.t));
}

/** The four forms: plain, with a dot, with an `o`, and with both. */
function forms(
  mnemonic: string,
  code: number,
  operands: string,
  issue: IssueClass,
  operation: Operation,
): PpuInstruction[] {
  const checked: Semantics = (i, m) => {
    const { result, overflow } = operation(i, m);
    m.set(OV, overflow());
    m.set(SO, i32.or(m.get(SO), m.get(OV)));
    m.setGpr(i.t, result);
  };
  return [
    define(mnemonic, extended(31, code), operands, issue, setsResult(operation)),
    define(`${mnemonic}o`, extended(31, code) | OVERFLOW_ENABLE, operands, issue, checked),
  ].flatMap(withRecord);
}

const low = (value: Code): Code => i64.and(value, 0xffff_ffff);
const high = (value: Code): Code => i64.shr_u(value, 32);

function unsignedHighProduct(m: EffectBuilder, a: Code, b: Code): Code {
  const first = m.let('i64', i64.add(i64.mul(high(a), low(b)), high(i64.mul(low(a), low(b)))));
  const second = i64.add(i64.mul(low(a), high(b)), low(first));
  return i64.add(i64.add(i64.mul(high(a), high(b)), high(first)), high(second));
}

function signedHighProduct(m: EffectBuilder, a: Code, b: Code): Code {
  const excess = i64.add(i64.and(i64.shr_s(a, 63), b), i64.and(i64.shr_s(b, 63), a));
  return i64.sub(unsignedHighProduct(m, a, b), excess);
}

const signedWordProduct = (a: Code, b: Code): Code => i64.mul(i64.extend32_s(a), i64.extend32_s(b));

const multiplyWords: Operation = (i, m) => {
  const result = m.let('i64', signedWordProduct(ra(i, m), rb(i, m)));
  return { result, overflow: () => i64.ne(result, i64.extend32_s(result)) };
};

const multiplyDoublewords: Operation = (i, m) => {
  const result = m.let('i64', i64.mul(ra(i, m), rb(i, m)));
  return { result, overflow: () => i64.ne(signedHighProduct(m, ra(i, m), rb(i, m)), i64.shr_s(result, 63)) };
};

function multiplyHigh(
  mnemonic: string,
  code: number,
  issue: IssueClass,
  product: (m: EffectBuilder, a: Code, b: Code) => Code,
): PpuInstruction[] {
  const semantics: Semantics = (i, m) => m.setGpr(i.t, product(m, ra(i, m), rb(i, m)));
  return withRecord(define(mnemonic, extended(31, code), 'rt,ra,rb', issue, semantics));
}

/** The architecture leaves a division by zero, or a quotient that does not fit, undefined. The Cell gives zero. */
function divide(type: 'i32' | 'i64', signed: boolean): Operation {
  const integer = type === 'i64' ? i64 : i32;
  const lowest = type === 'i64' ? -(2n ** 63n) : -(2 ** 31);
  return (i, m) => {
    const operand = (index: number): Local => m.let(type, type === 'i64' ? m.gpr(index) : m.gpr32(index));
    const [a, b] = [operand(i.a), operand(i.b)];
    const tooLarge = i32.and(integer.eq(a, lowest), integer.eq(b, -1));
    const invalid = m.let('i32', signed ? i32.or(integer.eqz(b), tooLarge) : integer.eqz(b));
    const quotient = choose(type, invalid, 0, (signed ? integer.div_s : integer.div_u)(a, b));
    return { result: type === 'i64' ? quotient : i64.extend_i32_u(quotient), overflow: () => invalid };
  };
}

function comparisons(suffix: 'w' | 'd', bits: 32 | 64): PpuInstruction[] {
  const length = bits === 64 ? 1 << 21 : 0;
  const row = (
    mnemonic: string,
    encoding: number,
    last: string,
    ordering: ComparisonKind,
    right: Value,
  ): PpuInstruction =>
    define(mnemonic, encoding | length, `bf?,ra,${last}`, COMPARE, (i, m) =>
      m.compare(i.bf, ordering, ra(i, m), right(i, m)),
    );
  return [
    row(`cmp${suffix}`, extended(31, 0), 'rb', `signed${bits}`, rb),
    row(`cmpl${suffix}`, extended(31, 32), 'rb', `unsigned${bits}`, rb),
    row(`cmp${suffix}i`, primary(11), 'si', `signed${bits}`, si),
    row(`cmpl${suffix}i`, primary(10), 'ui', `unsigned${bits}`, (i) => i.ui),
  ];
}

/** Sign extension keeps the unsigned order of words too. */
function trap(right: Value, fit: (value: Code) => Code): Semantics {
  return (i, m) => {
    const [a, b] = [fit(ra(i, m)), fit(typed('i64', right(i, m)))];
    const tests = [i64.gt_u, i64.lt_u, i64.eq, i64.gt_s, i64.lt_s].filter((_, bit) => i.t & (1 << bit));
    m.stop = { reason: 'trap', condition: tests.reduce((any, test) => i32.or(any, test(a, b)), i32.const(0)) };
  };
}

const whole = (value: Code): Code => value;
const addImmediateCarrying = define('addic', primary(12), 'rt,ra,si', ALU, setsResult(sum(ra, si, zero, true)));

export const ARITHMETIC: readonly PpuInstruction[] = [
  define('addi', primary(14), 'rt,ra0,si', ALU, (i, m) => m.setGpr(i.t, m.plusBase(i.a, i.si))),
  define('addis', primary(15), 'rt,ra0,si', ALU, (i, m) => m.setGpr(i.t, m.plusBase(i.a, i.si << 16))),
  ...withDot(addImmediateCarrying, ALU, (i, m) => m.record(i.t), primary(1)),
  define('subfic', primary(8), 'rt,ra,si', ALU, setsResult(sum(notRa, si, one, true))),
  ...forms('add', 266, 'rt,ra,rb', ALU, sum(ra, rb, zero, false)),
  ...forms('addc', 10, 'rt,ra,rb', ALU, sum(ra, rb, zero, true)),
  ...forms('adde', 138, 'rt,ra,rb', ALU, sum(ra, rb, carry, true)),
  ...forms('addme', 234, 'rt,ra', ALU, sum(ra, minusOne, carry, true)),
  ...forms('addze', 202, 'rt,ra', ALU, sum(ra, zero, carry, true)),
  ...forms('subf', 40, 'rt,ra,rb', ALU, subtract),
  ...forms('subfc', 8, 'rt,ra,rb', ALU, sum(notRa, rb, one, true)),
  ...forms('subfe', 136, 'rt,ra,rb', ALU, sum(notRa, rb, carry, true)),
  ...forms('subfme', 232, 'rt,ra', ALU, sum(notRa, minusOne, carry, true)),
  ...forms('subfze', 200, 'rt,ra', ALU, sum(notRa, zero, carry, true)),
  ...forms('neg', 104, 'rt,ra', ALU, sum(notRa, zero, one, false)),

  define('mulli', primary(7), 'rt,ra,si', blocking(6), (i, m) => m.setGpr(i.t, i64.mul(ra(i, m), i.si))),
  ...forms('mullw', 235, 'rt,ra,rb', MULTIPLY_WORD, multiplyWords),
  ...forms('mulld', 233, 'rt,ra,rb', MULTIPLY_DOUBLEWORD, multiplyDoublewords),
  // The upper word is undefined in the architecture. The Cell extends the sign here, though not for `divw`.
  ...multiplyHigh('mulhw', 75, MULTIPLY_WORD, (_, a, b) => i64.shr_s(signedWordProduct(a, b), 32)),
  ...multiplyHigh('mulhwu', 11, MULTIPLY_WORD, (_, a, b) => high(i64.mul(low(a), low(b)))),
  ...multiplyHigh('mulhd', 73, MULTIPLY_DOUBLEWORD, signedHighProduct),
  ...multiplyHigh('mulhdu', 9, MULTIPLY_DOUBLEWORD, unsignedHighProduct),
  ...forms('divw', 491, 'rt,ra,rb', blocking(32), divide('i32', true)),
  ...forms('divwu', 459, 'rt,ra,rb', blocking(32), divide('i32', false)),
  ...forms('divd', 489, 'rt,ra,rb', blocking(64), divide('i64', true)),
  ...forms('divdu', 457, 'rt,ra,rb', blocking(64), divide('i64', false)),

  ...comparisons('w', 32),
  ...comparisons('d', 64),
  define('tw', extended(31, 4), 't,ra,rb', ALU, trap(rb, i64.extend32_s)),
  define('td', extended(31, 68), 't,ra,rb', ALU, trap(rb, whole)),
  define('twi', primary(3), 't,ra,si', ALU, trap(si, i64.extend32_s)),
  define('tdi', primary(2), 't,ra,si', ALU, trap(si, whole)),
];
