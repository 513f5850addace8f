import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { UserError } from '../../../base/user-error.ts';
import type { Sampler } from '../../live/sampler.ts';
import { lendRings, type RingLoan, recallRings } from '../../perf/ring-loan.ts';
import { startThread } from '../../start-thread.ts';
import type { WaitEvents } from '../wait-events.ts';
import type { LookoutFindings, LookoutSettings, ThreadIds } from './messages.ts';

/**
 * The recorder's end of the lookout: a thread that reads sleeping threads from outside. A wait can be read only while
 * it lasts, and the recorder's own thread is often busy for longer than that with unwind tables or the session.
 */
export class Lookout {
  /** Whether it reads how long threads were in the queue for a CPU. */
  readonly readsQueues: boolean;
  private readonly port: MessagePort;
  private readonly loan: RingLoan;

  /** Settles when it is at work, so that it sees the program's first waits. */
  static async start(sampler: Sampler, events: WaitEvents, notice: (text: string) => void): Promise<Lookout> {
    const { port1: ours, port2: port } = new MessageChannel();
    const loan = lendRings(sampler.ringsOf(events.switches));
    const readsQueues = events.needsQueueTotals;
    const workerData: LookoutSettings = { loan, readsQueues, port };
    try {
      const worker = await startThread('wait-lookout', { workerData, transferList: [port] });
      worker.on('error', ({ message }: Error) => notice(`sleeping threads can no longer be read: ${message}`));
    } catch (error) {
      const reason = error instanceof Error ? error.message : error;
      throw new UserError(`--waits cannot start its thread (${reason}); raise 'ulimit -u' and 'ulimit -n'`);
    }
    return new Lookout(ours, loan, readsQueues);
  }

  private constructor(port: MessagePort, loan: RingLoan, readsQueues: boolean) {
    this.port = port;
    this.loan = loan;
    this.readsQueues = readsQueues;
  }

  lookAt(threads: readonly ThreadIds[]): void {
    this.port.postMessage(threads.map(({ pid, tid }) => ({ pid, tid })));
  }

  /** What it has found since the last call, oldest first. */
  *findings(): Generator<LookoutFindings> {
    for (let next = receiveMessageOnPort(this.port); next; next = receiveMessageOnPort(this.port)) yield next.message;
  }

  /** Call it before the rings are unmapped. */
  close(): void {
    recallRings(this.loan);
    this.port.close();
  }
}
