import { closeSync, openSync, readSync } from '../../base/files.ts';
import { readTaskStatus } from '../../base/task-status.ts';
import { errorCode } from '../../base/user-error.ts';
import { readKernelText } from '../host.ts';

/** What /proc tells of one thread's scheduling. */

const MOST_OPEN_FILES = 128;

/** Reads one of every thread's files again and again. Opening it costs more than reading it, so some are kept open. */
export class ThreadFiles {
  private readonly name: string;
  private readonly descriptors = new Map<number, number>();
  private readonly line = Buffer.alloc(256);

  constructor(name: string) {
    this.name = name;
  }

  /** The text is empty if the thread has ended. */
  read(pid: number, tid: number): { text: string; isDenied: boolean } {
    const { line } = this;
    try {
      const length = readSync(this.descriptors.get(tid) ?? this.open(pid, tid), line, 0, line.length, 0);
      return { text: line.toString('latin1', 0, length), isDenied: false };
    } catch (error) {
      this.forget(tid);
      return { text: '', isDenied: ['EACCES', 'EPERM'].includes(errorCode(error) ?? '') };
    }
  }

  forget(tid: number): void {
    const descriptor = this.descriptors.get(tid);
    if (descriptor !== undefined) closeSync(descriptor);
    this.descriptors.delete(tid);
  }

  private open(pid: number, tid: number): number {
    const [oldest] = this.descriptors.keys();
    if (this.descriptors.size === MOST_OPEN_FILES) this.forget(oldest);
    const descriptor = openSync(`/proc/${pid}/task/${tid}/${this.name}`, 'r');
    this.descriptors.set(tid, descriptor);
    return descriptor;
  }
}

/** A thread's totals since its birth. The kernel adds to both when the thread gets a CPU. */
export interface QueueTotals {
  /** Nanoseconds for which it was ready, but had no CPU. */
  readonly delay: number;
  readonly turns: number;
}

/** From the text of `schedstat`. Nothing if the thread has ended, or the kernel keeps no such totals. */
export function parseQueueTotals(text = ''): QueueTotals | undefined {
  const [, delay, turns] = text.split(' ').map(Number);
  return turns > 0 ? { delay, turns } : undefined;
}

export function readQueueTotals(pid: number, tid: number): QueueTotals | undefined {
  return parseQueueTotals(readKernelText(`/proc/${pid}/task/${tid}/schedstat`));
}

/** Nothing if the thread has ended. */
export function readThreadStatus(pid: number, tid: number): { isRunnable: boolean; cpu: number } | undefined {
  const status = readTaskStatus(pid, tid);
  if (!status || status.state === 'Z' || status.state === 'X') return undefined;
  return { isRunnable: status.state === 'R', cpu: status.lastCpu };
}
