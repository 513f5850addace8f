import { readFrom, writeInto } from '../session/copy-session.ts';
import type { StoredRun } from '../session/descriptions.ts';
import type { SessionDirectory, StagedSession } from '../session/session-directory.ts';
import type { ImportContext, SourceSession } from './source.ts';
import { storeNames } from './store-names.ts';

/** A session that has been converted, and that readers cannot see yet. */
export interface ConvertedSession {
  readonly source: SourceSession;
  readonly staged: StagedSession;
  readonly runs: readonly StoredRun[];
  readonly samples: number;
  /** Why some of its addresses have no names. */
  readonly problems: readonly string[];
}

export function convert(source: SourceSession, directory: SessionDirectory, context: ImportContext): ConvertedSession {
  const staged = directory.stage();
  if (source.isPrivate) directory.keepPrivate(staged.database);
  context.progress(`converting ${source.path}`);
  let problems: string[] = [];
  writeInto(staged.database, (writer) => {
    source.write(writer);
    writer.commit();
    problems = storeNames(source, writer, context);
  });
  return readFrom(staged.database, (reader) => ({
    source,
    staged,
    problems,
    runs: reader.runs,
    samples: reader.samples().reduce((sum, { count }) => sum + count, 0),
  }));
}
