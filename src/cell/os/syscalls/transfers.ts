import { EAGAIN, EBADF, EINVAL, EPIPE, errnoOf, fail } from '../abi/errno.ts';
import { type OpenFile, POLLIN, POLLOUT, SEEK_CUR } from '../files/open-file.ts';
import { SI_USER, SIGPIPE } from '../signals/signal-numbers.ts';
import type { Blocking } from '../threads/thread.ts';
import type { Watch } from '../threads/wait-queue.ts';
import type { Call, Result, SystemCall } from './call.ts';

/** Reading, writing and seeking. */

const MOST_VECTORS = 1024;
/** Linux's own limit on one transfer. */
const LARGEST_TRANSFER = 0x7fff_f000;

/** Tries `attempt` until it gives anything but EAGAIN. The file stays open meanwhile, even if its descriptor is closed. */
function* whenReady(call: Call, file: OpenFile, watch: Watch, attempt: () => number): Blocking<number> {
  const tryOnce = (): number | undefined => {
    const result = attempt();
    return result === -EAGAIN ? undefined : result;
  };
  file.retain();
  try {
    return (yield* call.until(tryOnce, { watch, restartable: true, subject: file.name })) ?? -EAGAIN;
  } finally {
    file.release();
  }
}

/** Spares the generator where there is no need to wait: programs poll mailboxes millions of times. */
function transfer(call: Call, file: OpenFile, event: number, attempt: () => number): Result {
  const result = attempt();
  return result === -EAGAIN && file.blocking ? whenReady(call, file, file.watchInTurn(event), attempt) : result;
}

function readableFile(call: Call, descriptor: number): OpenFile {
  const file = call.file(descriptor);
  return file.readable ? file : fail(EBADF);
}

function read(call: Call, descriptor: number, address: number, length: number, position?: number): Result {
  const file = readableFile(call, descriptor);
  const most = Math.min(length, LARGEST_TRANSFER);
  return transfer(call, file, POLLIN, () => call.user.fill(address, most, (into) => file.read(into, position)));
}

function* writeBytes(call: Call, descriptor: number, bytes: Uint8Array, position?: number): Blocking<number> {
  const file = call.file(descriptor);
  if (!file.writable) fail(EBADF);
  let done = 0;
  const attempt = (): number => {
    for (;;) {
      const count = file.write(bytes.subarray(done), position === undefined ? undefined : position + done);
      if (count < 0) return count;
      done += count;
      if (done === bytes.length || count === 0 || !file.writesWhole) return done;
    }
  };
  let result: number;
  try {
    result = file.blocking ? yield* whenReady(call, file, file.watchInTurn(POLLOUT), attempt) : attempt();
  } catch (error) {
    result = -errnoOf(error);
  }
  if (result === -EPIPE) call.kernel.signals.send({ signal: SIGPIPE, code: SI_USER }, call.thread);
  return done > 0 ? done : result;
}

function write(call: Call, descriptor: number, address: number, length: number, position?: number): Result {
  return writeBytes(call, descriptor, call.user.memory.read(address, Math.min(length, LARGEST_TRANSFER)), position);
}

/** Address and length of each. */
function vectors({ user }: Call, address: number, count: number): number[][] {
  if (count < 0 || count > MOST_VECTORS) fail(EINVAL);
  const parts = Array.from({ length: count }, (_, index) => user.get(address + index * 2 * user.wordSize, 'pp'));
  return totalLength(parts) <= LARGEST_TRANSFER ? parts : fail(EINVAL);
}

function totalLength(parts: readonly number[][]): number {
  return parts.reduce((sum, [, length]) => sum + length, 0);
}

function readVectors(call: Call, descriptor: number, address: number, count: number, position?: number): Result {
  const file = readableFile(call, descriptor);
  const parts = vectors(call, address, count);
  const buffer = new Uint8Array(totalLength(parts));
  return transfer(call, file, POLLIN, () => {
    const result = file.read(buffer, position);
    let rest = buffer.subarray(0, Math.max(0, result));
    for (const [start, length] of parts) {
      call.user.memory.write(start, rest.subarray(0, length));
      rest = rest.subarray(length);
    }
    return result;
  });
}

function writeVectors(call: Call, descriptor: number, address: number, count: number, position?: number): Result {
  const parts = vectors(call, address, count).map(([start, length]) => call.user.memory.read(start, length));
  return writeBytes(call, descriptor, Buffer.concat(parts), position);
}

/** preadv and pwritev split the position over two longs, low first; with 64 bits the first holds it all. */
function atPosition(serve: typeof readVectors): SystemCall[3] {
  return (call, descriptor, address, count, low, high) =>
    serve(call, descriptor, address, count, call.user.wordSize === 8 ? low : high * 2 ** 32 + low);
}

function seekLong(call: Call, descriptor: number, high: number, low: number, result: number, whence: number): number {
  const position = call.file(descriptor).seek(high * 2 ** 32 + (low >>> 0), whence);
  if (position < 0) return position;
  call.user.put(result, 'q', [position]);
  return 0;
}

const SENDFILE_CHUNK = 1 << 20;

function sendFile(offsetLayout: string): SystemCall[3] {
  return function* (call, target, source, offsetAddress, length): Blocking<number> {
    const file = readableFile(call, source);
    const [position] = offsetAddress ? call.user.get(offsetAddress, offsetLayout) : [file.seek(0, SEEK_CUR)];
    const buffer = new Uint8Array(Math.min(length, SENDFILE_CHUNK));
    const count = position < 0 ? -EINVAL : file.read(buffer, position);
    const sent = count > 0 ? yield* writeBytes(call, target, buffer.subarray(0, count)) : count;
    if (sent > 0 && offsetAddress) call.user.put(offsetAddress, offsetLayout, [position + sent]);
    else if (sent > 0) file.seek(sent, SEEK_CUR);
    return sent;
  };
}

function synchronize(call: Call, descriptor: number): Result {
  const file = call.file(descriptor);
  return whenReady(call, file, file.watch(POLLIN), () => file.synchronize());
}

export const TRANSFER_CALLS: readonly SystemCall[] = [
  [3, 'read', 'ipp', read],
  [4, 'write', 'ipp', write],
  [19, 'lseek', 'ili', (call, descriptor, offset, whence) => call.file(descriptor).seek(offset, whence)],
  [118, 'fsync', 'i', synchronize],
  [140, '_llseek', 'iiipi', seekLong],
  [145, 'readv', 'ipi', readVectors],
  [146, 'writev', 'ipi', writeVectors],
  [148, 'fdatasync', 'i', synchronize],
  [179, 'pread64', 'ippq', read],
  [180, 'pwrite64', 'ippq', write],
  [186, 'sendfile', 'iipp', sendFile('l')],
  [226, 'sendfile64', 'iipp', sendFile('q'), 4],
  [320, 'preadv', 'ipipp', atPosition(readVectors)],
  [321, 'pwritev', 'ipipp', atPosition(writeVectors)],
];
