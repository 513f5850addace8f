import { WaitQueue } from './wait-queue.ts';

export const ANY_WAITER = -1;

export class FutexWaiter {
  readonly changes = new WaitQueue();
  readonly tid: number;
  readonly bitset: number;
  address: number;
  woken = false;

  constructor(address: number, tid: number, bitset: number) {
    this.address = address;
    this.tid = tid;
    this.bitset = bitset;
  }
}

/** There is one process, so private and shared futexes are the same thing. */
export class Futexes {
  /** In order of arrival. */
  private readonly waiters = new Set<FutexWaiter>();

  add(waiter: FutexWaiter): void {
    this.waiters.add(waiter);
  }

  remove(waiter: FutexWaiter): void {
    this.waiters.delete(waiter);
  }

  waitingAt(address: number): FutexWaiter[] {
    const found: FutexWaiter[] = [];
    for (const waiter of this.waiters) if (waiter.address === address) found.push(waiter);
    return found;
  }

  /** Returns how many woke. */
  wake(address: number, most: number, bitset = ANY_WAITER): number {
    const chosen = this.waitingAt(address)
      .filter((waiter) => waiter.bitset & bitset)
      .slice(0, most);
    for (const waiter of chosen) {
      this.waiters.delete(waiter);
      waiter.woken = true;
      waiter.changes.wakeAll();
    }
    return chosen.length;
  }

  /** Returns how many moved. */
  requeue(from: number, to: number, most: number): number {
    const chosen = this.waitingAt(from).slice(0, most);
    for (const waiter of chosen) waiter.address = to;
    return chosen.length;
  }
}
