import { closeSync } from '../../base/files.ts';
import { readTaskStatus } from '../../base/task-status.ts';
import { UserError } from '../../base/user-error.ts';
import { PERF_COUNT_SW_DUMMY, PERF_TYPE } from '../perf/abi.ts';
import { isDenied } from '../perf/refusal.ts';
import { perfEventOpen } from '../perf/system-calls.ts';
import { ANY, checkProcess, everyProcess, isProcessAlive } from '../perf/target.ts';

const MOST_PIDS_NAMED = 5;
const MOST_ATTACH_PASSES = 8;

/** The running processes that operf or ocount was asked to watch. */
export class WatchedProcesses {
  /** As of the last `refresh`, parents before their children. */
  pids: readonly number[];
  private readonly given: readonly number[];
  private readonly withChildren: boolean;
  private forbidden: readonly number[] = [];

  /** `withChildren` adds the processes that these have already started, and theirs. Later ones are always followed. */
  constructor(pids: readonly number[], withChildren: boolean) {
    this.given = [...new Set(pids)];
    this.given.forEach(checkProcess);
    this.withChildren = withChildren;
    this.pids = this.given;
  }

  refresh(): readonly number[] {
    if (!this.withChildren) return this.pids;
    const children = descendantsOf(this.given);
    this.forbidden = children.filter(isForbidden);
    // A child whose parent has ended meanwhile is no longer found below it.
    this.pids = [...new Set([...this.pids, ...children.filter((pid) => !this.forbidden.includes(pid))])];
    return this.pids;
  }

  /** Calls `attach` once for each. One that `isLate` was born meanwhile, and may have inherited its parent's events. */
  attachEach(attach: (pid: number, isLate: boolean) => void): void {
    for (let pass = 0, done = 0; pass < MOST_ATTACH_PASSES && done < this.refresh().length; pass++) {
      for (const pid of this.pids.slice(done)) {
        try {
          attach(pid, pass > 0);
        } catch (error) {
          const hasChildEnded = error instanceof UserError && !this.given.includes(pid) && !isProcessAlive(pid);
          if (!hasChildEnded) throw error;
        }
      }
      done = this.pids.length;
    }
  }

  /** Words about the children that are left out, if any are. Ask before attaching, since later children are not. */
  leftOutNotice(): string | undefined {
    if (this.withChildren) {
      this.refresh();
      if (this.forbidden.length === 0) return undefined;
      return `leaving out ${describe(this.forbidden)}, which this user may not watch; run as root to include all`;
    }
    const children = descendantsOf(this.given);
    if (children.length === 0) return undefined;
    return `leaving out ${describe(children)}, already running; add --children to include ${children.length > 1 ? 'them' : 'it'}`;
  }

  haveEnded(): boolean {
    return !this.pids.some(isProcessAlive);
  }
}

function describe(children: readonly number[]): string {
  const named = children.slice(0, MOST_PIDS_NAMED).join(', ') + (children.length > MOST_PIDS_NAMED ? ', ...' : '');
  return `${children.length} child process${children.length > 1 ? 'es' : ''} (${named})`;
}

/** Parents first. This tool and those that started it, such as sudo, are no part of anybody's work. */
function descendantsOf(roots: readonly number[]): number[] {
  const parents = new Map<number, number>();
  const children = new Map<number, number[]>();
  // /proc/PID/task/TID/children would be quicker, but not every kernel is built with it.
  for (const pid of everyProcess()) {
    const parent = readTaskStatus(pid)?.parent;
    if (parent === undefined) continue;
    parents.set(pid, parent);
    if (!children.get(parent)?.push(pid)) children.set(parent, [pid]);
  }
  const family = new Set(roots);
  for (const pid of family) for (const child of children.get(pid) ?? []) family.add(child);
  const ours = new Set([process.pid]);
  for (const pid of ours) ours.add(parents.get(pid) ?? pid);
  return [...family].filter((pid) => !roots.includes(pid) && !ours.has(pid) && isProcessAlive(pid));
}

function isForbidden(pid: number): boolean {
  const probe = { type: PERF_TYPE.SOFTWARE, config: PERF_COUNT_SW_DUMMY, exclude_kernel: true, exclude_hv: true };
  try {
    closeSync(perfEventOpen({ ...probe, disabled: true }, pid, ANY));
    return false;
  } catch (error) {
    return isDenied(error);
  }
}
