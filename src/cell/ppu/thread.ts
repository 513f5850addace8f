import type { PpuSignal } from '../../events/cell-signals.ts';
import type { Cycle } from '../clock.ts';
import type { EventCounter, PpuCore } from '../core.ts';
import type { Memory } from '../memory/memory.ts';
import type { ReservationHolder } from '../memory/reservations.ts';
import { Registers } from './registers.ts';
import { readInteger, STATE, writeInteger } from './state.ts';
import type { PpuStop } from './stop.ts';
import type { LastBlock } from './timing/last-block.ts';
import { resetPredictor } from './timing/predictor.ts';
import type { Probe } from './timing/signals.ts';

/** What the two hardware threads share. */
export interface SharedCore {
  run(thread: PpuThread, limit: Cycle): PpuStop | undefined;
  probe(signal: PpuSignal, edges: boolean): Probe;
}

/** One of a PPU's two hardware threads. */
export class PpuThread implements PpuCore<PpuStop>, ReservationHolder {
  cycle: Cycle = 0;
  pc = 0;
  /** Whether it has something to run. While both threads have, they issue on alternate cycles. */
  busy = false;
  readonly registers: Registers;
  /** Set by the core after each run. */
  lastBlock?: LastBlock;

  private readonly memory: Memory;
  private readonly core: SharedCore;
  private readonly counters: { readonly probe: Probe; readonly counter: EventCounter }[] = [];
  private readonly home: number;
  /** Where its state is now. */
  private state: number;

  constructor(memory: Memory, core: SharedCore) {
    this.memory = memory;
    this.core = core;
    this.home = memory.allocate(STATE.size);
    this.state = this.home;
    this.registers = new Registers(
      memory,
      () => this.state,
      () => this.dropReservation(),
    );
    this.registers.reset();
    resetPredictor(memory.bytes, this.home);
  }

  get lastPc(): number {
    return this.lastBlock?.lastPc ?? this.pc;
  }

  get linkRegister(): number {
    return this.memory.view.getUint32(this.state + STATE.lr, true);
  }

  register(index: number): number {
    return this.registers.gprLow(index);
  }

  run(limit: Cycle): PpuStop | undefined {
    return this.core.run(this, limit);
  }

  pcAt(cycle: Cycle): number {
    return this.lastBlock?.pcAtCycle(cycle) ?? this.pc;
  }

  counter(signal: PpuSignal, edges: boolean): EventCounter {
    const probe = this.core.probe(signal, edges);
    const { view } = this.memory;
    const address = (): number => this.state + probe.offset;
    const arm = (): void => this.arm(probe);
    let threshold = Number.POSITIVE_INFINITY;
    const counter: EventCounter = {
      get total(): number {
        return readInteger(view, address());
      },
      get threshold(): number {
        return threshold;
      },
      set threshold(value: number) {
        threshold = value;
        arm();
      },
      pcAt: (count) => this.lastBlock?.pcAtCount(probe, count, counter.total) ?? this.pc,
    };
    this.counters.push({ probe, counter });
    return counter;
  }

  /** Gives translated code the first threshold among this thread's counters of that signal, which may be none. */
  arm(probe: Probe): void {
    const thresholds = this.counters.filter((held) => held.probe === probe).map(({ counter }) => counter.threshold);
    writeInteger(this.memory.view, this.state + probe.offset + 8, Math.min(Number.MAX_SAFE_INTEGER, ...thresholds));
  }

  /** Translated code has the state's address built in, so the thread that runs brings its state there. */
  moveState(address = this.home): void {
    this.memory.bytes.copyWithin(address, this.state, this.state + STATE.size);
    this.state = address;
  }

  /** Nothing else runs while this thread does, so the memory need only watch its reservation between runs. */
  watchReservation(watch: boolean): void {
    const line = this.memory.view.getUint32(this.state + STATE.reservation, true);
    if (line === 0) return;
    if (watch) this.memory.reservations.reserve(this, line);
    else this.memory.reservations.release(this);
  }

  reservationLost(): void {
    this.memory.view.setUint32(this.state + STATE.reservation, 0, true);
  }

  private dropReservation(): void {
    this.watchReservation(false);
    this.reservationLost();
  }
}
