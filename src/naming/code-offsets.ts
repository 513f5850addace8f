import type { FileOffset, LinkAddress } from '../base/address.ts';
import type { ElfFile } from '../binary/elf/elf-file.ts';
import type { ImageDescription } from '../model/image.ts';

/** Where in its ELF the code lies that a session knows by this offset and address, if the file holds it. */
export function fileOffsetOf(
  elf: ElfFile,
  { kind }: ImageDescription,
  { offset, address }: { readonly offset: FileOffset; readonly address: LinkAddress },
): FileOffset | undefined {
  if (kind === 'kernel') return elf.offsetOfAddress(address);
  return elf.segmentAtOffset(offset) && offset;
}
