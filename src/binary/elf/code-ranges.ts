import type { LinkAddress } from '../../base/address.ts';
import { countAtMost } from '../sorted.ts';
import { SHF_EXECINSTR } from './constants.ts';
import type { ElfFile } from './elf-file.ts';

/** From `start` up to, but without, `end`. */
export interface AddressRange {
  readonly start: LinkAddress;
  readonly end: LinkAddress;
}

/** Whether an address lies in code that the linker kept. It leaves discarded code described, at or near address 0. */
export type IsCode = (address: LinkAddress) => boolean;

/** The addresses of the sections that hold code, ascending. Those of SPU overlays overlap. */
export function codeRanges(elf: ElfFile): AddressRange[] {
  return elf.sections
    .filter(({ flags, size }) => (flags & SHF_EXECINSTR) !== 0 && size > 0)
    .map(({ address, size }) => ({ start: address, end: address + size }))
    .sort((a, b) => a.start - b.start || a.end - b.end);
}

export function codeTest(code: readonly AddressRange[]): IsCode {
  const starts = code.map(({ start }) => start);
  let furthest = Number.NEGATIVE_INFINITY;
  const reaches = code.map(({ end }) => {
    furthest = Math.max(furthest, end);
    return furthest;
  });
  return (address) => address < (reaches[countAtMost(starts, address) - 1] ?? address);
}
