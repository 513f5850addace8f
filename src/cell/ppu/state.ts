/**
 * Where a hardware thread's state lies in memory, in the host's byte order. A vector is kept with its sixteen bytes
 * reversed, so that WebAssembly's lanes are its elements, last first.
 */
export const STATE = {
  gpr: 0,
  fpr: 256,
  vr: 512,
  /** VSCR[SAT] is set if any bit of this vector is. */
  saturation: 1024,
  /** VSCR[NJ], as the bits to clear in each denormal word: all but the sign, or none. */
  denormalMask: 1040,
  lr: 1056,
  ctr: 1064,
  /** A byte for each field. */
  cr: 1072,
  /** XER, a byte for each part. */
  ca: 1080,
  ov: 1081,
  so: 1082,
  byteCount: 1083,
  fpscr: 1084,
  vrsave: 1088,
  /** What lies from here on belongs to the hardware thread, not to the program that it runs. */
  registersEnd: 1096,
  /** The reserved line's address, or 0. */
  reservation: 1096,
  history: 1100,
  returnTop: 1104,
  returnStack: 1120,
  /** When the queue of line fills that nothing waits for will be empty. */
  fillsDone: 1136,
  /** For each floating-point and vector register, the cycle at which its latest value arrives. */
  ready: 1152,
  /** A total and a threshold for each counter. */
  counters: 1664,
  targets: 2560,
  directions: 3584,
  size: 7680,
};

/** The one access to 64-bit state that needs no bigint. Values lie within 2^53 of zero. */
export function readInteger(view: DataView, address: number): number {
  return view.getInt32(address + 4, true) * 2 ** 32 + view.getUint32(address, true);
}

export function writeInteger(view: DataView, address: number, value: number): void {
  view.setUint32(address, value >>> 0, true);
  view.setInt32(address + 4, Math.floor(value / 2 ** 32), true);
}
