import { UserError } from '../base/user-error.ts';
import { portion } from '../calls/portion.ts';
import type { ChunkEntry } from '../session/timeline/chunk.ts';
import type { EntryVisitor } from '../session/timeline/stored-timeline.ts';

/** Seconds from the start of a run. `from` is in it, and `to` is not. */
export interface TimeRange {
  readonly from: number;
  readonly to: number;
}

const MOMENT = String.raw`(\d+\.?\d*|\.\d+)\s*(s|ms|us)?`;
const RANGE = new RegExp(String.raw`^(?:${MOMENT})?\s*-\s*(?:${MOMENT})?$`);
const EXPONENTS: Readonly<Record<string, number>> = { s: 0, ms: -3, us: -6 };

/** `2-4.5`, `2-`, `-4.5`, or with a unit, as in `10-20ms`. */
export function parseTimeRange(text: string): TimeRange {
  const [, first, firstUnit, second, secondUnit] = RANGE.exec(text) ?? [];
  if (first === undefined && second === undefined) {
    throw new UserError(`'${text}' is not a value for time:; give seconds from the start, as in time:2-4.5 or time:2-`);
  }
  const seconds = (digits: string, unit = 's'): number => Number(`${digits}e${EXPONENTS[unit]}`);
  const from = first === undefined ? 0 : seconds(first, firstUnit ?? secondUnit);
  const to = second === undefined ? Number.POSITIVE_INFINITY : seconds(second, secondUnit);
  if (to <= from) throw new UserError(`time:${text} ends before it begins; give the earlier time first`);
  return { from, to };
}

/** Some ranges, in the ticks of one run. Those that overlap are joined, so that nothing counts twice. */
export class TickRanges {
  private readonly ranges: TimeRange[] = [];

  constructor(ranges: readonly TimeRange[], ticksPerSecond: number) {
    for (const range of ranges.toSorted((a, b) => a.from - b.from)) {
      const from = Math.round(range.from * ticksPerSecond);
      const to = Math.round(range.to * ticksPerSecond);
      const last = this.ranges.at(-1);
      if (last && from <= last.to) this.ranges[this.ranges.length - 1] = { from: last.from, to: Math.max(last.to, to) };
      else this.ranges.push({ from, to });
    }
  }

  /** How much of a run that lasted `duration` they cover. */
  lengthWithin(duration: number): number {
    return this.ranges.reduce((sum, { from, to }) => sum + Math.max(0, Math.min(to, duration) - from), 0);
  }

  touches(from: number, to: number): boolean {
    return this.ranges.some((range) => from < range.to && to >= range.from);
  }

  /** Whether a range begins or ends within this stretch. */
  cuts(from: number, to: number): boolean {
    return this.ranges.some((range) => [range.from, range.to].some((edge) => edge > from && edge < to));
  }

  /**
   * Fills in `part` for each piece of `entry` that lies in a range, and visits it. Counts and amounts are spread
   * evenly over an entry.
   */
  forEachPart(entry: Readonly<ChunkEntry>, part: ChunkEntry, visit: EntryVisitor): void {
    const { from, to, count, amount } = entry;
    for (const range of this.ranges) {
      const isBefore = from === to ? from < range.from : to <= range.from;
      if (isBefore || from >= range.to) continue;
      part.from = Math.max(from, range.from);
      part.to = Math.min(to, range.to);
      part.offset = entry.offset;
      part.callers = entry.callers;
      part.count = portion(count, from, to, range.from, range.to);
      part.amount = portion(amount, from, to, range.from, range.to);
      visit(part);
    }
  }
}
