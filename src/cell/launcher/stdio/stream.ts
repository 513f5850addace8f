import { type ByteString, bytesOf } from '../../os/abi/user-memory.ts';
import { SEEK_CUR } from '../../os/files/open-file.ts';
import type { Task } from '../library-call.ts';
import type { ProcessFiles } from '../process-files.ts';
import type { Characters } from './scanf.ts';

const BUFFER_SIZE = 4096;

/** In the order of `_IOFBF`, `_IOLBF` and `_IONBF`. */
export const BUFFERINGS = ['full', 'line', 'none'] as const;

/** A C `FILE`. It lives on the PPU side; the SPU holds only its number. */
export class Stream implements Characters {
  readonly descriptor: number;
  buffering: (typeof BUFFERINGS)[number] = 'full';
  atEnd = false;
  failed = false;
  /** Flushed before this stream waits for input, so that a prompt shows. */
  tied: Stream | undefined;
  private readonly files: ProcessFiles;
  private unread: ByteString = '';
  private unwritten: ByteString = '';

  constructor(files: ProcessFiles, descriptor: number) {
    this.files = files;
    this.descriptor = descriptor;
  }

  *peek(): Task<ByteString> {
    if (this.unread === '' && !this.atEnd) {
      yield* this.flush();
      if (this.tied) yield* this.tied.flush();
      const bytes = Buffer.alloc(BUFFER_SIZE);
      const count = yield* this.noteFailure(this.files.read(this.descriptor, bytes));
      this.unread = bytes.toString('latin1', 0, count);
      this.atEnd = count === 0;
    }
    return this.unread.charAt(0);
  }

  skip(): void {
    this.unread = this.unread.slice(1);
  }

  /** At most `length` characters, and no further than the first `delimiter`. */
  *read(length: number, delimiter?: ByteString): Task<ByteString> {
    let text = '';
    while (text.length < length && (yield* this.peek()) !== '') {
      const found = delimiter === undefined ? -1 : this.unread.indexOf(delimiter);
      const count = Math.min(length - text.length, found < 0 ? this.unread.length : found + 1);
      text += this.unread.slice(0, count);
      this.unread = this.unread.slice(count);
      if (found >= 0) break;
    }
    return text;
  }

  putBack(character: ByteString): void {
    this.unread = character + this.unread;
    this.atEnd = false;
  }

  *write(text: ByteString): Task<void> {
    if (this.unread !== '') yield* this.seek(0, SEEK_CUR);
    this.unwritten += text;
    const isDue = this.buffering === 'none' || (this.buffering === 'line' && text.includes('\n'));
    const isRefused = !this.files.descriptors.file(this.descriptor).writable;
    if (isDue || isRefused || this.unwritten.length >= BUFFER_SIZE) yield* this.flush();
  }

  *flush(): Task<void> {
    if (this.unwritten === '') return;
    const bytes = bytesOf(this.unwritten);
    this.unwritten = '';
    yield* this.noteFailure(this.files.write(this.descriptor, bytes));
  }

  *seek(offset: number, whence: number): Task<void> {
    yield* this.flush();
    this.files.seek(this.descriptor, whence === SEEK_CUR ? offset - this.unread.length : offset, whence);
    this.unread = '';
    this.atEnd = false;
  }

  *position(): Task<number> {
    yield* this.flush();
    return this.files.seek(this.descriptor, 0, SEEK_CUR) - this.unread.length;
  }

  *close(): Task<void> {
    try {
      yield* this.flush();
    } finally {
      this.files.descriptors.close(this.descriptor);
    }
  }

  private *noteFailure(transfer: Task<number>): Task<number> {
    try {
      return yield* transfer;
    } catch (error) {
      this.failed = true;
      throw error;
    }
  }
}
