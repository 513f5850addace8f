import type { LinkAddress } from '../../base/address.ts';
import type { ByteReader } from '../byte-reader.ts';
import { SHN_UNDEF, SHN_XINDEX, SHT_DYNSYM, SHT_SYMTAB, SHT_SYMTAB_SHNDX } from './constants.ts';
import type { ElfFile } from './elf-file.ts';
import type { Section } from './headers.ts';
import { stringAt } from './string-table.ts';

export interface ElfSymbol {
  readonly name: string;
  /** As stored: for a 64-bit PowerPC function, the address of its descriptor. */
  readonly value: LinkAddress;
  readonly size: number;
  readonly type: number;
  readonly binding: number;
  readonly sectionIndex: number;
}

/** A symbol section, read field by field so that a search of a million symbols makes no object and no string. */
export class SymbolTable {
  readonly count: number;
  private readonly elf: ElfFile;
  private readonly section: Section;
  private readonly entries: ByteReader;
  private readonly wordSize: number;
  private readonly layout: (typeof LAYOUTS)[4 | 8];

  constructor(elf: ElfFile, section: Section) {
    this.elf = elf;
    this.section = section;
    this.entries = elf.reader(elf.sectionBytes(section), section.name);
    this.wordSize = elf.header.wordSize;
    this.layout = LAYOUTS[elf.header.wordSize];
    this.count = Math.floor(this.entries.bytes.length / this.layout.entrySize);
  }

  name(index: number): string {
    const names = this.elf.sections[this.section.link];
    return names ? stringAt(this.elf.sectionBytes(names), this.field(index, 0).u32()) : '';
  }

  value(index: number): LinkAddress {
    return this.field(index, this.layout.value).word(this.wordSize);
  }

  size(index: number): number {
    return this.field(index, this.layout.size).word(this.wordSize);
  }

  type(index: number): number {
    return this.field(index, this.layout.info).u8() & 0xf;
  }

  binding(index: number): number {
    return this.field(index, this.layout.info).u8() >> 4;
  }

  sectionIndex(index: number): number {
    const short = this.field(index, this.layout.sectionIndex).u16();
    return short === SHN_XINDEX ? this.longSectionIndex(index) : short;
  }

  symbol(index: number): ElfSymbol {
    return {
      name: this.name(index),
      value: this.value(index),
      size: this.size(index),
      type: this.type(index),
      binding: this.binding(index),
      sectionIndex: this.sectionIndex(index),
    };
  }

  private field(index: number, offset: number): ByteReader {
    return this.entries.seek(index * this.layout.entrySize + offset);
  }

  private longIndexes?: ByteReader;

  private longSectionIndex(index: number): number {
    if (!this.longIndexes) {
      const { elf } = this;
      const section = elf.sections.find(({ type, link }) => type === SHT_SYMTAB_SHNDX && link === this.section.index);
      this.longIndexes = elf.reader(section ? elf.sectionBytes(section) : Buffer.alloc(0), '.symtab_shndx');
    }
    return this.longIndexes.seek(index * 4).u32();
  }
}

const LAYOUTS = {
  4: { entrySize: 16, value: 4, size: 8, info: 12, sectionIndex: 14 },
  8: { entrySize: 24, value: 8, size: 16, info: 4, sectionIndex: 6 },
} as const;

/** The file's full table (SHT_SYMTAB) or its table of exports and imports (SHT_DYNSYM). */
export function symbolTable(elf: ElfFile, type: number): SymbolTable | undefined {
  const section = elf.sections.find((it) => it.type === type);
  return section && new SymbolTable(elf, section);
}

/** Every symbol that the file defines: from its full table, or else from its exports. */
export function* definedSymbols(elf: ElfFile): Generator<ElfSymbol> {
  const table = symbolTable(elf, SHT_SYMTAB) ?? symbolTable(elf, SHT_DYNSYM);
  for (let index = 1; table && index < table.count; index++) {
    if (table.sectionIndex(index) !== SHN_UNDEF) yield table.symbol(index);
  }
}

export function findSymbol(elf: ElfFile, name: string): ElfSymbol | undefined {
  for (const symbol of definedSymbols(elf)) if (symbol.name === name) return symbol;
  return undefined;
}
