import { shareOf } from './tables.ts';

const WIDTH = 7;

/** A share as OProfile prints it: seven characters, with no percent sign. */
export function formatShare(count: number, total: number): string {
  return formatPercent(shareOf(count, total));
}

export function formatPercent(value: number, plusSign = ''): string {
  if (value === 0) return '0'.padStart(WIDTH);
  const size = Math.abs(value);
  const digits = size > 0.001 ? fourDecimals(size) : size.toExponential(1).replace(/e-(\d)$/, 'e-0$1');
  const text = `${value < 0 ? '-' : plusSign}${digits}`.padStart(WIDTH);
  return text.startsWith('100.') ? text.slice(0, -1) : text;
}

/** C rounds an exact half to the even digit, and toFixed rounds it up. Only odd 32nds are exact halves here. */
function fourDecimals(value: number): string {
  const isHalf = (value * 32) % 2 === 1;
  return (isHalf ? (Math.round(value * 5000) * 2) / 10_000 : value).toFixed(4);
}
