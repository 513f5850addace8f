import { EISDIR } from '../abi/errno.ts';
import type { ByteString } from '../abi/user-memory.ts';
import { type FileStatus, O_DIRECTORY, O_RDONLY, OpenFile, seekTarget } from './open-file.ts';

export interface DirectoryEntry {
  readonly name: ByteString;
  readonly status: FileStatus;
}

export interface DirectoryContents {
  status(): FileStatus;
  /** With `.` and `..`. */
  list(): DirectoryEntry[];
}

/** An open directory, the host's or simulated. Its position is an index into the listing made at position 0. */
export class Directory extends OpenFile {
  position = 0;
  private readonly contents: DirectoryContents;
  private listing?: DirectoryEntry[];

  constructor(path: ByteString, contents: DirectoryContents) {
    super(path, O_RDONLY | O_DIRECTORY);
    this.contents = contents;
  }

  get entries(): readonly DirectoryEntry[] {
    this.listing ??= this.contents.list();
    return this.listing;
  }

  override read(): number {
    return -EISDIR;
  }

  override seek(offset: number, whence: number): number {
    this.position = seekTarget(offset, whence, this.position, 0);
    if (this.position === 0) this.listing = undefined;
    return this.position;
  }

  override synchronize(): number {
    return 0;
  }

  override status(): FileStatus {
    return this.contents.status();
  }
}
