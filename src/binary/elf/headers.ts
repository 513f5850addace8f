import type { FileOffset, LinkAddress } from '../../base/address.ts';
import { ByteReader } from '../byte-reader.ts';
import { FormatError } from '../format-error.ts';

export interface ElfHeader {
  readonly wordSize: 4 | 8;
  readonly littleEndian: boolean;
  readonly type: number;
  readonly machine: number;
  readonly entry: LinkAddress;
  readonly flags: number;
  readonly segmentTable: HeaderTable;
  readonly sectionTable: HeaderTable;
  readonly sectionNamesIndex: number;
}

export interface HeaderTable {
  readonly offset: FileOffset;
  readonly entrySize: number;
  readonly count: number;
}

export interface Segment {
  readonly type: number;
  readonly flags: number;
  readonly offset: FileOffset;
  readonly address: LinkAddress;
  readonly fileSize: number;
  readonly memorySize: number;
  readonly alignment: number;
}

export interface Section {
  readonly index: number;
  readonly name: string;
  readonly type: number;
  readonly flags: number;
  readonly address: LinkAddress;
  readonly offset: FileOffset;
  readonly size: number;
  readonly link: number;
  readonly info: number;
  readonly alignment: number;
  readonly entrySize: number;
}

export function isPltSection({ name }: Section): boolean {
  return /^\.i?plt(\.|$)/.test(name);
}

export const LONGEST_HEADER = 64;

export function hasElfMagic(bytes: Uint8Array): boolean {
  return bytes[0] === 0x7f && bytes[1] === 0x45 && bytes[2] === 0x4c && bytes[3] === 0x46;
}

export function parseHeader(bytes: Uint8Array): ElfHeader {
  if (!hasElfMagic(bytes)) throw new FormatError('it is not an ELF file');
  const [elfClass, encoding] = bytes.subarray(4, 6);
  if ((elfClass !== 1 && elfClass !== 2) || (encoding !== 1 && encoding !== 2)) {
    throw new FormatError('the ELF header gives an unknown word size or byte order');
  }
  const wordSize = elfClass === 1 ? 4 : 8;
  const reader = new ByteReader(bytes, encoding === 1, 'the ELF header').seek(16);
  const type = reader.u16();
  const machine = reader.u16();
  reader.skip(4); // e_version
  const entry = reader.word(wordSize);
  const segmentsOffset = reader.word(wordSize);
  const sectionsOffset = reader.word(wordSize);
  const flags = reader.u32();
  reader.skip(2); // e_ehsize
  return {
    wordSize,
    littleEndian: reader.littleEndian,
    type,
    machine,
    entry,
    flags,
    segmentTable: { offset: segmentsOffset, entrySize: reader.u16(), count: reader.u16() },
    sectionTable: { offset: sectionsOffset, entrySize: reader.u16(), count: reader.u16() },
    sectionNamesIndex: reader.u16(),
  };
}

export function parseSegment(reader: ByteReader, wordSize: number): Segment {
  const type = reader.u32();
  let flags = wordSize === 8 ? reader.u32() : 0;
  const offset = reader.word(wordSize);
  const address = reader.word(wordSize);
  reader.skip(wordSize); // p_paddr
  const fileSize = reader.word(wordSize);
  const memorySize = reader.word(wordSize);
  if (wordSize === 4) flags = reader.u32();
  return { type, flags, offset, address, fileSize, memorySize, alignment: reader.word(wordSize) };
}

export function parseSection(
  reader: ByteReader,
  wordSize: number,
  index: number,
  nameAt: (offset: number) => string,
): Section {
  return {
    index,
    name: nameAt(reader.u32()),
    type: reader.u32(),
    flags: reader.word(wordSize),
    address: reader.word(wordSize),
    offset: reader.word(wordSize),
    size: reader.word(wordSize),
    link: reader.u32(),
    info: reader.u32(),
    alignment: reader.word(wordSize),
    entrySize: reader.word(wordSize),
  };
}
