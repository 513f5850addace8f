import { PERF_RECORD, PERF_RECORD_MISC } from '../../perf/abi.ts';
import type { Ring } from '../../perf/ring.ts';
import { borrowRings, type RingLoan, withRings } from '../../perf/ring-loan.ts';
import { HEADER_SIZE, readWord, recordSize, recordType } from '../../records/decoder.ts';
import { NO_SWITCH, type ThreadIds, UNKNOWN_SWITCH } from './messages.ts';

export interface PeekedThread extends ThreadIds {
  lastSwitch: number;
  /** It switched while its time in the queue was last being read. */
  wasTooQuick?: boolean;
}

/** Reads the switch records ahead of the recorder, and leaves them in the rings. */
export class SwitchPeeker {
  /** Asleep, and not yet looked at; the longest first. */
  readonly asleep = new Set<PeekedThread>();
  /** New, or given a CPU since their time in the queue was read. */
  readonly scheduled = new Set<PeekedThread>();
  /** The tids of those that have ended. */
  readonly ended: number[] = [];
  private readonly threads = new Map<number, PeekedThread>();
  private readonly loan: RingLoan;
  private readonly rings: readonly Ring[];
  private hasSkipped = false;

  constructor(loan: RingLoan) {
    this.loan = loan;
    this.rings = borrowRings(loan);
  }

  suspect({ pid, tid }: ThreadIds): void {
    this.asleep.add(this.threadOf(pid, tid));
  }

  catchUp(): void {
    withRings(this.loan, () => this.peekAtRings());
  }

  private peekAtRings(): void {
    for (const ring of this.rings) {
      ring.refresh();
      // The recorder may have had these, and let the kernel write over them.
      if (ring.unread > ring.size / 2) this.skip(ring);
      while (ring.unread > 0) {
        const size = recordSize(ring.view, ring.at);
        if (size < HEADER_SIZE || size > ring.unread) this.skip(ring);
        else {
          this.peek(ring.view, ring.at);
          ring.advance();
        }
      }
    }
  }

  private peek(view: DataView, at: number): void {
    const type = recordType(view, at);
    if (type === PERF_RECORD.EXIT) this.end(view.getInt32(at + HEADER_SIZE + 8, true));
    if (type !== PERF_RECORD.SWITCH) return;
    const thread = this.threadOf(view.getInt32(at + HEADER_SIZE, true), view.getInt32(at + HEADER_SIZE + 4, true));
    const misc = view.getUint16(at + 4, true);
    const isOut = (misc & PERF_RECORD_MISC.SWITCH_OUT) !== 0;
    if (!isOut) this.scheduled.add(thread);
    // The rings are read one after another, not in order of time.
    const time = readWord(view, at + HEADER_SIZE + 8);
    if (time < thread.lastSwitch) return;
    thread.lastSwitch = time;
    this.asleep.delete(thread);
    if (isOut && !(misc & PERF_RECORD_MISC.SWITCH_OUT_PREEMPT)) this.asleep.add(thread);
  }

  private threadOf(pid: number, tid: number): PeekedThread {
    const known = this.threads.get(tid);
    if (known?.pid === pid) return known;
    const thread = { pid, tid, lastSwitch: this.hasSkipped ? UNKNOWN_SWITCH : NO_SWITCH };
    this.threads.set(tid, thread);
    this.scheduled.add(thread);
    return thread;
  }

  private end(tid: number): void {
    const thread = this.threads.get(tid);
    if (thread) thread.lastSwitch = UNKNOWN_SWITCH;
    this.threads.delete(tid);
    this.ended.push(tid);
  }

  private skip(ring: Ring): void {
    ring.skipUnread();
    this.hasSkipped = true;
    for (const thread of this.threads.values()) thread.lastSwitch = UNKNOWN_SWITCH;
  }
}
