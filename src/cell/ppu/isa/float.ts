/**
 * Floating-point arithmetic, moves, comparisons and the FPSCR.
 * Book I, from "Floating-Point Move Instructions" on.
 */
import { type Code, call, type Operand, select, unlikely, when } from '../../wasm/code.ts';
import { f64, i32, i64 } from '../../wasm/scalar.ts';
import { RECIPROCAL_ESTIMATE, RECIPROCAL_ROOT_ESTIMATE } from '../float/estimates.ts';
import { CLASS, EXCEPTIONS, FPRF_SHIFT, FX, summarised, withExceptionsRaised } from '../float/fpscr.ts';
import { type FloatOperation, OPERATIONS } from '../float/operations.ts';
import { STATE } from '../state.ts';
import { BARRIER, blocking, FLOAT, FLOAT_COMPARE, type IssueClass } from './classes.ts';
import { selectedFields } from './control.ts';
import type { EffectBuilder } from './effect.ts';
import type { Fields } from './fields.ts';
import { define, extended, type PpuInstruction, type Semantics, withDot } from './instruction.ts';
import { CR } from './variables.ts';

const DIVIDE = blocking(74);
const SQUARE_ROOT = blocking(84);
/** What the Cell's `mffs` puts in the upper word, which the architecture leaves undefined. */
const ABOVE_STATUS = BigInt.asIntN(64, 0xfff8_0000n << 32n);

const status = (m: EffectBuilder): Code => i32.load(m.stateAt(STATE.fpscr));

function setStatus(m: EffectBuilder, value: Code): void {
  m.do(i32.store(m.stateAt(STATE.fpscr), summarised(m.let('i32', value))));
}

function replaceStatus(m: EffectBuilder, mask: number, value: Operand): void {
  setStatus(m, i32.or(i32.and(status(m), ~mask), i32.and(value, mask)));
}

const fieldMask = (field: number): number => 15 << (28 - 4 * field);

function forms(
  mnemonic: string,
  encoding: number,
  operands: string,
  issue: IssueClass,
  semantics: Semantics,
): PpuInstruction[] {
  return withDot(define(mnemonic, encoding, operands, issue, semantics), issue, (_, m) =>
    m.set(CR + 1, i32.shr_u(status(m), 28)),
  );
}

/** `sources` names the operand fields in the order that the assembler and the operation both take them. */
function computed(
  mnemonic: string,
  encoding: number,
  sources: string,
  operation: FloatOperation,
  precision: 'single' | 'double',
  issue = FLOAT,
): PpuInstruction[] {
  const fields = [...sources] as ('a' | 'b' | 'c')[];
  return forms(mnemonic, encoding, ['t', ...fields].map((field) => `f${field}`).join(), issue, (i, m) =>
    m.setFpr(i.t, call(m.environment.float.routine(operation, precision), ...fields.map((field) => m.fpr(i[field])))),
  );
}

function bothPrecisions(
  mnemonic: string,
  code: number,
  sources: string,
  operation: FloatOperation,
  issue = FLOAT,
): PpuInstruction[] {
  return [
    ...computed(mnemonic, extended(63, code), sources, operation, 'double', issue),
    ...computed(`${mnemonic}s`, extended(59, code), sources, operation, 'single', issue),
  ];
}

function move(mnemonic: string, code: number, result: (b: Code) => Code): PpuInstruction[] {
  return forms(mnemonic, extended(63, code), 'ft,fb', FLOAT, (i, m) => m.setFpr(i.t, result(m.fpr(i.b))));
}

function compare(ordered: boolean): Semantics {
  return (i, m) => {
    const [a, b] = [m.fpr(i.a), m.fpr(i.b)];
    const order = i32.or(
      i32.or(i32.mul(f64.lt(a, b), CLASS.less), i32.mul(f64.gt(a, b), CLASS.greater)),
      i32.mul(f64.eq(a, b), CLASS.equal),
    );
    const result = m.let('i32', order);
    const unordered = [result.set(CLASS.unordered), call(m.environment.float.compareUnordered, a, b, Number(ordered))];
    m.do(when(unlikely(i32.eqz(result)), unordered));
    m.do(
      i32.store(m.stateAt(STATE.fpscr), i32.or(i32.and(status(m), ~(15 << FPRF_SHIFT)), i32.shl(result, FPRF_SHIFT))),
    );
    m.set(CR + i.bf, result);
  };
}

const moveStatusToCr: Semantics = (i, m) => {
  m.set(CR + i.bf, i32.and(i32.shr_u(status(m), 28 - 4 * i.bfa), 15));
  replaceStatus(m, fieldMask(i.bfa) & (FX | EXCEPTIONS), 0);
};

const moveToStatus: Semantics = (i, m) => {
  const mask = selectedFields(i.bits(17, 8)).reduce((bits, field) => bits | fieldMask(field), 0);
  replaceStatus(m, mask, i32.wrap_i64(i64.reinterpret_f64(m.fpr(i.b))));
};

/** glibc sets bits that mean something to later processors, and counts on earlier ones to ignore them. */
const ignoring =
  (bits: number) =>
  (row: PpuInstruction): PpuInstruction => ({ ...row, mask: row.mask & ~bits });

const statusBit = (i: Fields): number => 1 << (31 - i.t);

export const FLOATING_POINT: readonly PpuInstruction[] = [
  ...bothPrecisions('fadd', 21, 'ab', OPERATIONS.add),
  ...bothPrecisions('fsub', 20, 'ab', OPERATIONS.subtract),
  ...bothPrecisions('fmul', 25, 'ac', OPERATIONS.multiply),
  ...bothPrecisions('fdiv', 18, 'ab', OPERATIONS.divide, DIVIDE),
  ...bothPrecisions('fsqrt', 22, 'b', OPERATIONS.squareRoot, SQUARE_ROOT),
  ...bothPrecisions('fmadd', 29, 'acb', OPERATIONS.multiplyAdd),
  ...bothPrecisions('fmsub', 28, 'acb', OPERATIONS.multiplySubtract),
  ...bothPrecisions('fnmadd', 31, 'acb', OPERATIONS.negativeMultiplyAdd),
  ...bothPrecisions('fnmsub', 30, 'acb', OPERATIONS.negativeMultiplySubtract),
  ...computed('fres', extended(59, 24), 'b', RECIPROCAL_ESTIMATE, 'single'),
  ...computed('frsqrte', extended(63, 26), 'b', RECIPROCAL_ROOT_ESTIMATE, 'double'),
  ...computed('frsp', extended(63, 12), 'b', OPERATIONS.round, 'single'),
  ...computed('fctiw', extended(63, 14), 'b', OPERATIONS.toWord, 'double'),
  ...computed('fctiwz', extended(63, 15), 'b', OPERATIONS.truncateToWord, 'double'),
  ...computed('fctid', extended(63, 814), 'b', OPERATIONS.toDoubleword, 'double'),
  ...computed('fctidz', extended(63, 815), 'b', OPERATIONS.truncateToDoubleword, 'double'),
  ...computed('fcfid', extended(63, 846), 'b', OPERATIONS.fromInteger, 'double'),

  ...move('fmr', 72, (b) => b),
  ...move('fneg', 40, f64.neg),
  ...move('fabs', 264, f64.abs),
  ...move('fnabs', 136, (b) => f64.neg(f64.abs(b))),
  ...forms('fsel', extended(63, 23), 'ft,fa,fc,fb', FLOAT, (i, m) =>
    m.setFpr(i.t, select('f64', f64.ge(m.fpr(i.a), 0), m.fpr(i.c), m.fpr(i.b))),
  ),
  define('fcmpu', extended(63, 0), 'bf,fa,fb', FLOAT_COMPARE, compare(false)),
  define('fcmpo', extended(63, 32), 'bf,fa,fb', FLOAT_COMPARE, compare(true)),

  ...forms('mffs', extended(63, 583), 'ft', BARRIER, (i, m) =>
    m.setFpr(i.t, f64.reinterpret_i64(i64.or(i64.extend_i32_u(status(m)), ABOVE_STATUS))),
  ).map(ignoring(0x1f_f800)),
  ...forms('mtfsf', extended(63, 711), 'flm,fb', BARRIER, moveToStatus).map(ignoring(1 << 25)),
  ...forms('mtfsfi', extended(63, 134), 'field,u', BARRIER, (i, m) =>
    replaceStatus(m, fieldMask(i.bf), i.bits(12, 4) * 0x1111_1111),
  ),
  ...forms('mtfsb0', extended(63, 70), 't', BARRIER, (i, m) => replaceStatus(m, statusBit(i), 0)),
  ...forms('mtfsb1', extended(63, 38), 't', BARRIER, (i, m) =>
    setStatus(m, withExceptionsRaised(status(m), i32.const(statusBit(i)))),
  ),
  define('mcrfs', extended(63, 64), 'bf,bfa', BARRIER, moveStatusToCr),
];
