import type { FileOffset } from '../base/address.ts';
import { WIDE_ZERO } from '../base/wide-zero.ts';
import type { AddressNamer, ImageDescription, NamedAddress } from './image.ts';
import type { MachineDescription, RecordedEvent, Shortfall } from './run.ts';
import type { SilentRuntime } from './runtime.ts';
import { NO_TIME, type Span, type Ticks, type TimelineSink } from './timeline.ts';

export type ImageId = number;
/** A chain of callers, interned from the outermost in. */
export type StackId = number;

/** The root of a whole stack, and the callers of a sample taken without a call graph. */
export const NO_CALLERS: StackId = 0;
/** The root of a stack whose outer frames could not be found. */
export const TRUNCATED_STACK: StackId = 1;

/** A backend fills in one such object again and again, so that a sample allocates nothing. */
export interface Sample {
  /** An index into the run's events. */
  event: number;
  /** The executable of the process. */
  application: ImageId;
  image: ImageId;
  offset: FileOffset;
  callers: StackId;
  tgid: number;
  tid: number;
  cpu: number;
  /** Or NO_TIME. */
  time: Ticks;
  /** For a wait: the stretch of time that its count stands for. */
  span?: Span;
}

/** A backend fills in one sample again and again, so that taking a sample allocates nothing. */
export function blankSample(): Sample {
  const sample: Sample = {
    event: 0,
    application: 0,
    image: 0,
    offset: 0,
    callers: NO_CALLERS,
    tgid: 0,
    tid: 0,
    cpu: 0,
    time: WIDE_ZERO,
    span: undefined,
  };
  sample.time = NO_TIME;
  return sample;
}

/** Where a backend or an importer puts what it finds. */
export interface SampleSink {
  readonly timeline: TimelineSink;
  /** `namer` names the image's addresses when the run ends, if the backend has a better view than `path` gives. */
  image(description: ImageDescription, namer?: AddressNamer): ImageId;
  /** `parent` extended inwards by one caller. `offset` lies *within* the call instruction, not after it. */
  frame(parent: StackId, image: ImageId, offset: FileOffset): StackId;
  /** If this says no, the sample would be dropped, and its stack need not be found. */
  wants?(application: ImageId, image: ImageId): boolean;
  /** Always give the real thread and CPU: the sums drop them unless the run keeps them apart. */
  sample(sample: Readonly<Sample>, count: number): void;
  /** Stores a name that only the backend can know, such as that of a JIT function. */
  name(image: ImageId, offset: FileOffset, named: NamedAddress): void;
  shortfall(shortfall: Shortfall, count: number): void;
}

/** What a backend may say. It never prints by itself. */
export interface Reporter {
  /** For the user now, and the log. */
  notice(text: string): void;
  /** A line of this run's entry in operf.log. */
  log(text: string): void;
  /** Shown with `--verbose record`. */
  trace(text: string): void;
}

export interface RunOutcome {
  /** The command's exit status, or 128 plus the signal that ended it. */
  readonly status: number;
  /** Why the program could not go on, such as a guest fault. The profile so far is kept. */
  readonly failure?: string;
  readonly silentRuntimes?: readonly SilentRuntime[];
}

/**
 * A recording that is ready to start. Whatever can be refused is refused, with a UserError, while the backend is
 * being made, because the stored sessions are rotated after that and before `run`.
 */
export interface Backend {
  readonly source: 'linux' | 'cell';
  readonly machine: MachineDescription;
  readonly events: readonly RecordedEvent[];
  /** Starts the program or attaches to it, where only trying tells whether that works. The last chance to refuse. */
  launch?(): Promise<void>;
  /** Must let the event loop turn several times a second: commits and signals wait on it. */
  run(sink: SampleSink): Promise<RunOutcome>;
  /** operf received this signal. `run` settles once the program has ended or the watch is over. */
  interrupt(signal: NodeJS.Signals): void;
  /** Lets go of what the backend holds, which its namers need until the samples have been named. */
  close?(): void;
}
