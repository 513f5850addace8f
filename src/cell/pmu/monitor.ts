import type { PpuView } from '../machine/hardware-thread.ts';
import type { MachineObserver } from '../machine/machine.ts';
import type { SpuView } from '../machine/physical-spu.ts';
import { PpuSampler } from './ppu-sampler.ts';
import type { Recording } from './recording.ts';
import { SpuSampler } from './spu-sampler.ts';

/** The performance monitors of all nodes. They know nothing of instructions: they see PCs, counters and the clock. */
export class PerformanceMonitor implements MachineObserver {
  private readonly ppus: PpuSampler;
  private readonly spus: SpuSampler | undefined;

  constructor(recording: Recording) {
    this.ppus = new PpuSampler(recording);
    if (recording.events.some(({ source }) => source.side === 'spu')) this.spus = new SpuSampler(recording);
  }

  ppuAttached(ppu: PpuView): void {
    this.ppus.attach(ppu);
  }

  ppuAdvanced(ppu: PpuView): void {
    this.ppus.collect(ppu);
  }

  spuStarted(spu: SpuView): void {
    this.spus?.start(spu);
  }

  spuAdvanced(spu: SpuView): void {
    this.spus?.collect(spu);
  }

  hostTurn(): void {
    this.spus?.deliver();
  }

  /** Stores what is still in the buffers, and logs the totals. */
  finish(): void {
    this.ppus.finish();
    this.spus?.finish();
  }
}
