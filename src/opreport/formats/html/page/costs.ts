import { type ShareChange, shareChange } from '../../noise.ts';
import { NO_NODE, type PageData, type PageSide } from '../page-data.ts';

/** The call tree as it is shown. Node 0 stands above the outermost functions, and a node comes after its parent. */
export interface Tree {
  readonly parents: readonly number[];
  readonly functions: readonly number[];
  /** In the order of their names. */
  readonly children: readonly (readonly number[])[];
  /** For each node of the page's data, the node that its samples count for. */
  readonly shownAs: readonly number[];
}

export const TOP = 0;

/** One side's samples in the chosen columns. */
export interface Costs {
  readonly all: number;
  readonly nodeTotal: Float64Array;
  /** By function. A total counts a sample once, however often the function is on its stack. */
  readonly self: Float64Array;
  readonly total: Float64Array;
  readonly arcs: PageSide['arcs'];
}

/** Without `inlined`, the samples of an inlined function go to the function that holds its code. */
export function buildTree(data: PageData, inlined: boolean): Tree {
  const [parents, functions, shownAs]: number[][] = [[NO_NODE], [NO_NODE], []];
  const children: number[][] = [[]];
  const known = new Map<number, number>();
  for (const [node, index] of data.nodeFunctions.entries()) {
    const parent = data.parents[node] === NO_NODE ? TOP : shownAs[data.parents[node]];
    const key = parent * data.functions.length + index;
    let shown = !inlined && data.functions[index].kind === 'inlined' ? parent : known.get(key);
    if (shown === undefined) {
      shown = parents.push(parent) - 1;
      functions.push(index);
      children.push([]);
      children[parent].push(shown);
      known.set(key, shown);
    }
    shownAs.push(shown);
  }
  const nameOf = (node: number): string => data.functions[functions[node]].name;
  for (const siblings of children) siblings.sort((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1));
  return { parents, functions, children, shownAs };
}

export function costsOf(data: PageData, tree: Tree, side: PageSide, columns: ReadonlySet<number>): Costs {
  const nodeTotal = new Float64Array(tree.parents.length);
  const [self, total] = [0, 0].map(() => new Float64Array(data.functions.length));
  for (let at = 0; at < side.samples.length; at += 3) {
    if (!columns.has(side.samples[at + 1])) continue;
    const [node, count] = [tree.shownAs[side.samples[at]], side.samples[at + 2]];
    nodeTotal[node] += count;
    self[tree.functions[node]] += count;
  }
  for (let node = nodeTotal.length - 1; node > TOP; node--) nodeTotal[tree.parents[node]] += nodeTotal[node];
  for (const [index, count] of sumOutermost(tree, nodeTotal, (node) => tree.functions[node])) total[index] = count;
  return { all: nodeTotal[TOP], nodeTotal, self, total, arcs: side.arcs.filter(([, , column]) => columns.has(column)) };
}

/** Samples by the key of their nodes. Where a stack has one key several times, only the outermost counts. */
export function sumOutermost(
  tree: Tree,
  nodeTotal: Float64Array,
  keyOf: (node: number) => number | undefined,
): Map<number, number> {
  const sums = new Map<number, number>();
  const onPath = new Set<number>();
  // A negative entry takes its key off the path again. Stacks can be deeper than the browser's.
  const pending = [...tree.children[TOP]];
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    if (node < 0) onPath.delete(~node);
    if (node < 0 || nodeTotal[node] === 0) continue;
    const key = keyOf(node);
    if (key !== undefined && !onPath.has(key)) {
      sums.set(key, (sums.get(key) ?? 0) + nodeTotal[node]);
      onPath.add(key);
      pending.push(~key);
    }
    for (const child of tree.children[node]) pending.push(child);
  }
  return sums;
}

/** The functions that call `index`, or that it calls, each with the samples that pass through that call. */
export function callsOf(
  tree: Tree,
  costs: Costs,
  index: number,
  direction: 'callers' | 'callees',
): Map<number, number> {
  const otherEnd = (caller: number, callee: number): number | undefined => {
    const [own, other] = direction === 'callers' ? [callee, caller] : [caller, callee];
    return own === index && other !== NO_NODE ? other : undefined;
  };
  const calls = sumOutermost(tree, costs.nodeTotal, (node) =>
    otherEnd(tree.functions[tree.parents[node]], tree.functions[node]),
  );
  for (const [caller, callee, , count] of costs.arcs) {
    const other = otherEnd(caller, callee);
    if (other !== undefined) calls.set(other, (calls.get(other) ?? 0) + count);
  }
  return calls;
}

export function changeOf(
  before: Costs,
  after: Costs,
  measure: 'nodeTotal' | 'self' | 'total',
  index: number,
): ShareChange {
  return shareChange(before[measure][index], before.all, after[measure][index], after.all);
}
