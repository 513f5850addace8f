import type { Terminal } from '../cli/terminal.ts';
import type { Profile } from '../profile/profile.ts';
import type { Annotations } from './annotations.ts';
import type { AnnotateOptions } from './options.ts';
import type { Sources } from './sources.ts';

/** What each kind of listing works from. */
export interface Job {
  readonly profile: Profile;
  readonly options: AnnotateOptions;
  readonly terminal: Terminal;
  readonly annotations: Annotations;
  readonly sources: Sources;
  /** The comment that opens a listing, or closes a file. */
  readonly heading: string;
}
