import { type ShareChange, signedPoints } from '../../noise.ts';
import type { PageEvent } from '../page-data.ts';
import { element } from './dom.ts';

export const grouped = (count: number): string => count.toLocaleString('en-US');

export function percent(count: number, total: number): string {
  const share = total === 0 ? 0 : (100 * count) / total;
  return count > 0 && share < 0.05 ? '<0.1%' : `${share.toFixed(1)}%`;
}

export const samplesAndShare = (count: number, total: number): string =>
  `${percent(count, total)} (${grouped(count)} ${count === 1 ? 'sample' : 'samples'})`;

/** What `amount` of an event's units comes to, in words. */
export function measured(amount: number, { unit }: PageEvent): string {
  const rounded = (value: number): string => String(Number(value.toPrecision(3)));
  if (unit === 'nanoseconds') return amount < 1e9 ? `${rounded(amount / 1e6)} ms` : `${rounded(amount / 1e9)} s`;
  return `${amount.toLocaleString('en-US', { notation: 'compact', compactDisplay: 'long', maximumSignificantDigits: 3 })} ${unit}`;
}

/** A share, over a bar as wide as it is. */
export function shareCell(count: number, total: number): HTMLTableCellElement {
  const title = `${grouped(count)} samples`;
  const cell = element('td', { className: 'number share', title }, count > 0 && percent(count, total));
  cell.style.setProperty('--share', `${total === 0 ? 0 : (100 * count) / total}%`);
  return cell;
}

export const trendOf = ({ isNoise, points }: ShareChange): string => (isNoise ? 'noise' : points > 0 ? 'more' : 'less');

export function changeInWords(change: ShareChange): string {
  return `${signedPoints(change.points)} points, ${change.isNoise ? 'within' : 'beyond'} sampling noise (±${change.noise.toFixed(2)})`;
}
