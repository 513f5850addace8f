/**
 * The memory flow controller as the SPU sees it: commands, tag groups, list stalls and atomic updates.
 * CBEA, sections 7.8 (atomic commands), 9.3 (the status of tag groups and lists) and 9.4 (that of atomic commands).
 */
import type { Cycle } from '../../clock.ts';
import { WRITABLE } from '../../memory/layout.ts';
import type { ReservationHolder } from '../../memory/reservations.ts';
import { commandFault, type DmaRequest, type Fault, OPCODE, storageFault } from './dma-command.ts';
import { ATOMIC_CYCLES, type DmaEngine, lineOf } from './dma-engine.ts';
import { DmaQueue, type QueueListener } from './dma-queue.ts';
import { EVENT, type Events } from './events.ts';

const QUEUE_DEPTH = 16;
const NEVER = Number.POSITIVE_INFINITY;
const UPDATE = { now: 0, any: 1, all: 2 };
const ATOMIC_STATUS = { putllcSucceeded: 0, putllcFailed: 1, putlluc: 2, getllar: 4 };

export class Mfc implements QueueListener, ReservationHolder {
  readonly queue: DmaQueue;
  tagMask = 0;
  /** What the channels of these names hold, if anything. */
  tagStatus: number | undefined;
  listStallStatus: number | undefined;
  atomicStatus: number | undefined;
  private update: number | undefined;
  private atomicResult = 0;
  private atomicEndsAt: Cycle = NEVER;
  private readonly engine: DmaEngine;
  private readonly events: Events;
  private readonly wake: () => void;

  constructor(engine: DmaEngine, events: Events, wake: () => void) {
    this.engine = engine;
    this.events = events;
    this.wake = wake;
    this.queue = new DmaQueue(QUEUE_DEPTH, engine, this);
  }

  get nextEvent(): Cycle {
    return Math.min(this.queue.nextEnd, this.atomicEndsAt);
  }

  advance(cycle: Cycle): void {
    this.queue.advance(cycle);
    if (this.atomicEndsAt <= cycle) {
      this.atomicStatus = this.atomicResult;
      this.atomicEndsAt = NEVER;
    }
  }

  /** Memory is checked at once as well as when the bytes move, so that most faults show at the command's own address. */
  command(request: DmaRequest, cycle: Cycle): Fault | undefined {
    const opcode = request.command & 0xffff;
    if (opcode !== OPCODE.getllar && opcode !== OPCODE.putllc && opcode !== OPCODE.putlluc) {
      return this.queue.enqueue(request, cycle, true);
    }
    try {
      this.atomicResult = this.atomic(opcode, request);
    } catch (error) {
      return storageFault(error);
    }
    this.atomicStatus = undefined;
    this.atomicEndsAt = cycle + ATOMIC_CYCLES;
    return undefined;
  }

  requestUpdate(condition: number): Fault | undefined {
    if (condition > UPDATE.all) return commandFault(`tag-status update of kind ${condition}; the kinds are 0, 1 and 2`);
    this.update = condition;
    this.answerUpdate();
    return undefined;
  }

  commandEnded(): void {
    if (this.queue.space === 1) this.events.raise(EVENT.queueSpace);
    this.answerUpdate();
  }

  listStalled(tag: number): void {
    if (this.listStallStatus === undefined) this.events.raise(EVENT.listStall);
    this.listStallStatus = ((this.listStallStatus ?? 0) | (1 << tag)) >>> 0;
  }

  reservationLost(): void {
    this.events.raise(EVENT.reservationLost);
    this.wake();
  }

  dispose(): void {
    this.engine.memory.reservations.release(this);
  }

  private answerUpdate(): void {
    const { update, tagMask } = this;
    if (update === undefined) return;
    const idle = (this.queue.idleTags & tagMask) >>> 0;
    if ((update === UPDATE.any && idle === 0) || (update === UPDATE.all && idle !== tagMask)) return;
    if (this.tagStatus === undefined) this.events.raise(EVENT.tagStatus);
    this.tagStatus = idle;
    this.update = undefined;
  }

  /** It takes effect at once; only its status takes time. */
  private atomic(opcode: number, request: DmaRequest): number {
    const line = lineOf(request);
    const { memory } = this.engine;
    const { reservations } = memory;
    if (opcode === OPCODE.getllar) {
      this.engine.move('get', line);
      reservations.reserve(this, line.effectiveAddress);
      return ATOMIC_STATUS.getllar;
    }
    memory.check(line.effectiveAddress, line.size, WRITABLE);
    const held = reservations.holds(this, line.effectiveAddress);
    if (held || opcode === OPCODE.putllc) reservations.release(this);
    if (held || opcode === OPCODE.putlluc) this.engine.move('put', line);
    if (opcode === OPCODE.putlluc) return ATOMIC_STATUS.putlluc;
    return held ? ATOMIC_STATUS.putllcSucceeded : ATOMIC_STATUS.putllcFailed;
  }
}
