import { CYCLES_PER_SECOND, type Cycle } from '../../clock.ts';
import { EINVAL, fail } from './errno.ts';
import type { Layout, UserMemory } from './user-memory.ts';

/** One of the ways in which the kernel's interface writes a length of time: whole seconds, then a fraction. */
export interface TimeFormat {
  readonly layout: Layout;
  readonly partsPerSecond: number;
}

export const TIMEVAL: TimeFormat = { layout: 'll', partsPerSecond: 1e6 };
export const TIMESPEC: TimeFormat = { layout: 'll', partsPerSecond: 1e9 };
/** What a 32-bit guest passes to the `_time64` calls. */
export const TIMESPEC64: TimeFormat = { layout: 'qq', partsPerSecond: 1e9 };

/** The date at which every run begins, so that a program that seeds itself from the time repeats: 2007-02-01. */
export const BOOT_SECONDS = 1_170_288_000;
/** The unit of `times`. */
export const TICKS_PER_SECOND = 100;

/** About 16 days. A later time never comes, because cycles that far out would no longer be exact numbers. */
export const END_OF_TIME: Cycle = 2 ** 52;

/** Seconds and fraction. A 32-bit guest leaves the upper half of a 64-bit fraction unset. */
export function readTimeFields(user: UserMemory, address: number, format: TimeFormat): number[] {
  if (format !== TIMESPEC64) return user.get(address, format.layout);
  const [seconds, , fraction] = user.get(address, 'qii');
  return [seconds, fraction];
}

/** In cycles since `epoch` seconds. */
export function readTime(user: UserMemory, address: number, format: TimeFormat, epoch = 0): Cycle {
  const [seconds, fraction] = readTimeFields(user, address, format);
  if (seconds < 0 || fraction < 0 || fraction >= format.partsPerSecond) fail(EINVAL);
  const fractionCycles = Math.ceil((fraction * (CYCLES_PER_SECOND / 1e6)) / (format.partsPerSecond / 1e6));
  return (seconds - epoch) * CYCLES_PER_SECOND + fractionCycles;
}

export function timeFields(cycles: Cycle, format: TimeFormat, epoch = 0): number[] {
  const fraction = ((cycles % CYCLES_PER_SECOND) * (format.partsPerSecond / 1e6)) / (CYCLES_PER_SECOND / 1e6);
  return [epoch + Math.floor(cycles / CYCLES_PER_SECOND), Math.floor(fraction)];
}

/** A null `address` declines the result. */
export function writeTime(user: UserMemory, address: number, format: TimeFormat, cycles: Cycle, epoch = 0): void {
  user.putIfWanted(address, format.layout, timeFields(cycles, format, epoch));
}
