import type { ByteReader } from '../byte-reader.ts';
import { PT_NOTE, SHT_NOTE } from './constants.ts';
import type { ElfFile } from './elf-file.ts';
import { stringAt } from './string-table.ts';

interface Note {
  readonly owner: string;
  readonly type: number;
  readonly content: Buffer;
}

const NT_GNU_BUILD_ID = 3;
const NOTE_HEADER_SIZE = 12;

/** The notes that segments hold, then those in sections that are not loaded. Lazy, so the first costs little. */
export function* notes(elf: ElfFile): Generator<Note> {
  const segments = elf.segments.filter(({ type }) => type === PT_NOTE);
  for (const segment of segments) {
    yield* parseNotes(elf.reader(elf.segmentBytes(segment), 'a note segment'), segment.alignment);
  }
  for (const section of elf.sections) {
    if (section.type !== SHT_NOTE) continue;
    if (segments.some(({ offset, fileSize }) => section.offset >= offset && section.offset < offset + fileSize))
      continue;
    yield* parseNotes(elf.reader(elf.sectionBytes(section), section.name), section.alignment);
  }
}

/** Hex digits. */
export function buildId(elf: ElfFile): string | undefined {
  return buildIdAmong(notes(elf));
}

export function buildIdAmong(candidates: Iterable<Note>): string | undefined {
  for (const { owner, type, content } of candidates) {
    if (owner === 'GNU' && type === NT_GNU_BUILD_ID && content.length > 0) return content.toString('hex');
  }
  return undefined;
}

/** Bare notes, as in /sys/kernel/notes. They end at the first one that does not fit. */
export function* parseNotes(reader: ByteReader, alignment = 4): Generator<Note> {
  const unit = alignment === 8 ? 8 : 4;
  const aligned = (position: number): number => Math.ceil(position / unit) * unit;
  while (reader.remaining >= NOTE_HEADER_SIZE) {
    const ownerSize = reader.u32();
    const contentSize = reader.u32();
    const type = reader.u32();
    const contentStart = aligned(reader.position + ownerSize);
    if (contentStart + contentSize > reader.bytes.length) return;
    const owner = stringAt(reader.take(ownerSize), 0);
    yield { owner, type, content: reader.seek(contentStart).take(contentSize) };
    reader.seek(Math.min(aligned(reader.position), reader.bytes.length));
  }
}
