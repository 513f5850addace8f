import type { AddressNamer, ImageDescription } from '../model/image.ts';
import type { ImageFiles } from '../naming/image-files.ts';
import type { SessionWriter } from '../session/session-writer.ts';

/** One session of whatever is being imported. */
export interface SourceSession {
  readonly kind: 'oprofile' | 'perf' | 'own';
  /** The name that it asks for. */
  readonly name: string;
  /** Where it lies. */
  readonly path: string;
  /** Only its owner may read it, and the same goes for the session made of it. */
  readonly isPrivate?: boolean;
  /** For OProfile's own files, the `abi` file that describes them. */
  readonly abiPath?: string;
  /** Adds its runs, leaving the last commit to the caller. */
  write(writer: SessionWriter): void;
  /** Names an image from what the source keeps of it, for when its own file is gone. */
  spareNamer?(image: ImageDescription): AddressNamer | undefined;
}

/** What every importer is given. */
export interface ImportContext {
  /** Finds the profiled machine's binaries. */
  readonly files: ImageFiles;
  notice(text: string): void;
  /** Shown with --verbose. */
  trace(text: string): void;
  progress(activity: string): void;
}
