import { STANDARD_ERRORS, WAIT_NOISE_POINTS } from './noise.ts';

/** What one sample stands for in each of two profiles that counted the same event. */
export interface AmountScale {
  readonly before: number;
  readonly after: number;
  readonly unit: 'seconds' | 'cycles' | 'events';
  readonly isWait: boolean;
  /** From repeated runs, which tell more than sampling noise does: a smaller change counts as noise. */
  readonly least?: number;
}

/** How a function's own amount of an event moved. Unlike its share, that does not depend on the other functions. */
export interface AmountChange {
  readonly before: number;
  readonly after: number;
  readonly change: number;
  /** The largest change that sampling explains. */
  readonly noise: number;
  readonly isNoise: boolean;
}

/** The pooled test of two Poisson counts, with half a sample added so that a handful proves nothing. */
export function amountChange(
  scale: AmountScale,
  before: number,
  beforeTotal: number,
  after: number,
  afterTotal: number,
): AmountChange {
  const chance = scale.isWait
    ? (WAIT_NOISE_POINTS / 100) * Math.max(beforeTotal * scale.before, afterTotal * scale.after)
    : STANDARD_ERRORS * Math.sqrt((before + after) * scale.before * scale.after) + (scale.before + scale.after) / 2;
  const change = after * scale.after - before * scale.before;
  const isNoise = Math.abs(change) <= (scale.least ?? chance);
  return { before: before * scale.before, after: after * scale.after, change, noise: chance, isNoise };
}

type Prefix = readonly [size: number, name: string];
const TIME_PREFIXES: readonly Prefix[] = [
  [1, ' s'],
  [1e-3, ' ms'],
  [1e-6, ' µs'],
];
const COUNT_PREFIXES: readonly Prefix[] = [
  [1e9, ' G'],
  [1e6, ' M'],
  [1e3, ' k'],
  [1, ''],
];

/** As in `75 → 150 ms`: one or more amounts, in the unit that suits the largest. */
export function amountsInWords({ unit }: AmountScale, ...amounts: number[]): string {
  const prefixes = unit === 'seconds' ? TIME_PREFIXES : COUNT_PREFIXES;
  const largest = Math.max(...amounts) || 1;
  const [size, name] = prefixes.find(([size]) => largest >= 0.9995 * size) ?? prefixes[prefixes.length - 1];
  return amounts.map((amount) => Number((amount / size).toPrecision(3))).join(' → ') + name;
}

export function signedAmount(scale: AmountScale, change: number): string {
  return (change === 0 ? '' : change < 0 ? '-' : '+') + amountsInWords(scale, Math.abs(change));
}

/** As in "the change in time". */
export const amountName = ({ unit }: AmountScale): string => (unit === 'seconds' ? 'time' : unit);
