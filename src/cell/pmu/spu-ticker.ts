import type { Cycle } from '../clock.ts';
import type { CellMachine } from '../machine/machine.ts';

/** Ticks at every multiple of a period at which an SPU is busy, so that idle SPUs cost nothing. */
export class SpuTicker {
  private readonly machine: CellMachine;
  private readonly period: Cycle;
  private readonly tick: (cycle: Cycle) => void;
  private running = false;

  constructor(machine: CellMachine, period: Cycle, tick: (cycle: Cycle) => void) {
    this.machine = machine;
    this.period = period;
    this.tick = tick;
  }

  /** An SPU has become busy. */
  resume(): void {
    if (this.running) return;
    const { clock } = this.machine;
    this.running = true;
    clock.observeAt(clock.now - (clock.now % this.period) + this.period, this.ring);
  }

  private readonly ring = (cycle: Cycle): void => {
    this.running = this.machine.spus.some(({ context }) => context);
    if (!this.running) return;
    this.tick(cycle);
    this.machine.clock.observeAt(cycle + this.period, this.ring);
  };
}
