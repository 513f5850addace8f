import type { Cycle } from '../../clock.ts';
import { type Exit, slices } from './schedule.ts';
import { type LogEntry, type Probe, STALL } from './signals.ts';

/** The block with which a run ended. Going backward from its end finds the instruction that a sample belongs to. */
export class LastBlock {
  private readonly exit: Exit;
  private readonly end: Cycle;
  private readonly log: readonly LogEntry[];

  constructor(exit: Exit, end: Cycle, log: readonly LogEntry[]) {
    this.exit = exit;
    this.end = end;
    this.log = log;
  }

  get lastPc(): number {
    return this.exit.block.steps[this.exit.last].pc;
  }

  /** `undefined` for a cycle after the block. */
  pcAtCycle(cycle: Cycle): number | undefined {
    if (cycle >= this.end) return undefined;
    const { block, last, bubble, handover } = this.exit;
    let start = this.end - (handover?.cycles ?? 0);
    if (cycle >= start) return handover?.pc;
    start -= bubble ?? 0;
    for (let index = last; index > 0; index--) {
      const step = block.steps[index];
      start -= step.end - step.start;
      for (const { site, subject, amount } of this.log) {
        if (subject === STALL && site === block.firstSite + index) start -= amount;
      }
      if (cycle >= start) return step.pc;
    }
    return block.pc;
  }

  /** What the schedule foresaw is counted at the exit, and so after everything in the log. */
  pcAtCount(probe: Probe, count: number, total: number): number {
    const { block } = this.exit;
    const logged = this.log.find(
      (entry) => entry.subject === probe.offset && count <= entry.total && count > entry.total - entry.amount,
    );
    if (logged) return block.pc + 4 * (logged.site - block.firstSite);
    let before = total;
    for (const slice of slices(this.exit).reverse()) {
      before -= probe.weigh(slice);
      if (count > before) return slice.pc;
    }
    return this.lastPc;
  }
}
