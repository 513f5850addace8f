import { Ring } from './ring.ts';

/**
 * Lets another thread read rings through the recorder's mapping. It must not map them again: some kernels charge that to
 * the user's allowance of locked memory, and never give it back while the user has a process.
 */
export interface RingLoan {
  readonly rings: readonly Pick<Ring, 'descriptor' | 'cpu' | 'size' | 'address'>[];
  /** One word, which is one of the states below. */
  readonly state: Int32Array;
}

const [IDLE, IN_USE, RECALLED] = [0, 1, 2];

export function lendRings(rings: readonly Ring[]): RingLoan {
  return {
    rings: rings.map(({ descriptor, cpu, size, address }) => ({ descriptor, cpu, size, address })),
    state: new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)),
  };
}

/** When this returns the borrower has finished with the rings, and they may be unmapped. */
export function recallRings({ state }: RingLoan): void {
  while (Atomics.compareExchange(state, 0, IDLE, RECALLED) === IN_USE) Atomics.wait(state, 0, IN_USE);
  Atomics.notify(state, 0);
}

/** They may be read only within `withRings`, and only their lender may unmap them. */
export function borrowRings({ rings }: RingLoan): Ring[] {
  return rings.map(({ descriptor, cpu, size, address }) => new Ring(descriptor, cpu, size, address));
}

/** Does nothing once they have been recalled. A recall waits for `read`, which must therefore never block for long. */
export function withRings({ state }: RingLoan, read: () => void): void {
  if (Atomics.compareExchange(state, 0, IDLE, IN_USE) !== IDLE) return;
  try {
    read();
  } finally {
    Atomics.store(state, 0, IDLE);
    Atomics.notify(state, 0);
  }
}

export function repeatUntilRecalled({ state }: RingLoan, pauseMs: number, work: () => void): void {
  while (Atomics.wait(state, 0, IDLE, pauseMs) === 'timed-out') work();
}
