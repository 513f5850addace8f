import { amountChange, amountsInWords, signedAmount } from '../../calls/amounts.ts';
import { shareChange, signedPoints, WAIT_NOISE_POINTS } from '../../calls/noise.ts';
import { shareAndAmount } from './figures.ts';
import type { Measure } from './measures.ts';
import type { Scene } from './scene.ts';

/** How an amount, or failing that a share, moved from the baseline to the profile. */
export interface ChangeFigure {
  readonly trend: 'more' | 'less' | 'noise';
  /** Of the change, for sorting. */
  readonly size: number;
  readonly brief: string;
  readonly words: string;
}

export function verdictOf(measure: Measure, ...amounts: Parameters<typeof shareChange>): ChangeFigure {
  const { points, noise, isNoise } = shareChange(...amounts);
  const signed = signedPoints(points);
  const { scale } = measure;
  if (scale) {
    const amount = amountChange(scale, ...amounts);
    const change = signedAmount(scale, amount.change);
    const side = amount.isNoise ? 'within' : 'beyond';
    const isBySampling = !scale.isWait && scale.least === undefined;
    const chance = isBySampling ? `, ${side} sampling noise (±${amountsInWords(scale, amount.noise)})` : '';
    return {
      trend: amount.isNoise ? 'noise' : amount.change > 0 ? 'more' : 'less',
      size: Math.abs(amount.change),
      brief: amount.isNoise && isBySampling ? `${change} noise` : change,
      words: `${amountsInWords(scale, amount.before, amount.after)}, ${change}${chance}; ${signed} points of share`,
    };
  }
  const size = Math.abs(points);
  const direction = points > 0 ? 'more' : 'less';
  if (measure.kind !== 'samples') {
    const trend = size <= WAIT_NOISE_POINTS ? 'noise' : direction;
    return { trend, size, brief: signed, words: `${signed} points` };
  }
  return {
    trend: isNoise ? 'noise' : direction,
    size,
    brief: isNoise ? `${signed} noise` : signed,
    words: `${signed} points, ${isNoise ? 'within' : 'beyond'} sampling noise (±${noise.toFixed(2)})`,
  };
}

type Figure = 'nodeSelf' | 'nodeTotal' | 'self' | 'total';

/** In a comparison, what became of a node's or a function's cost. Every panel takes its verdicts from here. */
export function verdictOn(
  { measure, costs, baseline }: Scene,
  figure: Figure,
  index: number,
): ChangeFigure | undefined {
  return baseline && verdictOf(measure, baseline[figure][index], baseline.all, costs[figure][index], costs.all);
}

export function costInWords(scene: Scene, figure: Figure, index: number): string {
  const { measure, costs, baseline } = scene;
  const now = shareAndAmount(costs[figure][index], costs.all, measure);
  if (!baseline) return now;
  const before = shareAndAmount(baseline[figure][index], baseline.all, measure, 1);
  return `${before} → ${now}: ${verdictOn(scene, figure, index)?.words}`;
}
