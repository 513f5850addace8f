import { UserError } from '../base/user-error.ts';
import { ImageFiles } from '../naming/image-files.ts';
import { nameOffsets } from '../naming/name-offsets.ts';
import type { SessionWriter } from '../session/session-writer.ts';
import type { RunLog } from './run-log.ts';

/** Makes the session stand alone: stores the symbol, inline chain, file and line of each address that lacks them. */
export function storeNames(writer: SessionWriter, log: RunLog, progress?: (activity: string) => void): void {
  const files = new ImageFiles();
  const images = writer.unnamed();
  for (const [index, { id, description, namer, offsets }] of images.entries()) {
    progress?.(`naming addresses in image ${index + 1} of ${images.length}`);
    log.verbose('convert', `naming ${offsets.length} addresses in ${description.path}`);
    const { names, problems } = namer
      ? { names: namer(offsets), problems: [] }
      : nameOffsets(description, offsets, files);
    for (const { message } of problems) log.notice(message);
    names.forEach((named, position) => {
      if (named) writer.name(id, offsets[position], named);
    });
    try {
      writer.commit();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      throw new UserError(`the samples are stored, but reports will need the binaries for names: ${error.message}`);
    }
  }
}
