import { basename } from 'node:path';
import { amountName, amountsInWords } from '../../../calls/amounts.ts';
import { signedPoints } from '../../../calls/noise.ts';
import type { Cell, GridColumn, GridRow } from '../../../cli/grid.ts';
import type { CallGraphEntry } from '../../../profile/call-graph.ts';
import { noiseRulesOf, sharedScale } from '../../../profile/difference.ts';
import type { EventGroup } from '../../../profile/event-groups.ts';
import { frameName, hasSeveralPrograms, hasStacks } from '../../../profile/frames.ts';
import { imageName, sortRows } from '../../../profile/ordering.ts';
import type { Profile, ProfileImage } from '../../../profile/profile.ts';
import { CountsByKey, type SymbolRow, shareOf, unfilteredTotalsOf } from '../../../profile/tables.ts';
import type { ReportOptions } from '../../report.ts';
import { amountChangesIn } from '../changes.ts';
import { sumIn, totalIn } from '../events.ts';

/** Without --symbols the tables are an overview. */
const OVERVIEW_ROWS = 20;

export interface TableSection {
  readonly columns: readonly GridColumn[];
  readonly rows: readonly GridRow[];
  readonly note?: string;
}

/** One event of a profile. */
export interface TableSubject {
  readonly profile: Profile;
  readonly group: EventGroup;
  readonly options: ReportOptions;
}

export const numberColumn = (title: string): GridColumn => ({ title, kind: 'number' });
export const SHARE_COLUMNS: readonly GridColumn[] = [
  numberColumn('samples'),
  numberColumn('%'),
  { title: '', kind: 'bar' },
];

export const grouped = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',');
const percent = (count: number, total: number): string => shareOf(count, total).toFixed(2);

export function shareCells(count: number, total: number, fullBar = total): GridRow {
  return [grouped(count), percent(count, total), { value: shareOf(count, fullBar) / 100, colour: 'cyan' }];
}

export function imageSection({ profile, group, options }: TableSubject): TableSection {
  const total = totalIn(group, profile);
  const tally = new CountsByKey<ProfileImage>(profile);
  for (const { location, column, count } of profile.samples) tally.at(location.image)[column] += count;
  const images = [...tally]
    .map(([image, counts]) => ({ image, count: sumIn(group, counts) }))
    .filter(({ count }) => count > 0 && shareOf(count, total) >= (options.threshold ?? 0))
    .sort((a, b) => b.count - a.count);
  return {
    columns: [...SHARE_COLUMNS, { title: 'image', kind: 'name' }],
    ...limited(images, options, 'images', ({ image, count }) => [
      [...shareCells(count, total), imageName(image, options)],
    ]),
  };
}

export function functionSection(subject: TableSubject, graph: readonly CallGraphEntry[]): TableSection {
  const { profile, group, options } = subject;
  const hasTotals = hasStacks(profile) && profile.arcs.length === 0;
  const listed = totalIn(group, profile);
  const total = hasTotals || options.callgraph ? sumIn(group, unfilteredTotalsOf(profile)) : listed;
  const names = nameColumns(subject);
  const summed = <Entry extends SymbolRow>(rows: readonly Entry[]): Entry[] =>
    rows.map((row) => ({ ...row, counts: [sumIn(group, row.counts)] }));
  const reaches = (count: number): boolean => count > 0 && shareOf(count, total) >= (options.threshold ?? 0);

  const callRows = (calls: readonly SymbolRow[], verb: string): GridRow[] =>
    sortRows(summed(calls).filter(({ counts }) => reaches(counts[0]))).map((call) => {
      const cells = [grouped(call.counts[0]), percent(call.counts[0], total), '', ...(hasTotals ? [''] : [])];
      return [...cells, ...names.cells(call, `  ${verb} `)].map((value): Cell => ({ value, colour: 'dim' }));
    });
  const entries = summed(graph).filter((entry) =>
    reaches(options.callgraph ? entry.counts[0] || sumIn(group, entry.inclusive) : entry.counts[0]),
  );
  const { rows, note } = limited(sortRows(entries, options), options, 'functions', (entry) => [
    [
      ...shareCells(entry.counts[0], total),
      ...(hasTotals ? [percent(sumIn(group, entry.inclusive), total)] : []),
      ...names.cells(entry),
    ],
    ...(options.callgraph ? [...callRows(entry.callers, 'from'), ...callRows(entry.callees, 'calls')] : []),
  ]);
  const basis = total > listed && `Shares are of all ${grouped(total)} samples, with those of the symbols left out.`;
  return {
    columns: [...SHARE_COLUMNS, ...(hasTotals ? [numberColumn('total %')] : []), ...names.columns],
    rows,
    note: [note, basis].filter(Boolean).join(' ') || undefined,
  };
}

export function changeSection(subject: TableSubject, baseline: Profile): TableSection {
  const { profile, group, options } = subject;
  const [beforeTotal, afterTotal] = [totalIn(group, baseline), totalIn(group, profile)];
  const names = nameColumns(subject);
  const scale = sharedScale(group, baseline, profile);
  const changes = amountChangesIn(group, baseline, profile).filter(
    ({ before, after }) =>
      Math.max(shareOf(before, beforeTotal), shareOf(after, afterTotal)) >= (options.threshold ?? 0),
  );
  const ordered = options.sort ? sortRows(changes, options) : options.reverseSort ? changes.toReversed() : changes;
  const { rows, note } = limited(ordered, options, 'functions', (change) => {
    const { before, after, points, amount } = change;
    const { isNoise } = amount ?? change;
    const hasGrown = (amount?.change ?? points) > 0;
    const colour = isNoise ? 'dim' : hasGrown ? 'red' : 'green';
    const [name, ...details] = names.cells(change);
    return [
      [
        percent(before, beforeTotal),
        percent(after, afterTotal),
        { value: shareOf(after, afterTotal) / 100, colour: 'cyan' },
        { value: signedPoints(points), colour: amount ? undefined : colour },
        { value: isNoise ? 'noise' : hasGrown ? 'more' : 'less', colour },
        name,
        ...(scale && amount ? [{ value: amountsInWords(scale, amount.before, amount.after), colour } as const] : []),
        ...details,
      ],
    ];
  });
  const [nameColumn, ...detailColumns] = names.columns;
  const basis = scale
    ? `The change is in points of share; more, less and noise go by the function's ${amountName(scale)}.`
    : 'The two sides did not count the same event, so only shares are compared.';
  return {
    columns: [
      numberColumn('before %'),
      numberColumn('after %'),
      { title: '', kind: 'bar' },
      numberColumn('change'),
      numberColumn(''),
      nameColumn,
      ...(scale ? [numberColumn(amountName(scale))] : []),
      ...detailColumns,
    ],
    rows,
    note: [note ?? [], basis, noiseRulesOf([group])].flat().join(' '),
  };
}

function nameColumns({ profile, options }: TableSubject): {
  columns: GridColumn[];
  cells(row: SymbolRow, prefix?: string): string[];
} {
  const details: [title: string, text: (row: SymbolRow) => string][] = [
    ['image', ({ symbol }) => imageName(symbol.image, options)],
  ];
  if (hasSeveralPrograms(profile)) details.push(['program', ({ application }) => imageName(application, options)]);
  if (options.debugInfo) {
    details.unshift([
      'source',
      ({ symbol }) => {
        const start = symbol.description?.position;
        return start ? `${options.longFilenames ? start.file : basename(start.file)}:${start.line}` : '';
      },
    ]);
  }
  return {
    columns: [
      { title: 'function', kind: 'name' },
      ...details.map(([title]): GridColumn => ({ title, kind: 'detail' })),
    ],
    cells: (row, prefix = '') => [prefix + frameName(row.symbol, options), ...details.map(([, text]) => text(row))],
  };
}

export function limited<Item>(
  items: readonly Item[],
  { symbols }: ReportOptions,
  plural: string,
  rowsOf: (item: Item) => GridRow[],
): Pick<TableSection, 'rows' | 'note'> {
  const shown = symbols ? items : items.slice(0, OVERVIEW_ROWS);
  const hidden = items.length - shown.length;
  return {
    rows: shown.flatMap(rowsOf),
    note:
      hidden > 0
        ? `${grouped(hidden)} more ${plural} are not shown; -l lists ${plural === 'threads' || plural === 'waits' ? 'them all' : 'every function'}.`
        : undefined,
  };
}
