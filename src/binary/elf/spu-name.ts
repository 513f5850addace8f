import type { ElfFile } from './elf-file.ts';
import { notes } from './notes.ts';
import { stringAt } from './string-table.ts';

const SPU_NAME_NOTE = 1;

/** The name that the linker gave an SPU program, by which it goes when it is embedded in another file. */
export function spuProgramName(elf: ElfFile): string | undefined {
  const note = [...notes(elf)].find(({ owner, type }) => owner === 'SPUNAME' && type === SPU_NAME_NOTE);
  return (note && stringAt(note.content, 0)) || undefined;
}
