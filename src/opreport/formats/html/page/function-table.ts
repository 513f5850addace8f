import { NOISE_RULE, signedPoints } from '../../noise.ts';
import { type Costs, changeOf } from './costs.ts';
import { element, filled, panel } from './dom.ts';
import { changeInWords, grouped, shareCell, trendOf } from './numbers.ts';
import { type Choose, ROWS_AT_FIRST, type View } from './view.ts';

/** Any change beyond the noise sorts above any within it. */
const BEYOND_NOISE = 1000;

interface TableColumn {
  readonly title: string;
  readonly className: 'number' | 'name' | 'image';
  readonly explanation?: string;
  sortKey(index: number): number | string;
  cell(index: number): HTMLTableCellElement;
}

export function functionTable(view: View, choose: Choose): HTMLElement {
  const { data, costs, baseline, matches, rowLimit } = view;
  const columns = columnsOf(view);
  const { sortKey } = columns.find(({ title }) => title === view.sortBy) ?? columns[0];
  const callers = new Set(costs.arcs.map(([caller]) => caller));
  const hasSamples = (index: number): boolean =>
    costs.total[index] + (baseline?.total[index] ?? 0) > 0 || callers.has(index);
  const listed = [...data.functions.keys()]
    .filter((index) => hasSamples(index) && data.functions[index].kind !== 'program' && (matches?.[index] ?? true))
    .map((index) => ({ index, key: sortKey(index) }))
    .sort((a, b) =>
      a.key === b.key ? costs.total[b.index] - costs.total[a.index] : a.key < b.key === view.ascending ? -1 : 1,
    );

  const headings = columns.map(({ title, className, explanation = '' }) => {
    const isSorted = title === view.sortBy;
    const onclick = (): void =>
      choose({ sortBy: title, ascending: isSorted ? !view.ascending : className !== 'number' });
    const ariaSort = isSorted ? (view.ascending ? 'ascending' : 'descending') : null;
    return element('th', { className, ariaSort, onclick, title: explanation }, element('button', {}, title));
  });
  const rows = listed.slice(0, rowLimit).map(({ index }) => {
    const properties = {
      className: index === view.selected ? 'selected' : '',
      onclick: () => choose({ selected: index }),
    };
    return element('tr', properties, ...columns.map(({ cell }) => cell(index)));
  });
  const table = element(
    'table',
    {},
    element('thead', {}, element('tr', {}, ...headings)),
    filled(element('tbody'), rows),
  );
  const showMore = (): void => choose({ rowLimit: rowLimit + 5 * ROWS_AT_FIRST });
  const more =
    listed.length > rowLimit && element('button', { className: 'plain more', onclick: showMore }, 'Show more');
  const count = `${grouped(listed.length)}${matches ? ' matching' : ''}`;
  return panel('functions', 'Functions', count, element('div', { className: 'scroll' }, table, more));
}

/** A function's name as a cell, in every table. It is a button so that the keyboard reaches its row. */
export function nameCell({ data }: View, index: number): HTMLTableCellElement {
  const { name, kind, image } = data.functions[index];
  const mark = kind === 'inlined' && element('span', { className: 'tag' }, 'inlined');
  return element('td', { className: 'name', title: `${name}\n${image}` }, element('button', {}, name), mark);
}

function columnsOf(view: View): TableColumn[] {
  const { data, costs, baseline } = view;
  const share = (title: string, side: Costs, measure: 'self' | 'total', explanation: string): TableColumn => ({
    title,
    className: 'number',
    explanation,
    sortKey: (index) => side[measure][index],
    cell: (index) => shareCell(side[measure][index], side.all),
  });
  const change = (title: string, before: Costs, measure: 'self' | 'total'): TableColumn => ({
    title,
    className: 'number',
    explanation: `The change in the ${measure} share, in points. ${NOISE_RULE}`,
    sortKey(index) {
      const { points, isNoise } = changeOf(before, costs, measure, index);
      return Math.abs(points) + (isNoise ? 0 : BEYOND_NOISE);
    },
    cell(index) {
      const moved = changeOf(before, costs, measure, index);
      const text = `${signedPoints(moved.points)}${moved.isNoise ? ' noise' : ''}`;
      const hasSamples = before[measure][index] + costs[measure][index] > 0;
      return element('td', { className: `number ${trendOf(moved)}`, title: changeInWords(moved) }, hasSamples && text);
    },
  });
  const own = 'Samples in the function itself';
  const withCalls = share('Total', costs, 'total', 'Samples in the function and in all that it called');
  const samples: TableColumn = {
    ...share('Samples', costs, 'self', own),
    cell: (index) => element('td', { className: 'number' }, costs.self[index] > 0 && grouped(costs.self[index])),
  };
  const numbers = baseline
    ? [share('Before', baseline, 'self', own), share('After', costs, 'self', own), change('Change', baseline, 'self')]
    : [samples, share('Self', costs, 'self', own)];
  const totals = !data.hasStacks ? [] : baseline ? [change('Total change', baseline, 'total')] : [withCalls];
  const text = (title: string, className: 'name' | 'image', cell: TableColumn['cell']): TableColumn => {
    return { title, className, sortKey: (index) => data.functions[index][className].toLowerCase(), cell };
  };
  const imageCell = (index: number): HTMLTableCellElement => {
    const { image } = data.functions[index];
    return element('td', { className: 'image', title: image }, image);
  };
  const image = baseline && data.hasStacks ? [] : [text('Image', 'image', imageCell)];
  return [...numbers, ...totals, text('Function', 'name', (index) => nameCell(view, index)), ...image];
}
