import { ALL } from '../model/run.ts';
import type { SpanKind } from '../model/timeline.ts';
import type { StoredRun } from '../session/descriptions.ts';
import type { ColumnCounts, ProfileSample } from './profile.ts';
import type { TimeRange } from './time-ranges.ts';

/** When things happened in a profile. Times are seconds from the start of a lane's run. */

/** A thread of one run; on the Cell, an SPU or a PPU hardware thread. */
export interface Lane {
  /** Counts up from 0. */
  readonly id: number;
  readonly kind: 'thread' | 'processor';
  /** Such as `io-worker` or `SPU 0`. Several threads may have the same. */
  readonly name: string;
  /** The name of a thread's process, if it is known. */
  readonly process?: string;
  readonly run: StoredRun;
  /** ALL where they do not apply. */
  readonly tgid: number;
  readonly tid: number;
  readonly cpu: number;
  /** Its life within the run. */
  readonly started: number;
  readonly ended: number;
  /** Its share of the profile's `samples`. */
  readonly samples: ColumnCounts;
  /** The sums of its spans in the selected time, by kind and then by detail: ticks of its run, transfers or bytes. */
  readonly amounts: ReadonlyMap<SpanKind, ReadonlyMap<string, number>>;
}

/** A sample, a span, or a wait, which is both. One object is filled in again and again. */
export interface TimelineEntry {
  readonly lane: Lane;
  /** On the Cell, where the lane is a processor: the thread that a sample belongs to. */
  readonly guestThread?: Lane;
  /** Equal for a sample, unless several have been merged. */
  readonly from: number;
  readonly to: number;
  /** Where it fell. Use the entry's `count`, not this sample's. */
  readonly sample?: ProfileSample;
  readonly count: number;
  /** As in `Span`; absent for a sample alone. */
  readonly kind?: SpanKind;
  readonly amount: number;
  readonly detail?: string;
  /** These need not be among the selected lanes. */
  readonly holder?: Lane;
  readonly waker?: Lane;
}

export interface Timeline {
  /** What is selected of the longest run: from the start of the first range to the end of the last. */
  readonly range: TimeRange;
  /** Those that have selected samples or spans: processors in order, and threads by process and start. */
  readonly lanes: readonly Lane[];
  /** The lanes that are threads. On the Cell, the threads of the samples in its lanes, which have no entries of their own. */
  readonly threads: readonly Lane[];
  /** Unpacks the selected entries, roughly in order of their ends, and cut to the selected time. */
  forEach(visit: (entry: TimelineEntry) => void): void;
}

/** Whether states were recorded, as by `operf --waits`. The columns do not tell, since `event:` may leave OFF_CPU out. */
export const hasSpans = (timeline?: Timeline): boolean =>
  timeline?.lanes.some(({ amounts }) => amounts.size > 0) ?? false;

/** The sum of a lane's spans of one kind. */
export function amountOf({ amounts }: Lane, kind: SpanKind): number {
  return [...(amounts.get(kind)?.values() ?? [])].reduce((sum, amount) => sum + amount, 0);
}

/** Tells a lane from others of its name: `io-worker (4242)`. */
export function laneLabel({ name, tid }: Lane): string {
  return tid === ALL ? name : `${name} (${tid})`;
}
