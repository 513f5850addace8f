/**
 * Floating point worked out exactly, on big integers. It serves whatever the host's arithmetic cannot: directed
 * rounding, NaNs and infinities, overflow and underflow. Operands and results are the bits of doubles.
 */
import {
  CLASS,
  FI,
  FPRF_SHIFT,
  FR,
  OX,
  UX,
  VXCVI,
  VXIDI,
  VXIMZ,
  VXISI,
  VXSNAN,
  VXSQRT,
  VXZDZ,
  XX,
  ZX,
} from './fpscr.ts';

export interface Format {
  /** Significant bits. */
  readonly precision: number;
  /** Of the largest normal number; the smallest has 1 minus this. */
  readonly maxExponent: number;
}

export const DOUBLE: Format = { precision: 53, maxExponent: 1023 };
export const SINGLE: Format = { precision: 24, maxExponent: 127 };

export const Rounding = { nearest: 0, towardZero: 1, up: 2, down: 3 };

export interface Context {
  readonly format: Format;
  readonly rounding: number;
}

export interface Outcome {
  readonly bits: bigint;
  /** Exception bits, FR and FI, as in the FPSCR. */
  readonly flags: number;
}

/** The number `significand` x 2^`exponent`. */
interface Finite {
  readonly negative: boolean;
  readonly significand: bigint;
  readonly exponent: number;
}

const SIGN = 1n << 63n;
const INFINITY = 0x7ffn << 52n;
const QUIET = 1n << 51n;
const HIDDEN = 1n << 52n;
const LOWEST_EXPONENT = -1074;
export const ONE = 0x3ffn << 52n;
/** Enough bits of a quotient or root to round it, whatever the operands. */
const GUARD_BITS = 240;

const magnitude = (bits: bigint): bigint => bits & ~SIGN;
const isNegative = (bits: bigint): boolean => bits >= SIGN;
export const isNan = (bits: bigint): boolean => magnitude(bits) > INFINITY;
export const isSignalling = (bits: bigint): boolean => isNan(bits) && !(bits & QUIET);
const isInfinite = (bits: bigint): boolean => magnitude(bits) === INFINITY;
const isZero = (bits: bigint): boolean => magnitude(bits) === 0n;
const signed = (negative: boolean, bits: bigint): bigint => (negative ? SIGN | bits : bits);
export const negate = (bits: bigint): bigint => (isNan(bits) ? bits : bits ^ SIGN);
const exactly = (bits: bigint, flags = 0): Outcome => ({ bits, flags });
const invalid = (flags: number): Outcome => exactly(INFINITY | QUIET, flags);
const bitLength = (value: bigint): number => value.toString(2).length;

function unpack(bits: bigint): Finite {
  const biased = Number(magnitude(bits) >> 52n);
  const significand = (bits & (HIDDEN - 1n)) | (biased > 0 ? HIDDEN : 0n);
  return { negative: isNegative(bits), significand, exponent: Math.max(biased - 1, 0) + LOWEST_EXPONENT };
}

/** For a number that a double can hold. */
function pack({ negative, significand, exponent }: Finite): bigint {
  if (significand === 0n) return signed(negative, 0n);
  const unit = Math.max(exponent + bitLength(significand) - 53, LOWEST_EXPONENT);
  return signed(negative, (BigInt(unit - LOWEST_EXPONENT) << 52n) + (significand << BigInt(exponent - unit)));
}

const roundsAway = (rounding: number, negative: boolean): boolean =>
  rounding === (negative ? Rounding.down : Rounding.up);

/** The magnitude as a whole number of 2^`unit`. */
function roundTo(unit: number, value: Finite, rounding: number): Outcome {
  const dropped = BigInt(unit - value.exponent);
  const kept = value.significand >> dropped;
  const rest = dropped > 0n ? value.significand - (kept << dropped) : 0n;
  if (rest === 0n) return exactly(kept);
  const half = 1n << (dropped - 1n);
  const up =
    rounding === Rounding.nearest
      ? rest > half || (rest === half && (kept & 1n) === 1n)
      : roundsAway(rounding, value.negative);
  return up ? { bits: kept + 1n, flags: XX | FI | FR } : { bits: kept, flags: XX | FI };
}

function round(value: Finite, { format, rounding }: Context): Outcome {
  const { negative } = value;
  if (value.significand === 0n) return exactly(signed(negative, 0n));
  const top = value.exponent + bitLength(value.significand) - 1;
  const minExponent = 1 - format.maxExponent;
  const unit = Math.max(top, minExponent) - format.precision + 1;
  const { bits: significand, flags } = roundTo(unit, value, rounding);
  if (unit + bitLength(significand) - 1 <= format.maxExponent) {
    // The PowerPC looks for a tiny result before it rounds.
    return {
      bits: pack({ negative, significand, exponent: unit }),
      flags: flags && top < minExponent ? flags | UX : flags,
    };
  }
  const largest = {
    negative,
    significand: (1n << BigInt(format.precision)) - 1n,
    exponent: format.maxExponent - format.precision + 1,
  };
  const infinite = rounding === Rounding.nearest || roundsAway(rounding, negative);
  return { bits: infinite ? signed(negative, INFINITY) : pack(largest), flags: OX | XX | FI };
}

/** The first NaN among the operands, made quiet. */
function propagateNan(operands: readonly bigint[], { format }: Context): Outcome | undefined {
  const nan = operands.find(isNan);
  if (nan === undefined) return undefined;
  const unused = BigInt(53 - format.precision);
  return exactly(((nan | QUIET) >> unused) << unused, operands.some(isSignalling) ? VXSNAN : 0);
}

function sum(a: Finite, b: Finite, rounding: number): Finite {
  const exponent = Math.min(a.exponent, b.exponent);
  const scaled = (term: Finite): bigint =>
    (term.negative ? -term.significand : term.significand) << BigInt(term.exponent - exponent);
  const total = scaled(a) + scaled(b);
  const zeroIsNegative = a.negative === b.negative ? a.negative : rounding === Rounding.down;
  return { negative: total === 0n ? zeroIsNegative : total < 0n, significand: total < 0n ? -total : total, exponent };
}

/** `a` x `c` + `b`, rounded once; without `b`, the product. */
export function multiplyAdd(a: bigint, c: bigint, b: bigint | undefined, context: Context): Outcome {
  const meaningless = (isInfinite(a) && isZero(c)) || (isZero(a) && isInfinite(c));
  const nan = propagateNan([a, b ?? 0n, c], context);
  if (nan) return meaningless ? exactly(nan.bits, nan.flags | VXIMZ) : nan;
  if (meaningless) return invalid(VXIMZ);
  const negative = isNegative(a) !== isNegative(c);
  if (isInfinite(a) || isInfinite(c)) {
    return b === signed(!negative, INFINITY) ? invalid(VXISI) : exactly(signed(negative, INFINITY));
  }
  if (b !== undefined && isInfinite(b)) return exactly(b);
  const [x, y] = [unpack(a), unpack(c)];
  const product = { negative, significand: x.significand * y.significand, exponent: x.exponent + y.exponent };
  return round(b === undefined ? product : sum(product, unpack(b), context.rounding), context);
}

/** One more bit, set if anything was left over, stands for the rest of the digits. */
const withSticky = (digits: bigint, inexact: boolean): bigint => (digits << 1n) | BigInt(inexact);

export function divide(a: bigint, b: bigint, context: Context): Outcome {
  const nan = propagateNan([a, b], context);
  if (nan) return nan;
  const negative = isNegative(a) !== isNegative(b);
  if (isInfinite(a)) return isInfinite(b) ? invalid(VXIDI) : exactly(signed(negative, INFINITY));
  if (isZero(b)) return isZero(a) ? invalid(VXZDZ) : exactly(signed(negative, INFINITY), ZX);
  if (isInfinite(b)) return exactly(signed(negative, 0n));
  const [x, y] = [unpack(a), unpack(b)];
  const dividend = x.significand << BigInt(GUARD_BITS);
  const significand = withSticky(dividend / y.significand, dividend % y.significand !== 0n);
  return round({ negative, significand, exponent: x.exponent - y.exponent - GUARD_BITS - 1 }, context);
}

function integerRoot(square: bigint): bigint {
  let root = 1n << BigInt(Math.ceil(bitLength(square) / 2));
  while (root * root > square) root = (root + square / root) >> 1n;
  return root;
}

export function squareRoot(b: bigint, context: Context): Outcome {
  const nan = propagateNan([b], context);
  if (nan) return nan;
  if (isZero(b) || b === INFINITY) return exactly(b);
  if (isNegative(b)) return invalid(VXSQRT);
  const { significand, exponent } = unpack(b);
  const shift = GUARD_BITS + (exponent & 1);
  const square = significand << BigInt(shift);
  const root = integerRoot(square);
  const digits = withSticky(root, root * root !== square);
  return round({ negative: false, significand: digits, exponent: (exponent - shift) / 2 - 1 }, context);
}

export function fromInteger(bits: bigint, context: Context): Outcome {
  const negative = isNegative(bits);
  return round({ negative, significand: negative ? BigInt.asUintN(64, -bits) : bits, exponent: 0 }, context);
}

/** The upper half of a 32-bit result is undefined. */
export function toInteger(b: bigint, width: number, rounding: number): Outcome {
  const lowest = -(1n << BigInt(width - 1));
  if (isNan(b)) return exactly(-lowest, VXCVI | (isSignalling(b) ? VXSNAN : 0));
  const { bits, flags } = roundTo(0, unpack(b), rounding);
  const value = isNegative(b) ? -bits : bits;
  if (value >= lowest && value <= ~lowest) return { bits: BigInt.asUintN(64, value), flags };
  return exactly(BigInt.asUintN(64, isNegative(b) ? lowest : ~lowest), VXCVI);
}

/** FPRF for a result, in its place in the FPSCR. */
export function resultClass(bits: bigint, format: Format): number {
  const side = isNegative(bits) ? CLASS.less : CLASS.greater;
  let code = side;
  if (isNan(bits)) code = CLASS.special | CLASS.unordered;
  else if (isInfinite(bits)) code = side | CLASS.unordered;
  else if (isZero(bits)) code = CLASS.equal | (isNegative(bits) ? CLASS.special : 0);
  else if (magnitude(bits) < BigInt(1024 - format.maxExponent) << 52n) code = side | CLASS.special;
  return code << FPRF_SHIFT;
}
