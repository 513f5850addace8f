import type { Frame, Location, Profile, ProfileSample, ProfileSymbol } from './profile.ts';

/** A function, reached by one chain of calls. */
export interface CallNode {
  readonly symbol: ProfileSymbol;
  /** Samples in the function itself. */
  readonly self: number;
  /** With those in all that it called. */
  readonly total: number;
  /** In no particular order. */
  readonly children: readonly CallNode[];
}

interface GrowingNode {
  readonly symbol: ProfileSymbol;
  readonly parent: GrowingNode | undefined;
  self: number;
  total: number;
  children: GrowingNode[];
  index?: Map<ProfileSymbol, GrowingNode>;
}

/** Most functions call few others, and searching a short list beats building a Map for each. */
const MOST_UNINDEXED_CHILDREN = 12;

/**
 * The outermost functions of `samples`, with all below them. The counts add up, so pass the samples of one event.
 * With `inlined`, inlined functions get nodes too. Takes time in proportion to the distinct frames. A tree can be
 * thousands of calls deep: use `walkCallTree`, not recursion.
 */
export function callTree(
  profile: Profile,
  samples: readonly ProfileSample[],
  { inlined = false }: { readonly inlined?: boolean } = {},
): readonly CallNode[] {
  const top: Pick<GrowingNode, 'children' | 'index'> = { children: [] };
  const nodes: GrowingNode[] = [];

  const childOf = (parent: GrowingNode | undefined, symbol: ProfileSymbol): GrowingNode => {
    // One stripped function calling another is not known to be recursion.
    if (symbol.kind === 'unnamed' && parent?.symbol === symbol) return parent;
    const holder = parent ?? top;
    const known = holder.index ? holder.index.get(symbol) : holder.children.find((child) => child.symbol === symbol);
    if (known) return known;
    const node: GrowingNode = { symbol, parent, self: 0, total: 0, children: [], index: undefined };
    nodes.push(node);
    // An array that is pushed to reserves room for 16 more, and most nodes have one child.
    if (holder.children.length === 0) holder.children = [node];
    else holder.children.push(node);
    if (holder.index) holder.index.set(symbol, node);
    else if (holder.children.length > MOST_UNINDEXED_CHILDREN) {
      holder.index = new Map(holder.children.map((child) => [child.symbol, child]));
    }
    return node;
  };
  const enter = (parent: GrowingNode | undefined, location: Location): GrowingNode => {
    let node = childOf(parent, location.symbol);
    if (inlined && location.inlined.length > 0) {
      for (const { symbol } of profile.functionsAt(location).slice(1)) node = childOf(node, symbol);
    }
    return node;
  };

  const nodeOfFrame = new Map<Frame, GrowingNode>();
  const unvisited: Frame[] = [];
  for (const { callers, location, count } of samples) {
    let node: GrowingNode | undefined;
    for (let frame = callers; frame && !node; frame = frame.caller) {
      node = nodeOfFrame.get(frame);
      if (!node) unvisited.push(frame);
    }
    for (let frame = unvisited.pop(); frame; frame = unvisited.pop()) {
      node = enter(node, frame.location);
      nodeOfFrame.set(frame, node);
    }
    enter(node, location).self += count;
  }

  for (const node of nodes.reverse()) {
    node.total += node.self;
    if (node.parent) node.parent.total += node.total;
  }
  return top.children;
}

/** Depth first. `path` ends with the node that is being entered or left. */
export function walkCallTree(
  roots: readonly CallNode[],
  enter: (node: CallNode, path: readonly CallNode[]) => void,
  leave?: (node: CallNode, path: readonly CallNode[]) => void,
): void {
  const path: CallNode[] = [];
  const nextChild = [0];
  while (nextChild.length > 0) {
    const parent = path.at(-1);
    const node = (parent?.children ?? roots)[nextChild[path.length]++];
    if (node) {
      path.push(node);
      nextChild.push(0);
      enter(node, path);
    } else {
      if (parent) leave?.(parent, path);
      path.pop();
      nextChild.pop();
    }
  }
}
