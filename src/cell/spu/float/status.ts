/** The floating-point status and control register. Its flags are sticky, and nothing traps. */
import type { Code } from '../../wasm/code.ts';
import { v128 } from '../../wasm/simd.ts';
import type { Workbench } from '../instructions/definition.ts';
import { vectorOf } from '../lanes.ts';
import { FPSCR } from '../layout.ts';

export const DEFINED_BITS = vectorOf([0x0f07, 0x3f07, 0x3f07, 0x0f07]);

/** Each word has these for its own slot. `different`: IEEE arithmetic might have given another result. */
export const SINGLE_FLAGS = { overflow: 4, underflow: 2, different: 1 };
/** Word 1 has these for the left doubleword, and word 2 for the right. */
export const DOUBLE_FLAGS = {
  overflow: 0x2000,
  underflow: 0x1000,
  inexact: 0x800,
  invalid: 0x400,
  notANumber: 0x200,
  denormal: 0x100,
};
/** Word 3 has a bit for each slot, from this one up for lane 0 up. */
export const DIVIDE_BY_ZERO_SHIFT = 8;
/** Word 0 has two bits for each doubleword, from this one up for lane 0 up. */
export const ROUNDING_SHIFT = 8;
export const ROUNDING_WORD = FPSCR + 12;
export const ROUNDING = { nearest: 0, towardZero: 1, up: 2, down: 3 };

/** Sets `flags`, which are laid out as the register is. Any but an inexact result counts as an exception. */
export function raise(bench: Workbench, flags: Code): Code {
  const inexact = vectorOf([0, DOUBLE_FLAGS.inexact, DOUBLE_FLAGS.inexact, 0]);
  return bench.let(flags, (raised) => [
    v128.store(bench.context, v128.or(v128.load(bench.context, FPSCR), raised), FPSCR),
    bench.countException(v128.any_true(v128.andnot(raised, bench.constant(inexact)))),
  ]);
}

/** Each flag, in the lanes of `bits` bits in which its mask is set. */
export function flagsWhere(bench: Workbench, bits: number, masks: readonly (readonly [number, Code])[]): Code {
  return masks.map(([flag, mask]) => v128.and(mask, bench.splat(bits, flag))).reduce((all, flag) => v128.or(all, flag));
}
