import { readFileSync } from './files.ts';

/** The fields of /proc/PID/stat that we use. */
export interface TaskStatus {
  /** A letter: `R` for runnable, `Z` for one that has ended and has not been collected, and so on. */
  readonly state: string;
  readonly parent: number;
  readonly group: number;
  /** The group that has its terminal, or -1. */
  readonly foregroundGroup: number;
  /** Clock ticks since boot. */
  readonly startTicks: string;
  readonly stackStart: string;
  readonly lastCpu: number;
}

/** Of a process, or of one of its threads. Nothing if it has gone, or cannot be read. */
export function readTaskStatus(pid: number, tid?: number): TaskStatus | undefined {
  const path = tid === undefined ? `/proc/${pid}/stat` : `/proc/${pid}/task/${tid}/stat`;
  try {
    return parseTaskStatus(readFileSync(path, 'latin1'));
  } catch {
    return undefined;
  }
}

export function parseTaskStatus(text: string): TaskStatus | undefined {
  // The name, in parentheses, may hold anything. proc(5) numbers the fields, and the one after the name is the third.
  const fields = text.slice(text.lastIndexOf(')') + 2).split(' ');
  const field = (number: number): string => fields[number - 3];
  if (field(3) === '') return undefined;
  return {
    state: field(3),
    parent: Number(field(4)),
    group: Number(field(5)),
    foregroundGroup: Number(field(8)),
    startTicks: field(22),
    stackStart: field(28),
    lastCpu: Number(field(39)) || 0,
  };
}
