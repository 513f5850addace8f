import type { StoredRun } from '../session/descriptions.ts';
import type { SessionDirectory, StagedSession } from '../session/session-directory.ts';
import { SessionReader } from '../session/session-reader.ts';
import { SessionWriter } from '../session/session-writer.ts';
import type { ImportContext, SourceSession } from './source.ts';

/** A session that has been converted, and that readers cannot see yet. */
export interface ConvertedSession {
  readonly source: SourceSession;
  readonly staged: StagedSession;
  readonly runs: readonly StoredRun[];
  readonly samples: number;
}

/** Commits what `write` adds to the session in `database`, or nothing. */
export function writeInto(database: string, write: (writer: SessionWriter) => void): void {
  const writer = new SessionWriter(database);
  try {
    write(writer);
    writer.commit();
  } finally {
    writer.close();
  }
}

export function readFrom<Result>(database: string, read: (reader: SessionReader) => Result): Result {
  const reader = new SessionReader(database);
  try {
    return read(reader);
  } finally {
    reader.close();
  }
}

export function convert(source: SourceSession, directory: SessionDirectory, context: ImportContext): ConvertedSession {
  const staged = directory.stage();
  if (source.isPrivate) directory.keepPrivate(staged.database);
  context.progress(`converting ${source.path}`);
  writeInto(staged.database, (writer) => source.write(writer));
  return readFrom(staged.database, (reader) => ({
    source,
    staged,
    runs: reader.runs,
    samples: reader.samples().reduce((sum, { count }) => sum + count, 0),
  }));
}
