/**
 * The SPU's events, and the decrementer that raises one of them: CBEA, sections 9.11 and 9.7.
 * The bits are those of GCC's spu_mfcio.h.
 */
import type { Timebase } from '../../../model/cell-models.ts';
import type { Cycle } from '../../clock.ts';

export const EVENT = {
  tagStatus: 0x1,
  listStall: 0x2,
  queueSpace: 0x8,
  inboundMailbox: 0x10,
  decrementer: 0x20,
  interruptMailboxFree: 0x40,
  outboundMailboxFree: 0x80,
  signal2: 0x100,
  signal1: 0x200,
  reservationLost: 0x400,
  multisourceSync: 0x1000,
} as const;

const NEVER = Number.POSITIVE_INFINITY;

export class Events {
  mask = 0;
  /** The count of the event-status channel: an enabled event has come since it was last read. */
  waiting = false;
  private pending = 0;
  /** The decrementer is this minus the timebase, unless it has been stopped at a value. */
  private zeroTick = 0;
  private stoppedAt: number | undefined;
  /** When it next goes from 0 to -1. It raises no event until the program has set it. */
  private underflowAt: Cycle = NEVER;
  private readonly timebase: Timebase;

  constructor(timebase: Timebase) {
    this.timebase = timebase;
  }

  /** The next cycle at which an enabled event comes by itself. */
  get nextEvent(): Cycle {
    return this.mask & ~this.pending & EVENT.decrementer ? this.underflowAt : NEVER;
  }

  advance(cycle: Cycle): void {
    while (this.underflowAt <= cycle) {
      this.raise(EVENT.decrementer);
      this.zeroTick += 2 ** 32;
      this.underflowAt = this.cycleOf(this.zeroTick + 1);
    }
  }

  raise(event: number): void {
    if (event & this.mask & ~this.pending) this.waiting = true;
    this.pending |= event;
  }

  read(): number {
    this.waiting = false;
    return this.pending & this.mask;
  }

  setMask(mask: number): void {
    this.mask = mask;
    if (this.pending & mask) this.waiting = true;
  }

  /** Acknowledging the decrementer's event while it is disabled is how a program stops the decrementer. */
  acknowledge(events: number, cycle: Cycle): void {
    this.pending &= ~events;
    if (this.pending & this.mask) this.waiting = true;
    if (events & ~this.mask & EVENT.decrementer) {
      this.stoppedAt = this.decrementer(cycle);
      this.underflowAt = NEVER;
    }
  }

  decrementer(cycle: Cycle): number {
    return this.stoppedAt ?? (this.zeroTick - this.tickAt(cycle)) >>> 0;
  }

  setDecrementer(value: number, cycle: Cycle): void {
    this.stoppedAt = undefined;
    this.zeroTick = this.tickAt(cycle) + value;
    this.underflowAt = this.cycleOf(this.zeroTick + 1);
  }

  /** Whole periods are taken apart, here and in `cycleOf`, to keep the products exact however long the run. */
  private tickAt(cycle: Cycle): number {
    const { ticks, cycles } = this.timebase;
    return Math.floor(cycle / cycles) * ticks + Math.floor(((cycle % cycles) * ticks) / cycles);
  }

  private cycleOf(tick: number): Cycle {
    const { ticks, cycles } = this.timebase;
    return Math.floor(tick / ticks) * cycles + Math.ceil(((tick % ticks) * cycles) / ticks);
  }
}
