/** An SPU as the PPU and other SPUs see it: mailboxes, signals and the proxy DMA queue. `cycle` is the caller's time. */
import type { Cycle } from '../clock.ts';
import type { SpuExit } from '../core.ts';
import { DMA_KINDS, type DmaRequest } from './channels/dma-command.ts';
import type { DmaEngine } from './channels/dma-engine.ts';
import { DmaQueue } from './channels/dma-queue.ts';
import { EVENT, type Events } from './channels/events.ts';

const INBOUND_DEPTH = 4;
const PROXY_DEPTH = 8;

export class ProblemState {
  /** A mailbox filled or drained, or a proxy command ended. */
  onChange: (cycle: Cycle) => void = () => {};
  /** Whether a write to each signal is ORed in, rather than replacing it. */
  readonly signalOrMode = [false, false];

  /** The SPU's ends, for its channels. */
  readonly inbound: number[] = [];
  readonly outbound: number[] = [];
  readonly interrupt: number[] = [];
  readonly signals: (number | undefined)[] = [undefined, undefined];
  readonly proxy: DmaQueue;

  private readonly events: Events;
  private readonly wake: (cycle: Cycle) => void;

  constructor(engine: DmaEngine, events: Events, wake: (cycle: Cycle) => void) {
    this.events = events;
    this.wake = wake;
    this.proxy = new DmaQueue(PROXY_DEPTH, engine, {
      commandEnded: (cycle) => this.onChange(cycle),
      listStalled: () => {},
    });
  }

  get outboundCount(): number {
    return this.outbound.length;
  }

  get interruptCount(): number {
    return this.interrupt.length;
  }

  get inboundSpace(): number {
    return INBOUND_DEPTH - this.inbound.length;
  }

  get dmaSpace(): number {
    return this.proxy.space;
  }

  /** A bit for each tag that has no proxy command outstanding. */
  get idleDmaTags(): number {
    return this.proxy.idleTags;
  }

  readOutbound(cycle: Cycle): number | undefined {
    return this.drain(this.outbound, EVENT.outboundMailboxFree, cycle);
  }

  readInterrupt(cycle: Cycle): number | undefined {
    return this.drain(this.interrupt, EVENT.interruptMailboxFree, cycle);
  }

  /** When the mailbox is full, this replaces its last entry, as on the hardware. */
  writeInbound(value: number, cycle: Cycle): void {
    if (this.inbound.length === 0) this.events.raise(EVENT.inboundMailbox);
    this.inbound[Math.min(this.inbound.length, INBOUND_DEPTH - 1)] = value >>> 0;
    this.wake(cycle);
  }

  writeSignal(index: number, value: number, cycle: Cycle): void {
    const before = this.signals[index];
    if (before === undefined) this.events.raise(index === 0 ? EVENT.signal1 : EVENT.signal2);
    this.signals[index] = (value | (this.signalOrMode[index] ? (before ?? 0) : 0)) >>> 0;
    this.wake(cycle);
  }

  peekSignal(index: number): number {
    return this.signals[index] ?? 0;
  }

  enqueueDma(request: DmaRequest, cycle: Cycle): 'accepted' | 'full' | 'invalid' {
    if (this.proxy.space === 0) return 'full';
    const kind = DMA_KINDS.get(request.command & 0xffff);
    if (kind?.list || kind?.line || this.proxy.enqueue(request, cycle, false)) return 'invalid';
    this.wake(cycle);
    return 'accepted';
  }

  /** The fault of a proxy command. Unless it is taken here, the SPU's next run gives it. */
  takeFault(): SpuExit | undefined {
    return this.proxy.takeFault();
  }

  private drain(mailbox: number[], event: number, cycle: Cycle): number | undefined {
    const value = mailbox.pop();
    if (value !== undefined) {
      this.events.raise(event);
      this.wake(cycle);
    }
    return value;
  }
}
