import { uptime } from 'node:os';
import { readFileSync, type Stats } from './files.ts';
import { readTaskStatus } from './task-status.ts';

const TICKS_PER_SECOND = 100;
/** Uptime and file times are both coarse. */
const CLOCK_SLACK_MS = 100;

/** Who a process is, as of now, and so which of the files in a shared directory can be its own. */
export class ProcessIdentity {
  readonly pid: number;
  readonly isAlive: boolean;
  /** Its number in its own pid namespace. Like the rest, it is not known of a process that has gone. */
  readonly ownPid?: number;
  readonly owner?: number;
  readonly parent?: number;
  /** Where exec put its stack, which a fork keeps. */
  readonly stackStart?: string;
  /** Milliseconds since 1970. For a process that has gone, when we started. */
  readonly started: number;
  /** When it started, by a clock that nobody sets. With `pid`, it tells this process from any later one. */
  readonly startTicks?: string;

  constructor(pid: number) {
    const status = readStatusText(pid);
    const owner = /^Uid:\s+\d+\s+(\d+)/m.exec(status ?? '')?.[1];
    const task = readTaskStatus(pid);
    const age = task ? uptime() - Number(task.startTicks) / TICKS_PER_SECOND : process.uptime();
    this.pid = pid;
    this.isAlive = task !== undefined;
    this.ownPid = status === undefined ? undefined : Number(/^NSpid:.*\s(\d+)$/m.exec(status)?.[1] ?? pid);
    this.owner = owner === undefined ? undefined : Number(owner);
    this.parent = task?.parent;
    this.stackStart = task?.stackStart;
    this.startTicks = task?.startTicks;
    this.started = Date.now() - age * 1000;
  }

  /** A file last written before it started was left by an earlier process with the same number. */
  mayHaveWritten(status: Stats): boolean {
    const isOwners = this.owner === undefined || status.uid === this.owner || status.uid === 0;
    return status.isFile() && isOwners && status.mtimeMs >= this.started - CLOCK_SLACK_MS;
  }

  /** The ways from here to one of its files: through its own root while it lives, and through ours. */
  waysTo(path: string): string[] {
    return [`/proc/${this.pid}/root${path}`, path];
  }

  waysToPerfMap(): string[] {
    return [`/proc/${this.pid}/root/tmp/perf-${this.ownPid ?? this.pid}.map`, `/tmp/perf-${this.pid}.map`];
  }
}

function readStatusText(pid: number): string | undefined {
  try {
    return readFileSync(`/proc/${pid}/status`, 'latin1');
  } catch {
    return undefined;
  }
}
