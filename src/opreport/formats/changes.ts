import { type AmountChange, type AmountScale, amountChange, amountName, signedAmount } from '../../calls/amounts.ts';
import { type ShareChange, shareChange, signedPoints, WAIT_NOISE_POINTS } from '../../calls/noise.ts';
import { OFF_CPU } from '../../model/timeline.ts';
import { type DifferenceRow, differenceTable, noiseRulesOf, sharedScale } from '../../profile/difference.ts';
import { type EventGroup, eventGroups } from '../../profile/event-groups.ts';
import { frameName } from '../../profile/frames.ts';
import { sortRows } from '../../profile/ordering.ts';
import type { Profile } from '../../profile/profile.ts';
import { sumIn, totalIn } from './events.ts';

const MOST_CHANGES_NAMED = 10;

/** What became of one function's own samples of one event. */
interface FunctionChange extends ShareChange, Pick<DifferenceRow, 'application' | 'symbol' | 'counts'> {
  readonly before: number;
  readonly after: number;
  /** The change in time, or in the event's own count. Absent unless both sides counted the same event. */
  readonly amount?: AmountChange;
}

/** Ordered by share: those beyond the noise first, and among them the largest first. */
export function functionChangesIn(group: EventGroup, baseline: Profile, profile: Profile): FunctionChange[] {
  const beforeTotal = totalIn(group, baseline);
  const afterTotal = totalIn(group, profile);
  const scale = sharedScale(group, baseline, profile);
  const changeInShare = group.event.name === OFF_CPU ? waitShareChange : shareChange;
  return sortRows(differenceTable(baseline, profile))
    .map(({ application, symbol, ...row }) => {
      const before = sumIn(group, row.before);
      const after = sumIn(group, row.after);
      const change = changeInShare(before, beforeTotal, after, afterTotal);
      const amount = scale && amountChange(scale, before, beforeTotal, after, afterTotal);
      return { application, symbol, counts: [after], before, after, amount, ...change };
    })
    .filter(({ before, after }) => before + after > 0)
    .sort((a, b) => Number(a.isNoise) - Number(b.isNoise) || Math.abs(b.points) - Math.abs(a.points));
}

function waitShareChange(...counts: Parameters<typeof shareChange>): ShareChange {
  const { points } = shareChange(...counts);
  return { points, noise: WAIT_NOISE_POINTS, isNoise: Math.abs(points) <= WAIT_NOISE_POINTS };
}

/** Ordered by the absolute change where there is one, and otherwise by share. */
export function amountChangesIn(group: EventGroup, baseline: Profile, profile: Profile): FunctionChange[] {
  const changes = functionChangesIn(group, baseline, profile);
  return changes.sort(({ amount: a }, { amount: b }) => {
    if (!a || !b) return 0;
    return Number(a.isNoise) - Number(b.isNoise) || Math.abs(b.change) - Math.abs(a.change);
  });
}

/** For the formats that have no place for a verdict beside each function. */
export function changeSummaries(baseline: Profile, profile: Profile): string[] {
  const sentences: string[] = [];
  const groups = eventGroups(profile);
  for (const group of groups) {
    sentences.push(`${group.label}: ${summaryOfShares(functionChangesIn(group, baseline, profile))}`);
    const scale = sharedScale(group, baseline, profile);
    if (scale) sentences.push(`${group.label}: ${summaryOfAmounts(amountChangesIn(group, baseline, profile), scale)}`);
  }
  return [...sentences, ...noiseRulesOf(groups)];
}

function summaryOfShares(changes: readonly FunctionChange[]): string {
  const named = changes
    .filter(({ isNoise }) => !isNoise)
    .map(({ symbol, points }) => `${frameName(symbol)} ${signedPoints(points)}`);
  if (named.length === 0) return "every change in a function's share is within sampling noise";
  return `changes in share, in points: ${shortList(named)}; all others are within sampling noise`;
}

function summaryOfAmounts(changes: readonly FunctionChange[], scale: AmountScale): string {
  const named: string[] = [];
  for (const { symbol, amount } of changes) {
    if (amount && !amount.isNoise) named.push(`${frameName(symbol)} ${signedAmount(scale, amount.change)}`);
  }
  if (named.length === 0) return `every change in a function's ${amountName(scale)} is within sampling noise`;
  return `changes in ${amountName(scale)}: ${shortList(named)}; all others are within sampling noise`;
}

function shortList(items: readonly string[]): string {
  const shown = items.slice(0, MOST_CHANGES_NAMED);
  if (items.length > shown.length) shown.push(`${items.length - shown.length} more`);
  return shown.join(', ');
}
