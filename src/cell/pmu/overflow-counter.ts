import type { EventCounter } from '../core.ts';

/** A counter of the monitor. It overflows into a sample each time `period` events have come from its source. */
export class OverflowCounter {
  private readonly period: number;
  private readonly onOverflow: (pc: number) => void;
  private remaining: number;
  private source: EventCounter | undefined;
  private watching = true;
  private seen = 0;

  constructor(period: number, onOverflow: (pc: number) => void) {
    this.period = period;
    this.remaining = period;
    this.onOverflow = onOverflow;
  }

  /** The count so far carries over, so that many brief contexts on one SPU still add up to samples. */
  connect(source: EventCounter): void {
    this.source = source;
    this.seen = source.total;
    this.collect();
  }

  /** Takes effect from the last `collect`. */
  watch(watching: boolean): void {
    this.watching = watching;
  }

  /** Takes in what the source has counted, and sets it to stop its core at the next overflow. */
  collect(): void {
    const { source } = this;
    if (!source) return;
    const { total } = source;
    if (this.watching) {
      while (total - this.seen >= this.remaining) {
        this.seen += this.remaining;
        this.remaining = this.period;
        this.onOverflow(source.pcAt(this.seen));
      }
      this.remaining -= total - this.seen;
    }
    this.seen = total;
    source.threshold = this.watching ? total + this.remaining : Number.POSITIVE_INFINITY;
  }
}
