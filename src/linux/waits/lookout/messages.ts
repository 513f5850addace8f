import type { MessagePort } from 'node:worker_threads';
import type { RingLoan } from '../../perf/ring-loan.ts';
import type { QueueTotals } from '../thread-files.ts';
import type { BlockedThread } from './blocked-thread.ts';

/** What passes between the recorder and its lookout. */

export interface LookoutSettings {
  /** The rings of switches. Recalling them ends the lookout. */
  readonly loan: RingLoan;
  readonly readsQueues: boolean;
  /** Takes lists of `ThreadIds`, and gives `LookoutFindings`. */
  readonly port: MessagePort;
}

/** A thread to look at although no record shows it falling asleep. */
export interface ThreadIds {
  readonly pid: number;
  readonly tid: number;
}

/** The `lastSwitch` of a thread that has had no record. */
export const NO_SWITCH = 0;
/** That of a thread whose records the lookout has missed. It equals no record's time, so the finding is not used. */
export const UNKNOWN_SWITCH = -1;

interface Finding extends ThreadIds {
  /** The time in the thread's last switch record. It had no later one until this had been read. */
  readonly lastSwitch: number;
}

export interface Snapshot extends Finding, BlockedThread {
  /** From the stack pointer up. */
  readonly stack: Uint8Array;
}

export interface QueueFinding extends Finding, QueueTotals {}

export interface LookoutFindings {
  readonly snapshots: Snapshot[];
  readonly queues: QueueFinding[];
  /** Processes that this user may not look into. */
  readonly deniedPids: number[];
}
