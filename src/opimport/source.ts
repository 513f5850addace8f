import type { SessionWriter } from '../session/session-writer.ts';

/** One session of whatever is being imported. */
export interface SourceSession {
  /** The name that it asks for. */
  readonly name: string;
  /** Where it lies. */
  readonly path: string;
  /** It tells what other users ran, so only its owner may read it. */
  readonly isPrivate?: boolean;
  /** For OProfile's own files, the `abi` file that describes them. */
  readonly abiPath?: string;
  /** Adds its runs, leaving the last commit to the caller. */
  write(writer: SessionWriter): void;
}

/** Where the profiled machine's binaries are found. */
export interface BinarySearch {
  readonly root?: string;
  readonly imagePath?: readonly string[];
}

/** What every importer is given. */
export interface ImportContext {
  readonly search: BinarySearch;
  notice(text: string): void;
  /** Shown with --verbose. */
  trace(text: string): void;
  progress(activity: string): void;
}
