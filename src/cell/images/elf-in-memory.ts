import type { RuntimeAddress } from '../../base/address.ts';
import { SHT_NOBITS } from '../../binary/elf/constants.ts';
import { ElfFile } from '../../binary/elf/elf-file.ts';
import type { Guest } from '../system.ts';

/** With debug information, an SPU image can be far larger than a local store. */
const LARGEST_IMAGE = 2 ** 25;

/** A copy of the ELF file that a program has put at `address`. Only its own tables say where it ends. Throws FormatError. */
export function copyElfAt(guest: Guest, address: RuntimeAddress): Buffer {
  let readable: Uint8Array = new Uint8Array(0);
  for (let more = LARGEST_IMAGE / 2; more >= 1; more /= 2) {
    readable = guest.bytesAt(address, readable.length + more) ?? readable;
  }
  const { header, sections, segments } = ElfFile.open(readable);
  const ends = [
    ...[header.sectionTable, header.segmentTable].map(({ offset, entrySize, count }) => offset + entrySize * count),
    ...sections.map(({ type, offset, size }) => (type === SHT_NOBITS ? 0 : offset + size)),
    ...segments.map(({ offset, fileSize }) => offset + fileSize),
  ];
  return Buffer.from(
    readable.subarray(
      0,
      ends.reduce((a, b) => Math.max(a, b)),
    ),
  );
}
