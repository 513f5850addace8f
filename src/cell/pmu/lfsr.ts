/**
 * The 24-bit linear feedback shift register that paces SPU_CYCLES sampling: x^24 + x^23 + x^22 + x^17 + 1.
 * It steps once a cycle from its initial value. On reaching all ones it has the PCs captured, and is reloaded.
 */

const WIDTH = 24;
const TERMINAL = 0xff_ffff;
/** The taps are maximal: the register goes through every value but 0. */
export const LONGEST_PERIOD = 2 ** WIDTH - 1;

function step(value: number): number {
  const feedback = ((value >> 23) ^ (value >> 22) ^ (value >> 17) ^ value) & 1;
  return (value >> 1) | (feedback << 23);
}

/** Stepping is linear over GF(2), so any number of steps is known by what it makes of each single bit. */
type Leap = readonly number[];

function take(leap: Leap, value: number): number {
  let result = 0;
  for (let bit = 0; bit < WIDTH; bit++) if ((value >> bit) & 1) result ^= leap[bit];
  return result;
}

/** By repeated squaring, in O(log steps). */
function leapOf(steps: number): Leap {
  let leap: Leap = Array.from({ length: WIDTH }, (_, bit) => 1 << bit);
  let power: Leap = leap.map(step);
  for (let rest = steps; rest > 0; rest >>= 1) {
    const by = power;
    if (rest & 1) leap = leap.map((value) => take(by, value));
    power = by.map((value) => take(by, value));
  }
  return leap;
}

/** The value that is exactly `period` steps from the terminal one, for a period from 1 to 2^24 - 1. */
export function initialValue(period: number): number {
  return take(leapOf(LONGEST_PERIOD - period), TERMINAL);
}

/** The cycles from loading `value` to the capture, by baby steps and giant steps: 8,192 of them, not 16 million. */
export function cyclesUntilCapture(value: number): number {
  const stride = 2 ** (WIDTH / 2);
  const pastTerminal = new Map<number, number>();
  for (let steps = 0, state = TERMINAL; steps < stride; steps++, state = step(state)) pastTerminal.set(state, steps);
  const giantStep = leapOf(stride);
  for (let steps = stride, state = value; steps <= stride * stride; steps += stride) {
    state = take(giantStep, state);
    const overshoot = pastTerminal.get(state);
    if (overshoot !== undefined) return steps - overshoot;
  }
  throw new RangeError(`the LFSR never reaches its terminal value from ${value}`);
}
