import { EM_AARCH64, EM_X86_64 } from '../elf/constants.ts';

/** What walking a stack needs to know of a machine. Registers go by their DWARF numbers. */
export interface Architecture {
  readonly machine: number;
  /** `sample_regs_user` for perf_event_open. */
  readonly perfRegisterMask: bigint;
  /** For each register, its place among those that the mask selects. */
  readonly perfRegisterSlots: readonly number[];
  readonly stackPointer: number;
  readonly framePointer: number;
  readonly programCounter: number;
  /** Where a call leaves the return address, if not on the stack. */
  readonly linkRegister?: number;
  /** How far before a return address to step, to be within the call. */
  readonly callStep: number;
}

export const X86_64: Architecture = {
  machine: EM_X86_64,
  // ax bx cx dx si di bp sp ip, and r8 to r15. DWARF's order is ax dx cx bx si di bp sp, r8 to r15, and ip.
  perfRegisterMask: 0xff_01ffn,
  perfRegisterSlots: [0, 3, 2, 1, 4, 5, 6, 7, 9, 10, 11, 12, 13, 14, 15, 16, 8],
  stackPointer: 7,
  framePointer: 6,
  programCounter: 16,
  linkRegister: undefined,
  callStep: 1,
};

export const AARCH64: Architecture = {
  machine: EM_AARCH64,
  // x0 to x30, sp and pc, in both orders.
  perfRegisterMask: 0x1_ffff_ffffn,
  perfRegisterSlots: Array.from({ length: 33 }, (_, register) => register),
  stackPointer: 31,
  framePointer: 29,
  programCounter: 32,
  linkRegister: 30,
  callStep: 4,
};
