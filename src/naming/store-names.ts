import type { AddressNamer } from '../model/image.ts';
import type { ImageToName, SessionWriter } from '../session/session-writer.ts';
import type { ImageFiles } from './image-files.ts';
import { nameOffsets } from './name-offsets.ts';

/**
 * Stores the symbol, inline chain, file and line of an image's addresses, so that reports need no binaries. What stays
 * unnamed is tried again by each report. `spareNamer` is asked for only if nothing else gives a name.
 */
export function storeImageNames(
  writer: SessionWriter,
  { id, description, namer, offsets }: ImageToName,
  files: ImageFiles,
  spareNamer?: () => AddressNamer | undefined,
): { named: number; problems: string[] } {
  let { names, problems } = namer ? { names: namer(offsets), problems: [] } : nameOffsets(description, offsets, files);
  const spareNames = names.some(Boolean) ? undefined : spareNamer?.()?.(offsets);
  if (spareNames?.some(Boolean)) [names, problems] = [spareNames, []];
  names.forEach((named, index) => {
    if (named) writer.name(id, offsets[index], named);
  });
  return { named: names.filter(Boolean).length, problems: problems.map(({ message }) => message) };
}
