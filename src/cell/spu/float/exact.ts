/** IEEE arithmetic on big integers, for the directed rounding modes and the ends of the range. */
import { doubleBits } from './error-free.ts';
import { DOUBLE_FLAGS, ROUNDING } from './status.ts';

export interface Rounded {
  readonly value: number;
  readonly flags: number;
}

/** `digits` times 2 to the `exponent`. */
interface Scaled {
  readonly digits: bigint;
  readonly exponent: number;
}

interface Format {
  readonly precision: number;
  /** The exponent of the last bit of a denormal. */
  readonly least: number;
  readonly largest: number;
}

const DOUBLE: Format = { precision: 53, least: -1074, largest: Number.MAX_VALUE };
const SINGLE: Format = { precision: 24, least: -149, largest: (2 ** 24 - 1) * 2 ** 104 };

/** Of a normal number or a zero. */
function scaled(value: number): Scaled {
  if (value === 0) return { digits: 0n, exponent: 0 };
  const bits = doubleBits(Math.abs(value));
  const digits = BigInt.asUintN(52, bits) | (1n << 52n);
  return { digits: value < 0 ? -digits : digits, exponent: Number(bits >> 52n) - 1075 };
}

function round({ digits, exponent }: Scaled, format: Format, rounding: number): Rounded {
  const sign = digits < 0n ? -1 : 1;
  const size = digits < 0n ? -digits : digits;
  const wanted = exponent + size.toString(2).length - format.precision;
  const last = Math.max(wanted, format.least);
  const dropped = BigInt(last - exponent);
  const kept = size >> dropped;
  const rest = dropped > 0n ? size - (kept << dropped) : 0n;
  const nearest = rounding === ROUNDING.nearest;
  const outward = rounding === (sign < 0 ? ROUNDING.down : ROUNDING.up);
  const goesUp = rest > 0n && (nearest ? 2n * rest + (kept & 1n) > 1n << dropped : outward);
  const value = (Number(kept) + Number(goesUp)) * 2 ** last;
  if (value > format.largest) {
    const limit = nearest || outward ? Number.POSITIVE_INFINITY : format.largest;
    return { value: sign * limit, flags: DOUBLE_FLAGS.overflow | DOUBLE_FLAGS.inexact };
  }
  const flags = rest === 0n ? 0 : DOUBLE_FLAGS.inexact | (wanted < format.least ? DOUBLE_FLAGS.underflow : 0);
  return { value: sign * value, flags };
}

export function exactMultiplyAdd(a: number, b: number, c: number, rounding: number): Rounded {
  if (![a, b, c].every(Number.isFinite)) {
    const value = Number.isFinite(a) && Number.isFinite(b) ? c : a * b + c;
    return { value, flags: Number.isNaN(value) && ![a, b, c].some(Number.isNaN) ? DOUBLE_FLAGS.invalid : 0 };
  }
  const [x, y, z] = [a, b, c].map(scaled);
  const exponent = Math.min(x.exponent + y.exponent, z.exponent);
  const digits =
    ((x.digits * y.digits) << BigInt(x.exponent + y.exponent - exponent)) + (z.digits << BigInt(z.exponent - exponent));
  if (digits !== 0n) return round({ digits, exponent }, DOUBLE, rounding);
  // Terms that cancel give +0, except when rounding down.
  return { value: rounding === ROUNDING.down ? -(-a * b - c) : a * b + c, flags: 0 };
}

export function exactSingle(value: number, rounding: number): Rounded {
  return value === 0 || !Number.isFinite(value) ? { value, flags: 0 } : round(scaled(value), SINGLE, rounding);
}
