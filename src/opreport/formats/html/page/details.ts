import type { SourceExcerpt, SourceLine } from '../page-data.ts';
import { callsOf, changeOf } from './costs.ts';
import { element, filled, panel } from './dom.ts';
import { nameCell } from './function-table.ts';
import { changeInWords, percent, samplesAndShare, shareCell } from './numbers.ts';
import type { Choose, View } from './view.ts';

const MOST_CALLS = 100;

/** The selected function: its cost, callers, callees and source. */
export function details(view: View, choose: Choose): HTMLElement {
  const { data, costs, baseline, selected = 0 } = view;
  const { name, image, kind, source } = data.functions[selected];
  const amounts = (['self', 'total'] as const).slice(0, data.hasStacks ? 2 : 1).map((measure) => {
    const now = samplesAndShare(costs[measure][selected], costs.all);
    const text = baseline
      ? `${percent(baseline[measure][selected], baseline.all)} → ${now}: ${changeInWords(changeOf(baseline, costs, measure, selected))}`
      : now;
    return element('span', {}, element('b', {}, measure === 'self' ? 'Self ' : 'Total '), text);
  });
  const hasCalls = data.hasStacks || costs.arcs.length > 0;
  const noSource =
    kind === 'function' || kind === 'inlined'
      ? 'No source here: it is included for hot functions that were built with -g.'
      : '';
  const body = element(
    'div',
    { className: 'scroll' },
    element('p', { className: 'amounts' }, ...amounts),
    hasCalls && element('div', { className: 'calls' }, calls(view, 'callers', choose), calls(view, 'callees', choose)),
    ...(source?.map((excerpt) => listing(excerpt, view)) ?? [element('p', { className: 'hint' }, noSource)]),
  );
  return panel('details', name, kind === 'inlined' ? `inlined, in ${image}` : image, body);
}

function calls(view: View, direction: 'callers' | 'callees', choose: Choose): HTMLElement {
  const { data, tree, costs, selected = 0 } = view;
  const found = [...callsOf(tree, costs, selected, direction)].filter(
    ([index]) => data.functions[index].kind !== 'program',
  );
  const rows = found
    .sort(([, a], [, b]) => b - a)
    .slice(0, MOST_CALLS)
    .map(([index, count]) =>
      element('tr', { onclick: () => choose({ selected: index }) }, shareCell(count, costs.all), nameCell(view, index)),
    );
  const title = direction === 'callers' ? 'Callers' : 'Callees';
  const extent =
    found.length > rows.length ? `the largest ${rows.length} of ${found.length}` : rows.length === 0 && 'none';
  const heading = element('h3', {}, title, element('span', { className: 'hint' }, extent));
  return element(
    'div',
    { id: direction },
    heading,
    element('div', { className: 'list' }, filled(element('table'), rows)),
  );
}

function listing({ file, warning, lines }: SourceExcerpt, { columns, costs, baseline }: View): HTMLElement {
  const sum = ({ costs = [] }: SourceLine, field: 1 | 2): number =>
    costs.reduce((total, cost) => total + (columns.has(cost[0]) ? cost[field] : 0), 0);
  const hottest = lines.reduce((most, line) => Math.max(most, sum(line, 2)), 1);
  const rows = lines.map((line, index) => {
    const amount = (field: 1 | 2): HTMLElement => {
      const count = sum(line, field);
      return element('td', { className: 'number', title: `${count} samples` }, count > 0 && percent(count, costs.all));
    };
    const followsGap = index > 0 && line.number > lines[index - 1].number + 1;
    const cells = [
      element('td', { className: 'line' }, String(line.number)),
      element('td', { className: 'text' }, line.text),
    ];
    const row = element('tr', { className: followsGap ? 'gap' : '' }, amount(1), amount(2), ...cells);
    row.style.setProperty('--heat', String(Math.sqrt(sum(line, 2) / hottest)));
    return row;
  });
  const headings = ['Self', 'Total', '', ''].map((title) => element('th', { className: 'number' }, title));
  return element(
    'div',
    { className: 'source' },
    element(
      'h3',
      {},
      file,
      element('span', { className: warning ? 'warning' : 'hint' }, warning ?? (baseline && 'after')),
    ),
    element('table', {}, element('thead', {}, element('tr', {}, ...headings)), filled(element('tbody'), rows)),
  );
}
