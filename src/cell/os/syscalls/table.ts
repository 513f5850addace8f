import { ENOSYS, errnoOf } from '../abi/errno.ts';
import type { UserMemory, WordSize } from '../abi/user-memory.ts';
import type { Kernel } from '../kernel.ts';
import type { Blocking, Thread } from '../threads/thread.ts';
import { Call, type Result, type SystemCall } from './call.ts';

/** Names for the missing calls that programs are likeliest to try. */
const LEFT_OUT: Readonly<Record<number, string>> = {
  14: 'mknod',
  26: 'ptrace',
  102: 'socketcall',
  117: 'ipc',
  275: 'inotify_init',
  288: 'mknodat',
  313: 'signalfd4',
  318: 'inotify_init1',
  319: 'perf_event_open',
  326: 'socket',
  333: 'socketpair',
  360: 'memfd_create',
  393: 'semget',
  395: 'shmget',
  399: 'msgget',
};

/** Where a caller keeps its arguments. */
export interface ArgumentSource {
  /** The low 32 bits, unsigned. */
  low(index: number): number;
  /** All 64, signed. */
  whole(index: number): number;
}

/** The system calls that one kind of caller can make. */
export class SystemCallTable {
  private readonly kernel: Kernel;
  private readonly user: UserMemory;
  private readonly rows: (SystemCall | undefined)[] = [];

  constructor(kernel: Kernel, user: UserMemory, calls: readonly SystemCall[]) {
    this.kernel = kernel;
    this.user = user;
    for (const row of calls) if ((row[4] ?? user.wordSize) === user.wordSize) this.rows[row[0]] = row;
  }

  /** Never throws on the guest's account: failures come back as negative errnos. */
  invoke(thread: Thread, number: number, source: ArgumentSource): Result {
    const row = this.rows[number];
    if (!row) {
      const label = number in LEFT_OUT ? `${number} (${LEFT_OUT[number]})` : number;
      this.kernel.noticeOnce(
        `The program made system call ${label}, which the simulated Cell lacks; it failed with ENOSYS.`,
      );
      return -ENOSYS;
    }
    const [, name, parameters, serve] = row;
    try {
      const result = serve(
        new Call(this.kernel, thread, this.user, name),
        ...decode(parameters, source, this.user.wordSize),
      );
      return typeof result === 'number' ? result : catchingErrors(result);
    } catch (error) {
      return -errnoOf(error);
    }
  }
}

function* catchingErrors(work: Blocking<number>): Blocking<number> {
  try {
    return yield* work;
  } catch (error) {
    return -errnoOf(error);
  }
}

function decode(parameters: string, source: ArgumentSource, wordSize: WordSize): number[] {
  const values: number[] = [];
  let next = 0;
  for (const kind of parameters) {
    if (kind === 'q' && wordSize === 4) {
      next += next % 2;
      values.push((source.low(next++) | 0) * 2 ** 32 + source.low(next++));
    } else if (kind === 'i' || wordSize === 4) values.push(kind === 'p' ? source.low(next++) : source.low(next++) | 0);
    else {
      const value = source.whole(next++);
      values.push(kind === 'p' && value < 0 ? value + 2 ** 64 : value);
    }
  }
  return values;
}
