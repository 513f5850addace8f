import type { CheckedCellEvent } from '../../events/cell-check.ts';
import type { SpuSignal } from '../../events/cell-signals.ts';
import type { EventCounter, SpuCore } from '../core.ts';
import type { PpuView } from './hardware-thread.ts';
import { SPUS_PER_NODE } from './physical-spu.ts';

/** What counts an event on this hardware thread, and how many of its counts make one event. */
export function ppuEventCounter(
  ppu: PpuView,
  { source, edges }: CheckedCellEvent,
): { counter: EventCounter; per: number } | undefined {
  if (source.side !== 'ppu' || (source.thread ?? ppu.index % 2) !== ppu.index % 2) return undefined;
  const counter = source.signal === 'cycles' ? ppu.busyCycles : ppu.core.counter(source.signal, edges);
  return { counter, per: source.per ?? 1 };
}

/** The signal of an event that SPU cores count. SPU_CYCLES is not one: the clock counts it. */
export function spuSignalOf({ source }: CheckedCellEvent): SpuSignal | undefined {
  return source.side === 'spu' && source.signal !== 'cycles' ? source.signal : undefined;
}

export function spuEventCounter(core: SpuCore, checked: CheckedCellEvent): EventCounter | undefined {
  const signal = spuSignalOf(checked);
  return signal && core.counter(signal, checked.edges, checked.inverted);
}

export function appliesToSpu({ onlySpu }: CheckedCellEvent, spu: number): boolean {
  return onlySpu === undefined || onlySpu === spu % SPUS_PER_NODE;
}
