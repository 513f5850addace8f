/** printf's conversions of a finite, non-negative double. They round its exact value, halves to even, as glibc does. */

const FRACTION_BITS = 52n;

function decompose(value: number): { mantissa: bigint; exponent: number } {
  const bits = new BigUint64Array(new Float64Array([value]).buffer)[0];
  const biased = Number((bits >> FRACTION_BITS) & 0x7ffn);
  const fraction = bits & ((1n << FRACTION_BITS) - 1n);
  return { mantissa: biased === 0 ? fraction : fraction | (1n << FRACTION_BITS), exponent: Math.max(biased, 1) - 1075 };
}

function divideRounding(dividend: bigint, divisor: bigint): bigint {
  const quotient = dividend / divisor;
  const excess = 2n * (dividend % divisor) - divisor;
  return excess > 0n || (excess === 0n && quotient % 2n === 1n) ? quotient + 1n : quotient;
}

/** The digits of `value` times 10 to the `power`, rounded to a whole number. */
function scaledDigits(value: number, power: number): string {
  const { mantissa, exponent } = decompose(value);
  const factor = (base: bigint, times: number): bigint => base ** BigInt(Math.max(times, 0));
  const dividend = mantissa * factor(2n, exponent) * factor(10n, power);
  return divideRounding(dividend, factor(2n, -exponent) * factor(10n, -power)).toString();
}

function withPoint(digits: string, decimals: number, keepPoint: boolean): string {
  const whole = digits.length - decimals;
  return digits.slice(0, whole) + (decimals > 0 || keepPoint ? '.' : '') + digits.slice(whole);
}

function significantDigits(value: number, count: number): { digits: string; power: number } {
  if (value === 0) return { digits: '0'.repeat(count), power: 0 };
  // The estimate is never too high. It is one too low at some powers of ten, and where rounding carries.
  for (let power = Math.floor(Math.log10(value) - 1e-9); ; power++) {
    const digits = scaledDigits(value, count - 1 - power);
    if (digits.length === count) return { digits, power };
  }
}

export function fixedText(value: number, precision: number, keepPoint: boolean): string {
  return withPoint(scaledDigits(value, precision).padStart(precision + 1, '0'), precision, keepPoint);
}

export function exponentText(value: number, precision: number, keepPoint: boolean): string {
  const { digits, power } = significantDigits(value, precision + 1);
  return `${withPoint(digits, precision, keepPoint)}e${power < 0 ? '-' : '+'}${String(Math.abs(power)).padStart(2, '0')}`;
}

export function generalText(value: number, precision: number, keepZeros: boolean): string {
  const count = Math.max(precision, 1);
  const { power } = significantDigits(value, count);
  const isFixed = power >= -4 && power < count;
  const text = isFixed ? fixedText(value, count - 1 - power, keepZeros) : exponentText(value, count - 1, keepZeros);
  return keepZeros ? text : text.replace(/\.(\d*?)0*(?=e|$)/, (_, kept: string) => (kept ? `.${kept}` : ''));
}

/** Without the `0x`. */
export function hexadecimalText(value: number, precision: number | undefined, keepPoint: boolean): string {
  const { mantissa, exponent } = decompose(value);
  const decimals = precision ?? (mantissa | (1n << FRACTION_BITS)).toString(16).replace(/0*$/, '').length - 1;
  const rounded = divideRounding(mantissa << BigInt(4 * decimals), 1n << FRACTION_BITS);
  const power = value === 0 ? 0 : exponent + Number(FRACTION_BITS);
  const digits = rounded.toString(16).padStart(decimals + 1, '0');
  return `${withPoint(digits, decimals, keepPoint)}p${power < 0 ? '' : '+'}${power}`;
}
