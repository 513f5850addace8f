import { UserError } from '../../base/user-error.ts';
import { AARCH64, type Architecture, X86_64 } from '../../binary/unwind/architecture.ts';
import { LINK_REGISTER_MASK, PERF_SAMPLE } from '../perf/abi.ts';
import type { PerfAttributes } from '../perf/attributes.ts';

/** How a recording finds the callers in user code: by unwind tables, or by the frame pointers that the kernel follows. */
export type Unwinding = 'dwarf' | 'fp';

const [KIB, MIB] = [1 << 10, 1 << 20];

const ARCHITECTURES: Partial<Record<NodeJS.Architecture, Architecture>> = { x64: X86_64, arm64: AARCH64 };

/** Nothing where stacks cannot be unwound by tables. */
export const hostArchitecture = (): Architecture | undefined => ARCHITECTURES[process.arch];

/** The kernel copies only as much as the stack holds, but sets all of this aside in the ring. */
const LARGEST_STACK_COPY = 56 * KIB;
const SMALLEST_STACK_COPY = 8 * KIB;
/** A cut stack is wrong in every sample and a lost sample only now and then, so the copy is the last thing to shrink. */
const FEWEST_STACKS_IN_RING = 8;

const PLAIN_SAMPLE_SIZE = 40;
/** With registers and the longest chain of frame pointers. */
const LARGEST_WITHOUT_STACK = 1400;
const AMPLE_SLEEP_MS = 20;
const LARGEST_RING = 128 * MIB;

export function ringSizeOf(samples: number, unwinding: Unwinding | undefined): number {
  const bytes =
    unwinding === 'dwarf' ? Math.max(samples, FEWEST_STACKS_IN_RING) * LARGEST_STACK_COPY : samples * PLAIN_SAMPLE_SIZE;
  return Math.min(LARGEST_RING, 2 ** Math.ceil(Math.log2(bytes)));
}

/** The kernel lets any user lock this much for each CPU, whatever `ulimit -l` says. */
export const ANY_USERS_RING = 512 * KIB;
/** For the rings of all CPUs together. */
const [ROOM_FOR_SAMPLES, ROOM_FOR_STACKS] = [32 * MIB, 128 * MIB];
const USUAL_STACK_RATE = 1000;

const between = (least: number, most: number, value: number): number => Math.max(least, Math.min(most, value));

/** `samplesPerSecond` is of one busy CPU, or 0 if it is not known. */
export function defaultRingSize(unwinding: Unwinding | undefined, cpuCount: number, samplesPerSecond: number): number {
  const shareOf = (total: number): number => 2 ** Math.floor(Math.log2(total / cpuCount));
  if (unwinding !== 'dwarf') return between(ANY_USERS_RING, 2 * MIB, shareOf(ROOM_FOR_SAMPLES));
  // Stacks are so large that a ring holds a fraction of a second of them, so a higher rate gets more room.
  const largest = 16 * MIB * between(1, 4, hasteOf(samplesPerSecond));
  return between(ampleRingSize(unwinding, samplesPerSecond), largest, shareOf(ROOM_FOR_STACKS));
}

/** A smaller ring is worth a warning. For stacks, this lasts through a pause of the recorder of some 30 ms. */
export function ampleRingSize(unwinding: Unwinding | undefined, samplesPerSecond: number): number {
  return unwinding === 'dwarf' ? between(ANY_USERS_RING, 2 * MIB, 2 * MIB * hasteOf(samplesPerSecond)) : MIB;
}

/** How many times the usual rate of stacks this is, to the nearest power of two. */
function hasteOf(samplesPerSecond: number): number {
  return samplesPerSecond === 0 ? 1 : 2 ** Math.round(Math.log2(samplesPerSecond / USUAL_STACK_RATE));
}

/** The kernel wakes the recorder each time that it has written this much to a ring. */
export const wakeUpMark = (ringSize: number): number => ringSize / 4;

/**
 * In milliseconds. Each ring wakes the recorder by its own count of bytes, so many busy CPUs would wake it thousands of
 * times a second. It sleeps at least this long, in which no ring gets more than an eighth fuller.
 */
export function shortestSleep(unwinding: Unwinding | undefined, ringSize: number, samplesPerSecond: number): number {
  const sampleSize = (unwinding === 'dwarf' ? stackCopyFor(ringSize) : 0) + LARGEST_WITHOUT_STACK;
  return Math.min(AMPLE_SLEEP_MS, (1000 * ringSize) / 8 / (sampleSize * samplesPerSecond));
}

/** In milliseconds: the mover's pause, in which no ring of stacks gets more than about a quarter fuller. */
export function moverPause(ringSize: number, samplesPerSecond: number): number {
  return Math.max(1, 2 * shortestSleep('dwarf', ringSize, samplesPerSecond || USUAL_STACK_RATE));
}

export function stackAttributes(unwinding: Unwinding | undefined, ringSize: number): PerfAttributes {
  if (unwinding === undefined) return {};
  if (unwinding === 'fp' && process.arch === 'arm64') {
    return { sample_type: PERF_SAMPLE.CALLCHAIN | PERF_SAMPLE.REGS_USER, sample_regs_user: LINK_REGISTER_MASK };
  }
  if (unwinding === 'fp') return { sample_type: PERF_SAMPLE.CALLCHAIN };
  const registers = hostArchitecture()?.perfRegisterMask;
  if (!registers) throw new UserError(`stacks cannot be unwound on ${process.arch}; use --unwind=fp`);
  if (ringSize < 4 * SMALLEST_STACK_COPY) {
    throw new UserError("the sample buffers are too small to hold stacks; raise 'ulimit -l', or use --unwind=fp");
  }
  return {
    sample_type: PERF_SAMPLE.CALLCHAIN | PERF_SAMPLE.REGS_USER | PERF_SAMPLE.STACK_USER,
    sample_regs_user: registers,
    sample_stack_user: stackCopyFor(ringSize),
  };
}

/** What was given up, where the limit on locked memory allowed rings of only `size` bytes. */
export function describeSmallRings(unwinding: Unwinding | undefined, size: number, wanted: number): string {
  const limit = `the limit on locked memory allows buffers of ${size / KIB} KiB for each CPU, not ${wanted / KIB}.`;
  if (unwinding !== 'dwarf') return `${limit} If samples are lost, raise 'ulimit -l'.`;
  const copy = stackCopyFor(size);
  const room = `Each holds only ${Math.floor(size / (copy + KIB))} stacks, so samples may be lost`;
  const cut =
    copy < LARGEST_STACK_COPY ? `, and stacks are cut at ${copy / KIB} KiB, not ${LARGEST_STACK_COPY / KIB}` : '';
  return `${limit} ${room}${cut}. To avoid that, raise 'ulimit -l' or run as root.`;
}

function stackCopyFor(ringSize: number): number {
  return Math.max(SMALLEST_STACK_COPY, Math.min(LARGEST_STACK_COPY, ringSize / FEWEST_STACKS_IN_RING));
}
