import { WIDE_ZERO } from '../../base/wide-zero.ts';
import type { Ticks } from '../../model/timeline.ts';

const monotonicNow = (): number => Number(process.hrtime.bigint());

/** Turns the times in the kernel's records into times since the run began, which is when it is made. */
export class LiveClock {
  /** Of those that `sinceStart` has been given. */
  latestRecord: Ticks = WIDE_ZERO;
  private readonly start = monotonicNow();
  private origin?: number;

  now(): Ticks {
    return monotonicNow() - this.start;
  }

  /** Whether a record is known to be from the run. Unlike `sinceStart`, it never takes the record for the start. */
  isInRun(recorded: number): boolean {
    if (this.origin !== undefined) return recorded >= this.origin;
    return recorded >= this.start && recorded <= monotonicNow();
  }

  readonly sinceStart = (recorded: number): Ticks => {
    // An old kernel has a clock of its own, and a time namespace shifts ours. The first record is then the start.
    this.origin ??= this.isInRun(recorded) ? this.start : recorded;
    if (recorded < this.origin) return 0;
    const time = recorded - this.origin;
    if (time > this.latestRecord) this.latestRecord = time;
    return time;
  };
}
