import type { FileOffset, LinkAddress } from '../base/address.ts';
import type { ImageDescription, InlinedCall, SourcePosition, SymbolDescription } from '../model/image.ts';
import type { MachineDescription, RecordedEvent } from '../model/run.ts';
import type { ImageFiles } from '../naming/image-files.ts';
import type { StoredRun } from '../session/descriptions.ts';
import type { TimeRange } from './time-ranges.ts';
import type { Timeline } from './timeline.ts';

/** Within one profile each image, symbol, location and frame is one object, so all can be compared and used as keys. */

export interface ProfileImage {
  readonly description: ImageDescription;
  /** The last part of its path, or an embedded image's own name. */
  readonly name: string;
  /** For an embedded image, `host(name)`. */
  readonly path: string;
}

export interface ProfileSymbol {
  /** Counts up from 0. */
  readonly id: number;
  /** `unnamed` gathers what lies in no symbol of an image. `truncated` stands for the missing end of a stack. */
  readonly kind: 'function' | 'inlined' | 'unnamed' | 'truncated';
  readonly image: ProfileImage;
  /** Demangled. */
  readonly name: string;
  readonly linkageName: string;
  /** Only a `function` has one. */
  readonly description?: SymbolDescription;
  /** False if --include-symbols or --exclude-symbols leaves it out. */
  readonly listed: boolean;
}

/** One instruction. */
export interface Location {
  readonly image: ProfileImage;
  readonly offset: FileOffset;
  /** The offset, where the image could not be read. */
  readonly address: LinkAddress;
  readonly symbol: ProfileSymbol;
  readonly position?: SourcePosition;
  readonly inlined: readonly InlinedCall[];
}

/** A call in progress, and through `caller` all those around it. */
export interface ProfileFrame {
  /** Counts up from 0, and is above its caller's. */
  readonly id: number;
  readonly location: Location;
  readonly caller?: ProfileFrame;
}

/** Samples that are counted together. `tgid`, `tid` and `cpu` are ALL where they were merged or never kept apart. */
export interface Column {
  readonly event: RecordedEvent;
  readonly tgid: number;
  readonly tid: number;
  readonly cpu: number;
  /** Of the profile's `samples`. */
  readonly total: number;
  /** What sets it apart from the others, briefly: `tid:8369`. */
  readonly label: string;
  /** The same as lines of a heading; none if only the event does. */
  readonly title?: string;
}

/** A number for each column. */
export type ColumnCounts = readonly number[];

export interface ProfileSample {
  /** An index into `columns`. */
  readonly column: number;
  readonly application: ProfileImage;
  readonly location: Location;
  readonly callers?: ProfileFrame;
  readonly count: number;
}

/** A call imported from OProfile, which keeps no stacks. */
export interface ProfileArc {
  readonly column: number;
  readonly application: ProfileImage;
  readonly caller: Location;
  readonly callee: Location;
  readonly count: number;
}

export interface SessionPlace {
  readonly directory: string;
  readonly name: string;
  readonly database: string;
}

export interface FunctionAt {
  readonly symbol: ProfileSymbol;
  /** Where in that function the instruction, or the call that it was inlined for, stands. */
  readonly position?: SourcePosition;
}

/** What a profile specification selects, named. It has at least one sample. */
export interface Profile {
  readonly sessions: readonly SessionPlace[];
  readonly runs: readonly StoredRun[];
  readonly machine: MachineDescription;
  readonly columns: readonly Column[];
  /** Every image that a sample, frame or arc lies in, and every application. */
  readonly images: readonly ProfileImage[];
  /** Those in listed symbols. Several may be alike in all but their count. */
  readonly samples: readonly ProfileSample[];
  /** The others, whose stacks still pass through listed symbols. */
  readonly unlistedSamples: readonly ProfileSample[];
  readonly arcs: readonly ProfileArc[];
  /** With --merge=lib, a sample's application is the image that it fell in. */
  readonly mergesLibraries: boolean;
  /** The programs that were sampled, even then. */
  readonly programs: ReadonlySet<ProfileImage>;
  /** The parts of each run that `time:` chose, if it was given. */
  readonly timeRanges?: readonly TimeRange[];
  /** Only if it was asked for, and some run has times. */
  readonly timeline?: Timeline;
  readonly files: ImageFiles;
  /** What the user should know before trusting the numbers. */
  readonly notices: readonly string[];
  /** The function that holds an instruction, then those inlined into it, outermost first. */
  functionsAt(location: Location): readonly FunctionAt[];
}

/** How much of a session a report uses. Less is quicker, and spares notices about what it would not show. */
export interface Needs {
  /** With `images`, every location is unnamed. With `symbols`, it has a position only if one was stored. */
  readonly detail: 'images' | 'symbols' | 'lines';
  /** Without this, there are no callers and no arcs. */
  readonly stacks?: boolean;
  /** Puts each wait at the call that its program made, in place of the system call in a library. */
  readonly waitsAtCallers?: boolean;
  /** Keeps CPUs apart wherever the session knows them, as a simulated one does even without --separate-cpu. */
  readonly everyCpu?: boolean;
  /** Either gives the whole timeline. `entries` shows its times, and so is told where they are coarse. */
  readonly timeline?: 'lanes' | 'entries';
  /** The report will read source files, or the images' instructions, so debuginfod servers may be asked for them. */
  readonly sources?: boolean;
  readonly code?: boolean;
}
