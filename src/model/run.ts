/** An event as it was really sampled. */
export interface RecordedEvent {
  readonly name: string;
  readonly description: string;
  /** Events between samples. */
  readonly count: number;
  readonly unitMask: number;
  readonly unitMaskDescription: string;
  /** What `count` counts. */
  readonly unit: 'nanoseconds' | 'cycles' | 'events';
  readonly kernel: boolean;
  readonly user: boolean;
}

export interface MachineDescription {
  /** As `ophelp --cpu-type` spells it, such as `ppc64/cell-be`. */
  readonly cpuType: string;
  /** For the `CPU:` line of reports. */
  readonly cpuName: string;
  /** 0 if unknown. */
  readonly mhz: number;
  readonly simulated: boolean;
}

/** One recording or import. A session holds several after `--append`. */
export interface RunDescription {
  readonly source: 'linux' | 'cell' | 'oprofile' | 'perf';
  /** The command, or words for what was watched. */
  readonly target: string;
  readonly machine: MachineDescription;
  /** Milliseconds since 1970. */
  readonly started: number;
  readonly callgraph: boolean;
  readonly separateThread: boolean;
  readonly separateCpu: boolean;
}

/**
 * A count of something that makes a profile less than whole.
 * `lost`: samples taken but not stored. `degraded`: stored, but with something missing or guessed.
 */
export interface Shortfall {
  readonly kind: 'lost' | 'degraded';
  /** All that follows the number, such as "samples lost because the ring buffer was full". */
  readonly cause: string;
}

/** Stands for the process, thread or CPU of samples that were not kept apart by it. */
export const ALL = -1;

/** On a Cell, SPU n is CPU n, as in OProfile, and PPU hardware thread n is this CPU plus n. */
export const FIRST_PPU_CPU = 100;
