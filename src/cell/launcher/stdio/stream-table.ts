import { isatty } from 'node:tty';
import { EBADF, EINVAL, errnoOf, fail } from '../../os/abi/errno.ts';
import type { ByteString } from '../../os/abi/user-memory.ts';
import {
  O_ACCMODE,
  O_APPEND,
  O_CREAT,
  O_EXCL,
  O_RDONLY,
  O_RDWR,
  O_TRUNC,
  O_WRONLY,
  SEEK_END,
} from '../../os/files/open-file.ts';
import type { Task } from '../library-call.ts';
import type { ProcessFiles } from '../process-files.ts';
import { Stream } from './stream.ts';

export const STDIN = 1;
export const STDOUT = 2;
export const STDERR = 3;

const OPEN_FLAGS: Readonly<Record<string, number>> = {
  r: O_RDONLY,
  w: O_WRONLY | O_CREAT | O_TRUNC,
  a: O_WRONLY | O_CREAT | O_APPEND,
};

/** A program's open streams, by the handles that the SPU knows them by. */
export class StreamTable {
  private readonly files: ProcessFiles;
  private readonly streams = new Map<number, Stream>();

  constructor(files: ProcessFiles) {
    this.files = files;
    for (const descriptor of [0, 1, 2]) this.add(descriptor);
    this.get(STDIN).tied = this.get(STDOUT);
    this.get(STDOUT).buffering = isatty(1) ? 'line' : 'full';
    this.get(STDERR).buffering = 'none';
  }

  get(handle: number): Stream {
    return this.streams.get(handle) ?? fail(EBADF);
  }

  add(descriptor: number, lowest = STDIN): number {
    let handle = lowest;
    while (this.streams.has(handle)) handle++;
    this.streams.set(handle, new Stream(this.files, descriptor));
    return handle;
  }

  open(path: ByteString, mode: ByteString, lowest = STDERR + 1): number {
    let flags = OPEN_FLAGS[mode[0]] ?? fail(EINVAL);
    if (mode.includes('+')) flags = (flags & ~O_ACCMODE) | O_RDWR;
    const descriptor = this.files.open(path, mode.includes('x') ? flags | O_EXCL : flags, 0o666);
    if (mode[0] === 'a' && !mode.includes('+')) this.files.descriptors.file(descriptor).seek(0, SEEK_END);
    return this.add(descriptor, lowest);
  }

  *close(handle: number): Task<void> {
    const stream = this.get(handle);
    this.streams.delete(handle);
    yield* stream.close();
  }

  /** One stream's failure does not keep the others unwritten. Gives the last errno, or 0. */
  *flushAll(): Task<number> {
    let errno = 0;
    for (const stream of this.streams.values()) {
      try {
        yield* stream.flush();
      } catch (error) {
        errno = errnoOf(error);
      }
    }
    return errno;
  }
}
