import { element, filled, panel } from './dom.ts';
import { measured, percent, samplesAndShare } from './numbers.ts';
import type { Choose, View } from './view.ts';

/** The page's style has a colour for each. */
const NAMED_FUNCTIONS = 6;

/** A bar for each SPU, CPU or thread of the event, divided among its hottest functions. */
export function load(view: View, choose: Choose): HTMLElement | undefined {
  const { data, tree, event } = view;
  const units = new Map<number, Map<number, number>>();
  for (const [index, column] of data.columns.entries())
    if (column.event === event && column.unit) units.set(index, new Map());
  if (units.size < 2) return undefined;

  const overall = new Map<number, number>();
  const { samples, periods } = data.sides[0];
  for (let at = 0; at < samples.length; at += 3) {
    const [index, unit] = [tree.functions[tree.shownAs[samples[at]]], units.get(samples[at + 1])];
    for (const sums of unit ? [unit, overall] : []) sums.set(index, (sums.get(index) ?? 0) + samples[at + 2]);
  }
  const sumOf = (sums: ReadonlyMap<number, number>): number => [...sums.values()].reduce((a, b) => a + b, 0);
  const hottest = [...overall]
    .sort(([, a], [, b]) => b - a)
    .slice(0, NAMED_FUNCTIONS)
    .map(([index]) => index);
  const names = [...hottest.map((index) => data.functions[index].name), 'other'];
  const busiest = [...units.values()].reduce((most, sums) => Math.max(most, sumOf(sums)), 1);
  const all = sumOf(overall);

  const rows = [...units].map(([column, sums]) => {
    const total = sumOf(sums);
    const counts = hottest.map((index) => sums.get(index) ?? 0);
    const parts = [...counts, total - counts.reduce((a, b) => a + b, 0)].map((count, rank) => {
      const part = element('span', {
        className: `rank-${rank}`,
        title: `${names[rank]}: ${samplesAndShare(count, total)}`,
      });
      part.style.width = `${(100 * count) / busiest}%`;
      return part;
    });
    const isChosen = view.column === column;
    return element(
      'button',
      {
        className: 'unit',
        ariaPressed: String(isChosen),
        onclick: () => choose({ column: isChosen ? undefined : column }),
      },
      element('span', {}, data.columns[column].unit),
      element('span', { className: 'track' }, ...parts),
      element('span', { className: 'number' }, percent(total, all)),
      element(
        'span',
        { className: 'number hint' },
        periods[event] > 0 && measured(total * periods[event], data.events[event]),
      ),
    );
  });
  const keys = names
    .slice(0, overall.size)
    .map((name, rank) => element('span', {}, element('i', { className: `rank-${rank}` }), name));
  const hint =
    view.column === undefined ? 'Click a row to see it alone' : `Showing ${data.columns[view.column].unit} alone`;
  const bars = filled(element('div', { className: 'scroll' }), rows);
  return panel(
    'load',
    view.baseline ? 'Load after' : 'Load',
    hint,
    bars,
    element('p', { className: 'legend' }, ...keys),
  );
}
