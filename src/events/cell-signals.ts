/**
 * What the simulated cores can count. The event catalogue maps the Cell's events onto these, and ocount's
 * breakdown reads those that no hardware event stands for.
 */

/** Every cycle of an SPU belongs to exactly one of these. */
export type SpuCycleUse =
  'singleIssue' | 'dualIssue' | 'operandStall' | 'doubleStall' | 'branchMissStall' | 'hintStall' | 'channelStall';

export type SpuSignal =
  | SpuCycleUse
  /** No-ops included. */
  | 'instructions'
  /** Instructions that raise a floating-point flag other than inexact, in any slot. */
  | 'floatExceptions'
  | 'evenPipe'
  | 'oddPipe'
  | 'loads'
  | 'stores'
  | 'branches'
  | 'branchesNotTaken'
  | 'changesOfFlow'
  | 'branchMisses'
  | 'hintMisses'
  | 'channelWriteStall'
  | `channelStall${0 | 3 | 4 | 21 | 24 | 25 | 28 | 29}`;

/** Every cycle of a PPU hardware thread belongs to exactly one of these, except the time of its system calls. */
export type PpuCycleUse =
  | 'singleIssue'
  | 'dualIssue'
  | 'operandStall'
  /** Microcode, multiplies, divides and barriers, during which nothing else issues. */
  | 'blockingStall'
  | 'takenBranchStall'
  | 'branchMissStall'
  | 'instructionMissStall'
  | 'dataMissStall'
  | 'loadHitStoreStall'
  /** Issue slots that belonged to the other hardware thread. */
  | 'otherThreadStall';

export type PpuSignal =
  | PpuCycleUse
  | 'instructions'
  | 'branches'
  | 'branchFlushes'
  /** Cycles with nothing fetched: after a flush, or during an instruction-cache miss. */
  | 'fetchStall'
  /** Cycles in which an instruction was ready but held back. */
  | 'dispatchStall'
  | 'loads'
  | 'stores'
  | 'l1LoadMisses'
  | 'l2Hits'
  | 'l2Misses'
  | 'l2LoadMisses'
  | 'l2StoreMisses'
  | 'l2ReserveMisses'
  | 'l2ConditionalStoreMisses'
  | 'syncs'
  | 'eieios';
