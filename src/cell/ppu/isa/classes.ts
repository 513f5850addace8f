/** How each class of instruction goes through the pipeline. The figures are those of GCC's Cell scheduler. */
export interface IssueClass {
  /** Two instructions pair only if they share no unit. */
  readonly units: number;
  /** Cycles from issue until a result can be used. */
  readonly latency: number;
  /** The same, for a use early in the pipeline: as a load's address or a branch's target. */
  readonly earlyLatency?: number;
  /** It issues alone, and nothing else issues until its latency has passed. */
  readonly blocking?: boolean;
}

const FIXED_POINT = 1;
const LOAD_STORE = 2;
const BRANCHING = 4;
const VECTOR_ARITHMETIC = 8;
const VECTOR_MOVING = 16;

export const blocking = (latency: number): IssueClass => ({ units: -1, latency, blocking: true });

export const ALU: IssueClass = { units: FIXED_POINT, latency: 2, earlyLatency: 5 };
export const COMPARE: IssueClass = { units: FIXED_POINT, latency: 1 };
export const MICROCODE_START = 7;
export const MICROCODED = blocking(MICROCODE_START + ALU.latency);
export const BARRIER = blocking(11);

export const LOAD: IssueClass = { units: LOAD_STORE, latency: 2, earlyLatency: 5 };
export const STORE: IssueClass = { units: LOAD_STORE, latency: 1 };
export const FLOAT_TRANSFER: IssueClass = { units: LOAD_STORE | VECTOR_MOVING, latency: 1 };
export const VECTOR_TRANSFER: IssueClass = { units: LOAD_STORE | VECTOR_MOVING, latency: 2 };
/** The fixed-point unit works out the new base register. */
export const updating = (plain: IssueClass): IssueClass => ({ ...plain, units: plain.units | FIXED_POINT });

export const BRANCH: IssueClass = { units: BRANCHING, latency: 1 };
export const MOVE_TO_BRANCH: IssueClass = { units: BRANCHING, latency: 1, earlyLatency: 10 };

export const FLOAT: IssueClass = { units: VECTOR_ARITHMETIC, latency: 10 };
export const FLOAT_COMPARE: IssueClass = { units: VECTOR_ARITHMETIC, latency: 6 };
export const VECTOR_SIMPLE: IssueClass = { units: VECTOR_ARITHMETIC, latency: 4 };
export const VECTOR_COMPLEX: IssueClass = { units: VECTOR_ARITHMETIC, latency: 10 };
export const VECTOR_FLOAT: IssueClass = { units: VECTOR_ARITHMETIC, latency: 12 };
export const VECTOR_PERMUTE: IssueClass = { units: VECTOR_MOVING, latency: 4 };
