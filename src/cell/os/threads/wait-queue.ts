import type { Cycle } from '../../clock.ts';

/** Tells a waiter to look again, no sooner than `cycle`. A needless call is harmless. */
export type Wake = (cycle: Cycle) => void;

/** Starts telling `wake` about changes, and returns how to stop. */
export type Watch = (wake: Wake) => () => void;

export class WaitQueue {
  private readonly waiters = new Set<{ readonly wake: Wake }>();

  readonly watch: Watch = (wake) => {
    const waiter = { wake };
    this.waiters.add(waiter);
    return () => this.waiters.delete(waiter);
  };

  /** Without a `cycle`, at the kernel's present time. */
  wakeAll(cycle: Cycle = 0): void {
    for (const { wake } of this.waiters) wake(cycle);
  }
}

/** A line in which only the first waiter hears of changes, so that one word for a hundred readers wakes one of them. */
export function inTurns(watch: Watch, isReady: () => boolean): Watch {
  const line: { readonly wake: Wake }[] = [];
  let stopWatching = (): void => {};
  return (wake) => {
    const waiter = { wake };
    if (line.push(waiter) === 1) stopWatching = watch(wake);
    return () => {
      const place = line.indexOf(waiter);
      line.splice(place, 1);
      if (place > 0) return;
      stopWatching();
      if (line.length === 0) return;
      stopWatching = watch(line[0].wake);
      if (isReady()) line[0].wake(0);
    };
  };
}

export function watchAll(watches: readonly Watch[]): Watch {
  return (wake) => {
    const stops = watches.map((watch) => watch(wake));
    return () => {
      for (const stop of stops) stop();
    };
  };
}
