import { nameOffsets } from '../naming/name-offsets.ts';
import type { SessionWriter } from '../session/session-writer.ts';
import type { ImportContext, SourceSession } from './source.ts';

/**
 * Stores the names that this machine can give to the committed addresses, so that reports need no binaries. What stays
 * unnamed is tried again by each report. Gives the problems that were met.
 */
export function storeNames(source: SourceSession, writer: SessionWriter, context: ImportContext): string[] {
  const { files } = context;
  const messages: string[] = [];
  for (const { id, description, namer, offsets } of writer.unnamed()) {
    context.progress(`naming addresses in ${description.path}`);
    let { names, problems } = namer
      ? { names: namer(offsets), problems: [] }
      : nameOffsets(description, offsets, files);
    const spareNames = names.some(Boolean) ? undefined : source.spareNamer?.(description)?.(offsets);
    if (spareNames?.some(Boolean)) [names, problems] = [spareNames, []];
    for (const [index, named] of names.entries()) if (named) writer.name(id, offsets[index], named);
    messages.push(...problems.map(({ message }) => message));

    const named = names.filter(Boolean).length;
    context.trace(`named ${named} of ${offsets.length} addresses in ${description.path}`);
    // Reports will not look at that file again, so the doubt has to stay with the session.
    const found = files.find(description);
    if (found.problem?.kind === 'doubt') {
      const cause = `addresses were named from ${found.path}, which could not be shown to be the recorded build`;
      writer.shortfall({ kind: 'degraded', cause }, named);
    }
  }
  return messages;
}
