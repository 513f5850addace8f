import { closeSync, fstatSync } from '../../base/files.ts';
import { ElfFile } from '../../binary/elf/elf-file.ts';
import type { ImageDescription } from '../../model/image.ts';
import { softLimit } from '../host.ts';
import type { MappingRecord } from '../records/decoder.ts';
import { isUnchanged, openMappedFile } from './mapped-files.ts';

/** A file that processes map. While it is held open, deleting or replacing it changes nothing. */
export interface HeldFile {
  readonly description: ImageDescription;
  /** The latest mapping of it, which is the best way to open it again. */
  record: MappingRecord;
  descriptor?: number;
  /** The unwinder reads from it, so it has to stay open. */
  isLent?: boolean;
}

const MOST_HELD_FILES = 2000;

/** Keeps mapped files open, within a share of the descriptors. Those that no sample has needed are let go first. */
export class HeldFiles {
  private readonly capacity = holdableFileCount();
  /** Oldest first. */
  private readonly spare = new Set<HeldFile>();
  private readonly needed = new Set<HeldFile>();

  open(record: MappingRecord): HeldFile | undefined {
    const opened = openMappedFile(record);
    const file = opened && { ...opened, record };
    if (file) this.hold(file, this.spare);
    return file;
  }

  /** A sample has fallen in the file. */
  need(file: HeldFile): void {
    if (this.needed.has(file)) return;
    this.spare.delete(file);
    file.descriptor ??= openMappedFile(file.record)?.descriptor;
    this.hold(file, this.needed);
  }

  lend(file: HeldFile): ElfFile | undefined {
    file.isLent = true;
    return this.elfOf(file);
  }

  /** Nothing if the file is not held, or has been written to. */
  private elfOf({ descriptor, description }: HeldFile): ElfFile | undefined {
    return descriptor !== undefined && isUnchanged({ descriptor, description }) ? ElfFile.open(descriptor) : undefined;
  }

  /** A file that is not held is opened for the while. */
  withElf<Result>(file: HeldFile, use: (elf: ElfFile | undefined) => Result): Result {
    if (file.descriptor !== undefined) return use(this.elfOf(file));
    const borrowed = { ...file, descriptor: openMappedFile(file.record)?.descriptor };
    try {
      return use(this.elfOf(borrowed));
    } finally {
      this.release(borrowed);
    }
  }

  close(): void {
    for (const file of [...this.spare, ...this.needed]) this.release(file);
  }

  private hold(file: HeldFile, among: Set<HeldFile>): void {
    if (file.descriptor === undefined) return;
    among.add(file);
    if (this.spare.size + this.needed.size <= this.capacity) return;
    this.release(this.leastMissed(file) ?? file);
  }

  /** A file that is still in its directory can probably be opened again at the end. */
  private leastMissed(except: HeldFile): HeldFile | undefined {
    for (const file of this.spare) if (file !== except) return file;
    for (const file of this.needed) {
      if (file.descriptor !== undefined && !file.isLent && fstatSync(file.descriptor).nlink > 0) return file;
    }
    return undefined;
  }

  private release(file: HeldFile): void {
    if (file.descriptor !== undefined) closeSync(file.descriptor);
    file.descriptor = undefined;
    this.spare.delete(file);
    this.needed.delete(file);
  }
}

function holdableFileCount(): number {
  const limit = softLimit('open files') ?? 1024;
  return Math.min(MOST_HELD_FILES, Math.floor(limit / 4));
}
