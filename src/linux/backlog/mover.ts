import type { Reporter } from '../../model/backend.ts';
import { softLimit } from '../host.ts';
import type { Sampler } from '../live/sampler.ts';
import { lendRings, type RingLoan, recallRings } from '../perf/ring-loan.ts';
import { startThread } from '../start-thread.ts';
import { Backlog } from './backlog.ts';
import { allocateBacklog, type BacklogMemory } from './backlog-memory.ts';

export interface MoverSettings {
  readonly memory: BacklogMemory;
  readonly loan: RingLoan;
  readonly sampleType: number;
  readonly registerMask: bigint;
  readonly pauseMs: number;
}

/** In bytes: about a thousand stacks. */
const MOST_WAITING = 64 << 20;
const AMPLE_DESCRIPTORS = 256;

/**
 * The recorder's end of the mover: a thread that keeps emptying small rings into a backlog. They would overflow whenever
 * the recorder pauses, as it does to index a large program's symbols.
 */
export class Mover {
  readonly backlog: Backlog;
  private readonly loan: RingLoan;

  /** Settles when it is at work. Nothing if it cannot start: the recorder can do without, and counts what is lost. */
  static async start(sampler: Sampler, pauseMs: number, reporter: Reporter): Promise<Mover | undefined> {
    const traceFailure = (reason: unknown): void => reporter.trace(`no thread empties the buffers: ${reason}`);
    if (!limitsLeaveRoom()) {
      traceFailure("'ulimit -v' or 'ulimit -d' is set, or 'ulimit -n' is low");
      return undefined;
    }
    const { rings, ringSize, format } = sampler;
    const { sampleType, registerMask } = format;
    const loan = lendRings(rings);
    try {
      const memory = allocateBacklog(rings.length * ringSize, MOST_WAITING);
      const workerData: MoverSettings = { memory, loan, sampleType, registerMask, pauseMs };
      (await startThread('backlog-mover', { workerData })).on('error', traceFailure);
      return new Mover(new Backlog(memory, rings, format), loan);
    } catch (error) {
      traceFailure(error);
      return undefined;
    }
  }

  private constructor(backlog: Backlog, loan: RingLoan) {
    this.backlog = backlog;
    this.loan = loan;
  }

  /** Call it before the rings are unmapped. */
  stop(): void {
    recallRings(this.loan);
  }
}

/** The thread and its backlog take descriptors and much address space, for want of which the recorder could crash. */
function limitsLeaveRoom(): boolean {
  const descriptors = softLimit('open files') ?? AMPLE_DESCRIPTORS;
  const isMemoryLimited = softLimit('address space') !== undefined || softLimit('data size') !== undefined;
  return !isMemoryLimited && descriptors >= AMPLE_DESCRIPTORS;
}
