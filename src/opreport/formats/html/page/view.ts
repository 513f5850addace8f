import type { PageData } from '../page-data.ts';
import { buildTree, type Costs, costsOf, TOP, type Tree } from './costs.ts';

/** What the reader has chosen. */
export interface Choices {
  readonly event: number;
  /** One column of the event, or all of them. */
  readonly column?: number;
  readonly inlined: boolean;
  readonly search: string;
  /** The node that fills the flame graph. */
  readonly zoom: number;
  /** In a comparison, the flame graph takes its widths from the baseline. */
  readonly drawsBaseline: boolean;
  /** A function. */
  readonly selected?: number;
  readonly sortBy: string;
  readonly ascending: boolean;
  readonly rowLimit: number;
}

/** The choices, and the sums that follow from them. */
export interface View extends Choices {
  readonly data: PageData;
  readonly tree: Tree;
  readonly columns: ReadonlySet<number>;
  readonly costs: Costs;
  readonly baseline?: Costs;
  /** By function; absent when nothing is being searched for. */
  readonly matches?: readonly boolean[];
}

export type Choose = (change: Partial<Choices>) => void;

export const ROWS_AT_FIRST = 200;

export function firstChoices(data: PageData): Choices {
  const samples = data.events.map(() => 0);
  const stored = data.sides[0].samples;
  for (let at = 0; at < stored.length; at += 3) samples[data.columns[stored[at + 1]].event] += stored[at + 2];
  return {
    event: samples.indexOf(Math.max(...samples)),
    inlined: true,
    search: '',
    zoom: TOP,
    drawsBaseline: false,
    sortBy: data.sides.length > 1 ? 'Change' : 'Self',
    ascending: false,
    rowLimit: ROWS_AT_FIRST,
  };
}

/** Works out again only what depends on a choice that differs from `earlier`. */
export function viewOf(data: PageData, choices: Choices, earlier?: View): View {
  const tree = earlier?.inlined === choices.inlined ? earlier.tree : buildTree(data, choices.inlined);
  const isChosen = (column: number): boolean =>
    data.columns[column].event === choices.event && (choices.column ?? column) === column;
  const columns = new Set([...data.columns.keys()].filter(isChosen));
  const isUnchanged = earlier?.tree === tree && earlier.event === choices.event && earlier.column === choices.column;
  const [costs, baseline] = isUnchanged
    ? [earlier.costs, earlier.baseline]
    : data.sides.map((side) => costsOf(data, tree, side, columns));
  const isPresent = (index: number): boolean =>
    costs.total[index] + (baseline?.total[index] ?? 0) > 0 || costs.arcs.length > 0;
  const drawn = choices.drawsBaseline && baseline ? baseline : costs;
  // Code without a symbol has neither a name nor source to show.
  const interest = (index: number): number =>
    data.functions[index].kind === 'unnamed' ? Math.min(costs.self[index], 0.5) : costs.self[index];
  const hottest = costs.self.reduce((best, _, index) => (interest(index) > interest(best) ? index : best), 0);
  return {
    ...choices,
    zoom: earlier?.tree === tree && drawn.nodeTotal[choices.zoom] > 0 ? choices.zoom : TOP,
    selected: choices.selected !== undefined && isPresent(choices.selected) ? choices.selected : hottest,
    data,
    tree,
    columns,
    costs,
    baseline,
    matches: matchesOf(data, choices.search),
  };
}

/** C++ names are full of what a regular expression would misread, so the text is a pattern only if no name holds it. */
function matchesOf({ functions }: PageData, search: string): boolean[] | undefined {
  const text = search.trim().toLowerCase();
  if (text === '') return undefined;
  const literal = functions.map(({ name, image }) => name.toLowerCase().includes(text) || image.toLowerCase() === text);
  if (literal.includes(true)) return literal;
  try {
    const pattern = new RegExp(search.trim(), 'i');
    return functions.map(({ name }) => pattern.test(name));
  } catch {
    return literal;
  }
}
