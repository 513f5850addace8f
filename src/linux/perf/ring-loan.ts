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

/** They may be read only from within `repeatUntilRecalled`. */
export function borrowRings({ rings }: RingLoan): Ring[] {
  return rings.map(({ descriptor, cpu, size, address }) => new Ring(descriptor, cpu, size, address));
}

export function repeatUntilRecalled({ state }: RingLoan, pauseMs: number, work: () => void): void {
  while (Atomics.compareExchange(state, 0, IDLE, IN_USE) === IDLE) {
    try {
      work();
    } finally {
      Atomics.store(state, 0, IDLE);
      Atomics.notify(state, 0);
    }
    Atomics.wait(state, 0, IDLE, pauseMs);
  }
}
