import { UserError } from '../../base/user-error.ts';
import { PERF_SAMPLE } from '../perf/abi.ts';
import type { Attributes } from '../perf/attributes.ts';

/** How a recording finds the callers in user code: by unwind tables, or by the frame pointers that the kernel follows. */
export type Unwinding = 'dwarf' | 'fp';

const [KIB, MIB] = [1 << 10, 1 << 20];

/** Bits of <asm/perf_regs.h>: on x86-64 all but the flags and segments, since unwind rules may name any. */
const REGISTER_MASKS: Partial<Record<NodeJS.Architecture, bigint>> = { x64: 0xff01ffn, arm64: 0x1ffffffffn };

/** The kernel copies only as much as the stack holds, but sets all of this aside in the ring. */
const LARGEST_STACK_COPY = 56 * KIB;
const SMALLEST_STACK_COPY = 8 * KIB;
const FEWEST_STACKS_IN_RING = 32;

export function defaultRingSize(unwinding: Unwinding | undefined, cpuCount: number): number {
  const [wanted, least] = unwinding === 'dwarf' ? [16 * MIB, MIB] : [2 * MIB, 512 * KIB];
  const shareOfAll = 2 ** Math.floor(Math.log2((32 * MIB) / cpuCount));
  return Math.max(least, Math.min(wanted, shareOfAll));
}

export function stackAttributes(unwinding: Unwinding | undefined, ringSize: number): Attributes {
  if (unwinding === undefined) return {};
  if (unwinding === 'fp') return { sample_type: PERF_SAMPLE.CALLCHAIN };
  const registers = REGISTER_MASKS[process.arch];
  if (!registers) throw new UserError(`stacks cannot be unwound on ${process.arch}; use --unwind=fp`);
  if (ringSize < 4 * SMALLEST_STACK_COPY) {
    throw new UserError("the sample buffers are too small to hold stacks; raise 'ulimit -l', or use --unwind=fp");
  }
  return {
    sample_type: PERF_SAMPLE.CALLCHAIN | PERF_SAMPLE.REGS_USER | PERF_SAMPLE.STACK_USER,
    sample_regs_user: registers,
    sample_stack_user: Math.max(SMALLEST_STACK_COPY, Math.min(LARGEST_STACK_COPY, ringSize / FEWEST_STACKS_IN_RING)),
  };
}
