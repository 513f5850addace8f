import { PT_DYNAMIC } from './constants.ts';
import type { ElfFile } from './elf-file.ts';
import { stringAt } from './string-table.ts';

interface DynamicEntry {
  readonly tag: number;
  readonly value: number;
}

const DT_NULL = 0;
const DT_STRTAB = 5;
const DT_STRSZ = 10;

/** Empty for a static program. */
function dynamicEntries(elf: ElfFile): DynamicEntry[] {
  const segment = elf.segments.find(({ type }) => type === PT_DYNAMIC);
  if (!segment) return [];
  const { wordSize } = elf.header;
  const reader = elf.reader(elf.segmentBytes(segment), 'the dynamic section');
  const entries: DynamicEntry[] = [];
  while (reader.remaining >= 2 * wordSize) {
    const tag = reader.word(wordSize);
    if (tag === DT_NULL) break;
    entries.push({ tag, value: reader.word(wordSize) });
  }
  return entries;
}

/** The strings of the entries with this tag, such as DT_NEEDED. */
export function dynamicStrings(elf: ElfFile, tag: number): string[] {
  const entries = dynamicEntries(elf);
  const valuesOf = (wanted: number): number[] => entries.filter((it) => it.tag === wanted).map((it) => it.value);
  const [address] = valuesOf(DT_STRTAB);
  const [size = 0] = valuesOf(DT_STRSZ);
  const offset = address === undefined ? undefined : elf.offsetOfAddress(address);
  if (offset === undefined) return [];
  const table = elf.read(offset, size, 'the dynamic string table');
  return valuesOf(tag).map((value) => stringAt(table, value));
}
