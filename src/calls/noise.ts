/** Chance alone passes this in fewer than 3 of 1,000 functions. At 2, a long report would always cry wolf. */
export const STANDARD_ERRORS = 3;

export const NOISE_RULE =
  `A change is within sampling noise if it is at most ${STANDARD_ERRORS} standard errors. That allows for sampling only, ` +
  'and runs vary more than that; opcompare allows for both.';

/** Waits are timed, not sampled, so chance gives no bound for them. This many points of share stand in for one. */
export const WAIT_NOISE_POINTS = 1;

export const WAIT_NOISE_RULE = `Waits are timed, not sampled: a change in them counts as noise if it is at most ${WAIT_NOISE_POINTS}% of all the waiting.`;

/** How a function's share of the samples moved between two profiles. */
export interface ShareChange {
  /** In percentage points. */
  readonly points: number;
  /** The largest change, in points, that chance explains. */
  readonly noise: number;
  readonly isNoise: boolean;
}

/** The pooled test of two proportions, with Yates's correction so that a handful of samples proves nothing. */
export function shareChange(before: number, beforeTotal: number, after: number, afterTotal: number): ShareChange {
  if (beforeTotal === 0 || afterTotal === 0) return { points: 0, noise: 100, isNoise: true };
  const pooled = (before + after) / (beforeTotal + afterTotal);
  const scarcity = 1 / beforeTotal + 1 / afterTotal;
  const noise = 100 * (STANDARD_ERRORS * Math.sqrt(pooled * (1 - pooled) * scarcity) + scarcity / 2);
  const points = 100 * (after / afterTotal - before / beforeTotal);
  return { points, noise, isNoise: Math.abs(points) <= noise };
}

export function signedPoints(points: number): string {
  const digits = Math.abs(points).toFixed(2);
  return Number(digits) === 0 ? digits : `${points < 0 ? '-' : '+'}${digits}`;
}
