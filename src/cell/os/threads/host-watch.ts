import type { Machine } from '../../system.ts';
import type { Watch } from './wait-queue.ts';

const LONGEST_PAUSE_MILLISECONDS = 20;

/** Waits for things outside the simulation by asking again from the event loop, which therefore keeps turning. */
export class HostWatcher {
  private readonly machine: Machine;
  private readonly timers = new Set<NodeJS.Timeout>();

  constructor(machine: Machine) {
    this.machine = machine;
  }

  until(isReady: () => boolean): Watch {
    return (wake) => {
      let timer: NodeJS.Timeout;
      const ready = new Promise<void>((resolve) => {
        const askAfter = (pause: number): void => {
          timer = setTimeout(() => {
            this.timers.delete(timer);
            if (isReady()) resolve();
            else askAfter(Math.min(pause + 1, LONGEST_PAUSE_MILLISECONDS));
          }, pause);
          this.timers.add(timer);
        };
        askAfter(1);
      });
      const waiting = this.machine.awaitHost(ready, (_, cycle) => wake(cycle));
      return () => {
        clearTimeout(timer);
        this.timers.delete(timer);
        waiting.cancel();
      };
    };
  }

  close(): void {
    for (const timer of this.timers) clearTimeout(timer);
  }
}
