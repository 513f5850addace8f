import { storeImageNames } from '../naming/store-names.ts';
import { readFrom, writeInto } from '../session/copy-session.ts';
import type { StoredRun } from '../session/descriptions.ts';
import type { SessionDirectory, StagedSession } from '../session/session-directory.ts';
import type { SessionWriter } from '../session/session-writer.ts';
import type { ImportContext, SourceSession } from './source.ts';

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

/** Gives the problems that were met. */
function storeNames(source: SourceSession, writer: SessionWriter, context: ImportContext): string[] {
  const { files } = context;
  return writer.unnamed().flatMap((image) => {
    const { description, offsets } = image;
    context.progress(`naming addresses in ${description.path}`);
    const { named, problems } = storeImageNames(writer, image, files, () => source.spareNamer?.(description));
    context.trace(`named ${named} of ${offsets.length} addresses in ${description.path}`);
    // Reports will not look at that file again, so the doubt has to stay with the session.
    const found = files.find(description);
    if (found.problem?.kind === 'doubt') {
      const cause = `addresses were named from ${found.path}, which could not be shown to be the recorded build`;
      writer.shortfall({ kind: 'degraded', cause }, named);
    }
    return problems;
  });
}
