/**
 * Double precision. It follows IEEE 754, except that a denormal operand counts as zero and every NaN result is the
 * default one. Rounding to nearest, far from overflow and underflow, is done here; the rest in exact.ts.
 */
import { type Code, choose, type Local, unlikely } from '../../wasm/code.ts';
import { i32 } from '../../wasm/scalar.ts';
import { f32x4, f64x2, i32x4, i64x2, v128 } from '../../wasm/simd.ts';
import type { Routine, Workbench } from '../instructions/definition.ts';
import { pick, ZERO } from '../lanes.ts';
import { DOUBLE_ERRORS, TRANSFER } from '../layout.ts';
import { doubleBits, twoProduct, twoSum } from './error-free.ts';
import { exactMultiplyAdd, exactSingle, type Outcome } from './exact.ts';
import { DOUBLE_FLAGS, flagsWhere, placeDoubleFlags, ROUNDING_SHIFT, ROUNDING_WORD, raise } from './status.ts';

const SIGN = 1n << 63n;
const QUIET = 1n << 51n;
const DEFAULT_NAN = 0x7ff8n << 48n;

const number = (bench: Workbench, value: number): Code => bench.splat(64, doubleBits(value));
const anyOf = (masks: readonly Code[]): Code => masks.reduce((all, mask) => v128.or(all, mask));
const isNotANumber = (value: Code): Code => f64x2.ne(value, value);

const isDirected = (bench: Workbench): Code => i32.and(i32.load(bench.context, ROUNDING_WORD), 0xf << ROUNDING_SHIFT);

/** Smaller than 2 to the `exponent`, but not zero. */
function isBelow(bench: Workbench, value: Code, exponent: number): Code {
  return v128.and(f64x2.lt(f64x2.abs(value), number(bench, 2 ** exponent)), f64x2.ne(value, ZERO));
}

/** Changes the sign of anything but a NaN. */
export function negate(bench: Workbench, value: Code): Code {
  return bench.let(value, (result) => v128.xor(result, v128.andnot(bench.splat(64, SIGN), isNotANumber(result))));
}

/** Replaces denormal operands by zeros. Notes their flags, and those of NaNs, and in which lanes the NaNs are. */
function screen(bench: Workbench, operands: readonly Local[], flags: Local, notNumbers: Local): Code {
  const [tiny, denormals, signalling] = [bench.variable(), bench.variable(), bench.variable()];
  return [
    [denormals, signalling, notNumbers].map((mask) => mask.set(ZERO)),
    operands.map((operand) => [
      tiny.set(f64x2.lt(f64x2.abs(operand), number(bench, 2 ** -1022))),
      denormals.set(v128.or(denormals, v128.and(tiny, f64x2.ne(operand, ZERO)))),
      operand.set(v128.andnot(operand, i64x2.shr_u(tiny, 1))),
      notNumbers.set(v128.or(notNumbers, isNotANumber(operand))),
      signalling.set(v128.or(signalling, v128.andnot(isNotANumber(operand), operand))),
    ]),
    flags.set(
      flagsWhere(bench, 64, [
        [DOUBLE_FLAGS.denormal, denormals],
        [DOUBLE_FLAGS.notANumber, notNumbers],
        [DOUBLE_FLAGS.invalid, i64x2.ne(v128.and(signalling, bench.splat(64, QUIET)), ZERO)],
      ]),
    ),
  ];
}

type Exact = (operands: number[], rounding: number) => Outcome;

/** Has JavaScript work out each lane, and leave the results and the flags where the first two operands were. */
function exactly(bench: Workbench, operands: readonly Code[], exact: Exact, flags: Local): Code {
  return [
    operands.map((operand, index) => v128.store(bench.context, operand, TRANSFER + 16 * index)),
    bench.host((view) => {
      for (const lane of [0, 1]) {
        const at = TRANSFER + 8 * lane;
        const rounding = (view.getUint32(ROUNDING_WORD, true) >> (ROUNDING_SHIFT + 2 * lane)) & 3;
        const result = exact(
          operands.map((_, index) => view.getFloat64(at + 16 * index, true)),
          rounding,
        );
        view.setFloat64(at, result.value, true);
        view.setUint32(at + 16, result.flags, true);
      }
    }),
    flags.set(v128.or(flags, v128.load(bench.context, TRANSFER + 16))),
    v128.load(bench.context, TRANSFER),
  ];
}

interface Operation {
  readonly arity: number;
  /** `quick` is right for zeros, and for operands between 2 to the minus and the plus this. */
  readonly range: number;
  /** Gives the result rounded to nearest to `use`, with a value that is zero only if that is exact. */
  quick(bench: Workbench, operands: readonly Code[], use: (result: Code, error: Code) => Code): Code;
  readonly exact: Exact;
}

function routine({ arity, range, quick, exact }: Operation): Routine {
  const body: Routine['body'] = (bench, ...operands) => {
    const [flags, notNumbers, result] = [bench.variable(), bench.variable(), bench.variable()];
    const extreme = operands.map((operand) =>
      v128.or(isBelow(bench, operand, -range), f64x2.gt(f64x2.abs(operand), number(bench, 2 ** range))),
    );
    const hard = i32.or(isDirected(bench), v128.any_true(v128.andnot(anyOf(extreme), notNumbers)));
    const nearest = quick(bench, operands, (rounded, error) => {
      const inexact = v128.andnot(f64x2.ne(error, ZERO), notNumbers);
      return [flags.set(v128.or(flags, flagsWhere(bench, 64, [[DOUBLE_FLAGS.inexact, inexact]]))), rounded];
    });
    return [
      screen(bench, operands, flags, notNumbers),
      result.set(choose('v128', unlikely(hard), exactly(bench, operands, exact, flags), nearest)),
      raise(bench, placeDoubleFlags(flags)),
      v128.bitselect(bench.splat(64, DEFAULT_NAN), result, isNotANumber(result)),
    ];
  };
  return { arity, body };
}

/** Tries the quick way first. An infinity, a NaN or an overflow anywhere in it makes the error a NaN. */
function inLine(operation: Operation): (bench: Workbench, ...operands: Code[]) => Code {
  const general = routine(operation);
  return (bench, ...operands) =>
    operation.quick(bench, operands, (result, errorTree) =>
      bench.let(errorTree, (error) => {
        const doubts = [isNotANumber(error), ...operands.map((operand) => isBelow(bench, operand, -operation.range))];
        const doubtful = unlikely(i32.or(isDirected(bench), v128.any_true(anyOf(doubts))));
        return choose('v128', doubtful, bench.call(general, ...operands), [bench.gather(DOUBLE_ERRORS, error), result]);
      }),
    );
}

export const doubleAdd = inLine({
  arity: 2,
  range: 960,
  quick: (bench, [a, b], use) => twoSum(bench, f64x2, a, b, use),
  exact: ([a, b], rounding) => exactMultiplyAdd(a, 1, b, rounding),
});

export const doubleMultiply = inLine({
  arity: 2,
  range: 450,
  quick: (bench, [a, b], use) => twoProduct(bench, a, b, use),
  // Adding a zero of the product's own sign changes nothing.
  exact: ([a, b], rounding) => exactMultiplyAdd(a, b, 0 * Math.sign(a) * Math.sign(b), rounding),
});

/** Boldo and Melquiond, "Emulation of a FMA and correctly-rounded sums: proved algorithms using rounding to odd". */
export const doubleMultiplyAdd = inLine({
  arity: 3,
  range: 450,
  quick: (bench, [a, b, c], use) =>
    twoProduct(bench, a, b, (product, productError) =>
      twoSum(bench, f64x2, c, product, (head, headError) =>
        twoSum(bench, f64x2, headError, productError, (tail, tailError) => {
          const lost = f64x2.ne(tailError, ZERO);
          const outward = v128.and(lost, i64x2.shr_s(v128.xor(tail, tailError), 63));
          return bench.let(v128.or(i64x2.add(tail, outward), i64x2.shr_u(lost, 63)), (odd) =>
            twoSum(bench, f64x2, head, odd, (sum, error) =>
              // With no tail, the head also has the right sign of zero.
              use(v128.bitselect(head, sum, f64x2.eq(odd, ZERO)), f64x2.add(f64x2.abs(error), f64x2.abs(tailError))),
            ),
          );
        }),
      ),
    ),
  exact: ([a, b, c], rounding) => exactMultiplyAdd(a, b, c, rounding),
});

const narrowed = (value: Code): Code => f32x4.demote_f64x2_zero(value);

const ROUND_IN_PLACE = routine({
  arity: 1,
  range: 126,
  quick: (bench, [a], use) =>
    bench.let(f64x2.promote_low_f32x4(narrowed(a)), (rounded) => use(rounded, f64x2.sub(a, rounded))),
  exact: ([a], rounding) => exactSingle(a, rounding),
});

/** `frds`: an IEEE single in the left word of each doubleword, and zero in the right. */
export const ROUND: Routine = {
  arity: 1,
  body: (bench, value) => pick(narrowed(ROUND_IN_PLACE.body(bench, value)), ZERO, [4, 0, 4, 1]),
};

/** `fesd`: the left word of each doubleword is taken as an IEEE single. */
export const EXTEND: Routine = {
  arity: 1,
  body: (bench, value) => {
    const [size, tiny, notNumbers] = [bench.variable(), bench.variable(), bench.variable()];
    const flushed = v128.andnot(value, i32x4.shr_u(tiny, 1));
    return [
      value.set(pick(value, value, [1, 1, 3, 3])),
      size.set(v128.and(value, bench.splat(32, 0x7fff_ffff))),
      tiny.set(i32x4.lt_s(size, bench.splat(32, 0x0080_0000))),
      notNumbers.set(f32x4.ne(value, value)),
      raise(
        bench,
        placeDoubleFlags(
          flagsWhere(bench, 64, [
            [DOUBLE_FLAGS.denormal, v128.and(tiny, i32x4.ne(size, ZERO))],
            [DOUBLE_FLAGS.notANumber, notNumbers],
            [DOUBLE_FLAGS.invalid, v128.and(notNumbers, i32x4.lt_s(size, bench.splat(32, 0x7fc0_0000)))],
          ]),
        ),
      ),
      v128.bitselect(
        bench.splat(64, DEFAULT_NAN),
        f64x2.promote_low_f32x4(pick(flushed, ZERO, [0, 2, 4, 4])),
        notNumbers,
      ),
    ];
  },
};
