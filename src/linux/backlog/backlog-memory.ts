/** What the recorder and the mover share. */
export interface BacklogMemory {
  /** The words of `CONTROL`. */
  readonly control: Int32Array;
  readonly halves: readonly SharedArrayBuffer[];
  /** In bytes. Once this much is waiting, only the recorder moves more. */
  readonly mostWaiting: number;
}

export const CONTROL = {
  LOCK: 0,
  /** Which half is being filled, and how many of its bytes are. */
  HALF: 1,
  LENGTH: 2,
  RING_WAS_FULL: 3,
} as const;

/** `ringBytes` is the size of all the rings together. Only the pages that are used take up memory. */
export function allocateBacklog(ringBytes: number, mostWaiting: number): BacklogMemory {
  // Each thread may empty full rings into a half that is just short of its limit. A record's CPU at most doubles its size.
  const halfSize = mostWaiting + 2 * 2 * ringBytes;
  return {
    control: new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT * Object.keys(CONTROL).length)),
    halves: [new SharedArrayBuffer(halfSize), new SharedArrayBuffer(halfSize)],
    mostWaiting,
  };
}

export function whileLocked<Result>(control: Int32Array, work: () => Result): Result {
  while (Atomics.compareExchange(control, CONTROL.LOCK, 0, 1) !== 0) Atomics.wait(control, CONTROL.LOCK, 1);
  try {
    return work();
  } finally {
    Atomics.store(control, CONTROL.LOCK, 0);
    Atomics.notify(control, CONTROL.LOCK);
  }
}
