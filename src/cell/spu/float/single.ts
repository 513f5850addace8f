/**
 * Single precision, by the SPU's rules: results are truncated; a denormal counts as zero, and zero is always +0;
 * exponent 255 is an ordinary one, and overflow saturates. Operands of moderate size, where none of that but the
 * truncation can matter, take a short path in line. Operands may be used several times, so they must be variables.
 */
import { type Code, choose, unlikely } from '../../wasm/code.ts';
import { f32x4, f64x2, i32x4, i64x2, v128 } from '../../wasm/simd.ts';
import type { Routine, Workbench } from '../instructions/definition.ts';
import { pick } from '../lanes.ts';
import { doubleBits, twoSum } from './error-free.ts';
import { flagsWhere, raise, SINGLE_FLAGS } from './status.ts';

export const SIGN = 0x8000_0000;
export const FRACTION = 0x007f_ffff;
const MAGNITUDE = 0x7fff_ffff;
const LARGEST_IEEE = 0x7f7f_ffff;
const ZERO = v128.const(0n);
/** What a double's biased exponent has over a single's, placed as in the double's high word. */
const REBIAS = (1023 - 127) << 20;
const EXTRA_FRACTION_BITS = 29;

const powerOfTwo = (exponent: number): number => (127 + exponent) << 23;
const absolute = (bench: Workbench, value: Code): Code => v128.and(value, bench.splat(32, MAGNITUDE));

/** The bits without the sign, or 0 for a denormal. */
export function magnitude(bench: Workbench, value: Code): Code {
  return bench.let(absolute(bench, value), (bits) => v128.and(bits, i32x4.gt_s(bits, bench.splat(32, FRACTION))));
}

/** An integer that compares as the number does. */
export function ordinal(bench: Workbench, value: Code): Code {
  return bench.let(i32x4.shr_s(value, 31), (sign) => i32x4.sub(v128.xor(magnitude(bench, value), sign), sign));
}

export function withNegated(bench: Workbench, value: Code, body: (negated: Code) => Code): Code {
  return bench.let(v128.xor(value, bench.splat(32, SIGN)), body);
}

/** An IEEE float that converts to the same integer as `value` times 2 to the `scale`. */
export function scaled(bench: Workbench, value: Code, scale: number): Code {
  const finite = i32x4.min_s(magnitude(bench, value), bench.splat(32, LARGEST_IEEE));
  const signed = v128.or(finite, v128.and(value, bench.splat(32, SIGN)));
  return scale === 0 ? signed : f32x4.mul(signed, bench.splat(32, powerOfTwo(Math.min(scale, 127))));
}

/** Whether any operand is neither zero nor between 2 to the `least` and 2 to the `most`. */
function immoderate(bench: Workbench, operands: readonly Code[], least: number, most: number): Code {
  const sizes = operands.map((operand) => absolute(bench, operand));
  const largest = sizes.reduce((a, b) => i32x4.max_s(a, b));
  // Adding the largest integer leaves zero on top, and wraps every other size round to the bottom, in order.
  const smallest = sizes.map((size) => i32x4.add(size, bench.splat(32, MAGNITUDE))).reduce((a, b) => i32x4.min_s(a, b));
  const tooSmall = i32x4.gt_s(bench.splat(32, powerOfTwo(least) + MAGNITUDE), smallest);
  return unlikely(v128.any_true(v128.or(tooSmall, i32x4.gt_s(largest, bench.splat(32, powerOfTwo(most))))));
}

/** A sum of doubles, rounded toward zero: one step back wherever rounding to nearest went outward. */
function truncatedSum(bench: Workbench, first: Code, second: Code): Code {
  return bench.let(first, (a) =>
    bench.let(second, (b) =>
      twoSum(bench, f64x2, a, b, (sum, error) => i64x2.add(sum, f64x2.lt(f64x2.mul(sum, error), ZERO))),
    ),
  );
}

/** Truncates the doubles that `compute` makes of each half of the operands. They must be in a normal float's range. */
function inDoubles(bench: Workbench, operands: readonly Code[], compute: (...halves: Code[]) => Code): Code {
  const keep = bench.splat(64, -1n << BigInt(EXTRA_FRACTION_BITS));
  const [low, high] = [operands, operands.map((operand) => pick(operand, operand, [2, 3, 2, 3]))].map((halves) =>
    f32x4.demote_f64x2_zero(v128.and(compute(...halves), keep)),
  );
  return f32x4.add(pick(low, high, [0, 2]), ZERO);
}

/** The low and the high pair of lanes, as doubles. */
function widen(bench: Workbench, value: Code, use: (halves: Code[]) => Code): Code {
  return bench.let(i32x4.gt_s(absolute(bench, value), bench.splat(32, FRACTION)), (normal) => {
    const size = i32x4.add(i32x4.shr_u(absolute(bench, value), 32 - EXTRA_FRACTION_BITS), bench.splat(32, REBIAS));
    return bench.let(v128.and(v128.or(size, v128.and(value, bench.splat(32, SIGN))), normal), (high) =>
      bench.let(v128.and(i32x4.shl(value, EXTRA_FRACTION_BITS), normal), (low) =>
        use([pick(low, high, [0, 4, 1, 5]), pick(low, high, [2, 6, 3, 7])]),
      ),
    );
  });
}

/** Truncates two pairs of doubles of any size, and raises the flags. `unusual` marks lanes with a non-IEEE operand. */
function narrow(bench: Workbench, [first, second]: readonly Code[], unusual: Code): Code {
  const [low, high, size, overflow, nonZero, normal, result] = Array.from({ length: 7 }, () => bench.variable());
  const fraction = i32x4.shr_u(low, EXTRA_FRACTION_BITS);
  const bits = v128.or(i32x4.shl(i32x4.sub(size, bench.splat(32, REBIAS)), 32 - EXTRA_FRACTION_BITS), fraction);
  const underflow = v128.andnot(nonZero, normal);
  const extended = i32x4.gt_s(size, bench.splat(32, REBIAS + (255 << 20) - 1));
  return [
    bench.let(first, (a) =>
      bench.let(second, (b) => [low.set(pick(a, b, [0, 2, 4, 6])), high.set(pick(a, b, [1, 3, 5, 7]))]),
    ),
    size.set(absolute(bench, high)),
    nonZero.set(i32x4.gt_s(size, ZERO)),
    normal.set(i32x4.gt_s(size, bench.splat(32, REBIAS + (1 << 20) - 1))),
    overflow.set(i32x4.gt_s(size, bench.splat(32, REBIAS + (256 << 20) - 1))),
    result.set(v128.bitselect(high, v128.or(bits, overflow), bench.splat(32, SIGN))),
    raise(
      bench,
      flagsWhere(bench, 32, [
        [SINGLE_FLAGS.overflow, overflow],
        [SINGLE_FLAGS.underflow, underflow],
        [SINGLE_FLAGS.different, v128.or(v128.or(unusual, underflow), extended)],
      ]),
    ),
    v128.and(result, normal),
  ];
}

function notIeee(bench: Workbench, value: Code): Code {
  return bench.let(absolute(bench, value), (size) => {
    const denormal = v128.andnot(i32x4.gt_s(size, ZERO), i32x4.gt_s(size, bench.splat(32, FRACTION)));
    return v128.or(denormal, i32x4.gt_s(size, bench.splat(32, LARGEST_IEEE)));
  });
}

/** For any operands. A product of singles is exact as a double. */
const GENERAL_MULTIPLY_ADD: Routine = {
  arity: 3,
  body: (bench, ...operands) =>
    widen(bench, operands[0], (a) =>
      widen(bench, operands[1], (b) =>
        widen(bench, operands[2], (c) =>
          narrow(
            bench,
            [0, 1].map((half) => truncatedSum(bench, f64x2.mul(a[half], b[half]), c[half])),
            operands.map((operand) => notIeee(bench, operand)).reduce((all, mask) => v128.or(all, mask)),
          ),
        ),
      ),
    ),
};

export function add(bench: Workbench, a: Code, b: Code): Code {
  const quick = twoSum(bench, f32x4, a, b, (sum, error) => {
    const outward = v128.andnot(i32x4.shr_s(v128.xor(sum, error), 31), f32x4.eq(error, ZERO));
    return f32x4.add(i32x4.add(sum, outward), ZERO);
  });
  const general = bench.call(GENERAL_MULTIPLY_ADD, a, bench.splat(32, powerOfTwo(0)), b);
  return choose('v128', immoderate(bench, [a, b], -100, 125), general, quick);
}

const promote = f64x2.promote_low_f32x4;

export function multiply(bench: Workbench, a: Code, b: Code): Code {
  const quick = inDoubles(bench, [a, b], (x, y) => f64x2.mul(promote(x), promote(y)));
  return choose('v128', immoderate(bench, [a, b], -63, 63), bench.call(GENERAL_MULTIPLY_ADD, a, b, ZERO), quick);
}

export function multiplyAdd(bench: Workbench, a: Code, b: Code, c: Code): Code {
  const quick = inDoubles(bench, [a, b, c], (x, y, z) =>
    truncatedSum(bench, f64x2.mul(promote(x), promote(y)), promote(z)),
  );
  // From 2^-40 up, every bit of a product is worth at least 2^-126, so no sum can underflow.
  return choose('v128', immoderate(bench, [a, b, c], -40, 63), bench.call(GENERAL_MULTIPLY_ADD, a, b, c), quick);
}

/** Integers divided by 2 to the `scale`. */
export function fromInteger(bench: Workbench, value: Code, kind: 'signed' | 'unsigned', scale: number): Code {
  const convert = kind === 'signed' ? f64x2.convert_low_i32x4_s : f64x2.convert_low_i32x4_u;
  const divided = (half: Code): Code => f64x2.mul(convert(half), bench.splat(64, doubleBits(2 ** -scale)));
  if (scale >= 0 && scale < 127) return inDoubles(bench, [value], divided);
  return narrow(bench, [divided(value), divided(pick(value, value, [2, 3, 2, 3]))], ZERO);
}
