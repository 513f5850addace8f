import { callTree, walkCallTree } from './call-tree.ts';
import type { Counts, Profile, ProfileImage, ProfileSample, ProfileSymbol } from './profile.ts';
import { entryOf, type SymbolRow } from './tables.ts';

/** A function among its callers and callees. `counts` are its own samples. */
export interface CallGraphEntry extends SymbolRow {
  /** Samples with the function anywhere on the stack, each once. From arcs: its own and those of its calls to others. */
  readonly inclusive: Counts;
  /** Each with the samples whose stack holds that call, once however often. In no particular order. */
  readonly callers: readonly SymbolRow[];
  readonly callees: readonly SymbolRow[];
}

/** How many times the chain of calls being walked holds a function or a call. */
interface OnPath {
  depth: number;
}

interface Call extends OnPath {
  readonly counts: number[];
}

interface Vertex extends OnPath {
  readonly counts: number[];
  readonly inclusive: number[];
  readonly calls: Map<ProfileSymbol, Call>;
  readonly callers: SymbolRow[];
}

/** An entry for each listed symbol of each application, in no particular order. */
export function callGraph(profile: Profile): CallGraphEntry[] {
  const graphs = new Map<ProfileImage | undefined, Graph>();
  // Stacks run from one image into another, so with libraries merged there is one graph.
  const graphOf = ({ application }: { application: ProfileImage }): Graph =>
    entryOf(graphs, profile.mergesLibraries ? undefined : application, () => new Graph(profile));
  const groups = new Map<Graph, Map<number, ProfileSample[]>>();
  for (const sample of profile.samples.concat(profile.unlistedSamples)) {
    const byColumn = entryOf(groups, graphOf(sample), () => new Map<number, ProfileSample[]>());
    entryOf(byColumn, sample.column, () => []).push(sample);
  }
  for (const [graph, byColumn] of groups) for (const [column, samples] of byColumn) graph.addStacks(samples, column);
  for (const arc of profile.arcs) graphOf(arc).addArc(arc.caller.symbol, arc.callee.symbol, arc.column, arc.count);
  return [...graphs].flatMap(([application, graph]) => graph.entries(application));
}

class Graph {
  private readonly profile: Profile;
  private readonly vertices = new Map<ProfileSymbol, Vertex>();

  constructor(profile: Profile) {
    this.profile = profile;
  }

  /** Only the outermost appearance of a function or a call counts, so recursion inflates nothing. */
  addStacks(samples: readonly ProfileSample[], column: number): void {
    const vertices: Vertex[] = [];
    const calls: Call[] = [];
    walkCallTree(
      callTree(this.profile, samples),
      ({ symbol, self, total }) => {
        const vertex = this.vertexOf(symbol);
        vertex.counts[column] += self;
        if (vertex.depth++ === 0) vertex.inclusive[column] += total;
        const caller = vertices.at(-1);
        vertices.push(vertex);
        if (!caller) return;
        const call = this.callOf(caller, symbol);
        if (call.depth++ === 0) call.counts[column] += total;
        calls.push(call);
      },
      () => {
        const [vertex, call] = [vertices.pop(), calls.pop()];
        if (vertex) vertex.depth--;
        if (call) call.depth--;
      },
    );
  }

  addArc(caller: ProfileSymbol, callee: ProfileSymbol, column: number, count: number): void {
    const vertex = this.vertexOf(caller);
    this.vertexOf(callee);
    this.callOf(vertex, callee).counts[column] += count;
    if (caller !== callee) vertex.inclusive[column] += count;
  }

  entries(application: ProfileImage | undefined): CallGraphEntry[] {
    const row = (symbol: ProfileSymbol, counts: Counts): SymbolRow => {
      return { application: application ?? symbol.image, symbol, counts };
    };
    for (const [symbol, { calls }] of this.vertices) {
      for (const [callee, { counts }] of calls) this.vertexOf(callee).callers.push(row(symbol, counts));
    }
    return [...this.vertices]
      .filter(([symbol]) => symbol.listed)
      .map(([symbol, { counts, inclusive, callers, calls }]) => {
        const callees = [...calls].map(([callee, call]) => row(callee, call.counts));
        return { ...row(symbol, counts), inclusive, callers, callees };
      });
  }

  private vertexOf(symbol: ProfileSymbol): Vertex {
    let vertex = this.vertices.get(symbol);
    if (!vertex) {
      vertex = { depth: 0, counts: this.zeros(), inclusive: this.zeros(), calls: new Map(), callers: [] };
      this.vertices.set(symbol, vertex);
    }
    return vertex;
  }

  private callOf(caller: Vertex, callee: ProfileSymbol): Call {
    let call = caller.calls.get(callee);
    if (!call) {
      call = { depth: 0, counts: this.zeros() };
      caller.calls.set(callee, call);
    }
    return call;
  }

  private zeros(): number[] {
    return new Array<number>(this.profile.columns.length).fill(0);
  }
}
