/** What the page is given. It does its own sums, since the reader chooses the event, the processor and the frames. */

export interface PageData {
  readonly title: string;
  /** The machine, the sessions and when they were recorded. */
  readonly facts: readonly string[];
  readonly notices: readonly string[];
  readonly events: readonly PageEvent[];
  readonly columns: readonly PageColumn[];
  readonly functions: readonly PageFunction[];
  /** One call tree for all columns and both sides. A node comes after its parent; a root's parent is NO_NODE. */
  readonly parents: readonly number[];
  readonly nodeFunctions: readonly number[];
  /** The profile, then in a comparison its baseline. */
  readonly sides: readonly PageSide[];
  /** False if the tree holds no more than inlined calls, so that a total would say nothing. */
  readonly hasStacks: boolean;
}

export const NO_NODE = -1;

export interface PageEvent {
  readonly label: string;
  readonly description: string;
  readonly unit: 'nanoseconds' | 'cycles' | 'events';
}

interface PageColumn {
  readonly event: number;
  /** Such as `SPU 3`; empty if the column holds all of its event. */
  readonly unit: string;
}

export interface PageFunction {
  readonly name: string;
  readonly image: string;
  readonly kind: 'function' | 'inlined' | 'unnamed' | 'truncated' | 'program';
  readonly isKernel?: boolean;
  /** Only hot functions have it. */
  source?: readonly SourceExcerpt[];
}

export interface PageSide {
  /** For each event, how many of its units a sample stands for. */
  readonly periods: readonly number[];
  /** Three numbers at a time: a node, a column, and the samples that end there. */
  readonly samples: readonly number[];
  /** Calls that OProfile recorded without their stacks. */
  readonly arcs: readonly (readonly [caller: number, callee: number, column: number, count: number])[];
}

export interface SourceExcerpt {
  readonly file: string;
  /** Why the text is missing, or may be wrong. */
  readonly warning?: string;
  readonly lines: readonly SourceLine[];
}

export interface SourceLine {
  readonly number: number;
  readonly text: string;
  /** `total` includes what was called from the line, or inlined into it. */
  readonly costs?: readonly (readonly [column: number, self: number, total: number])[];
}
