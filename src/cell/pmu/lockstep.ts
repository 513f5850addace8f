import type { SampleSink } from '../../model/backend.ts';
import type { CellMachine } from '../machine/machine.ts';
import { SpuTicker } from './spu-ticker.ts';

const INSTRUCTIONS = 0x1_0000;
/** An instruction that should have had this many samples, and had under a quarter of them, was not just unlucky. */
const CONVINCING = 24;
const SHARE_WORTH_SAYING = 0.05;

/**
 * The LFSR's period is exact, so in a loop whose length shares a factor with it, samples keep falling on the same few
 * instructions. Looking at the SPUs at a prime period as well shows when that has happened.
 */
export class LockstepCheck {
  readonly ticker: SpuTicker;
  private readonly primePeriod: number;
  private readonly sampled = new Uint32Array(INSTRUCTIONS);
  private readonly control = new Uint32Array(INSTRUCTIONS);
  private lost = 0;

  constructor(machine: CellMachine, period: number) {
    this.primePeriod = primeNear(period);
    this.ticker = new SpuTicker(machine, this.primePeriod, (cycle) => {
      for (const { context } of machine.spus) if (context) this.control[context.core.pcAt(cycle) / 4]++;
    });
  }

  noteSample(pc: number): void {
    this.sampled[pc / 4]++;
  }

  /** A sample that never reached the session is not misplaced in it. */
  noteLoss(): void {
    this.lost++;
  }

  report(sink: SampleSink): void {
    let total = 0;
    let missed = 0;
    this.control.forEach((due, index) => {
      total += due;
      if (due >= CONVINCING && 4 * this.sampled[index] < due) missed += due - this.sampled[index];
    });
    if (missed <= SHARE_WORTH_SAYING * total) return;
    const taken = this.sampled.reduce((sum, samples) => sum + samples, 0);
    const misplaced = Math.round((missed / total) * (taken - this.lost));
    const cause = 'or so SPU_CYCLES samples fell on the wrong instructions because the period kept step with a loop';
    sink.shortfall({ kind: 'degraded', cause: `${cause} (use -e SPU_CYCLES:${this.primePeriod})` }, misplaced);
  }
}

/** The next prime; or the one before, where the next would be too long for the LFSR. */
function primeNear(period: number): number {
  const direction = period > 16_000_000 ? -1 : 1;
  for (let candidate = period; ; candidate += direction) {
    let divisor = 2;
    while (divisor * divisor <= candidate && candidate % divisor !== 0) divisor++;
    if (divisor * divisor > candidate) return candidate;
  }
}
