/** What reading a counter gives: its value, and for how many nanoseconds it was wanted and really counted. */
export interface Reading {
  readonly value: number;
  readonly enabled: number;
  readonly running: number;
}

export const ZERO_READING: Reading = { value: 0, enabled: 0, running: 0 };

/** For one thread's counters on the kinds of core of a hybrid CPU: all are wanted all the time, and one runs. */
export function addReadings(a: Reading, b: Reading): Reading {
  return { value: a.value + b.value, enabled: Math.max(a.enabled, b.enabled), running: a.running + b.running };
}

export function subtractReadings(a: Reading, b: Reading): Reading {
  return { value: a.value - b.value, enabled: a.enabled - b.enabled, running: a.running - b.running };
}

/** The total of several threads or CPUs, each scaled up for the time in which it had to share its counter. */
export function estimate(readings: readonly Reading[]): { count: number; coverage: number } {
  const sum = (part: (reading: Reading) => number): number => readings.reduce((total, it) => total + part(it), 0);
  const wanted = sum(({ enabled }) => enabled);
  const count = sum(({ value, enabled, running }) =>
    running > 0 && running < enabled ? (value * enabled) / running : value,
  );
  return { count: Math.round(count), coverage: wanted > 0 ? Math.min(1, sum(({ running }) => running) / wanted) : 1 };
}
