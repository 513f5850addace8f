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

  const nodeOfFrame = new Map<Frame['id'], GrowingNode>();
  const unvisited: Frame[] = [];
  for (const { callers, location, count } of samples) {
    let node: GrowingNode | undefined;
    for (let frame = callers; frame && !node; frame = frame.caller) {
      node = nodeOfFrame.get(frame.id);
      if (!node) unvisited.push(frame);
    }
    for (let frame = unvisited.pop(); frame; frame = unvisited.pop()) {
      node = enter(node, frame.location);
      nodeOfFrame.set(frame.id, node);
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
  // Each entered node lies under its children here, and is left when it comes to the top again.
  const pending = roots.toReversed();
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (path.length > 0 && path[path.length - 1] === node) {
      leave?.(node, path);
      path.pop();
      continue;
    }
    path.push(node);
    enter(node, path);
    pending.push(node);
    for (let index = node.children.length - 1; index >= 0; index--) pending.push(node.children[index]);
  }
}
