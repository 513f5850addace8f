import koffi from 'koffi';

/** The host's calls that Node lacks, or that it makes only with a file position of its own. */

const libc = koffi.load(null);
const calls = {
  read: libc.func('long read(int, void *, size_t)'),
  write: libc.func('long write(int, const void *, size_t)'),
  pread: libc.func('long pread(int, void *, size_t, int64_t)'),
  pwrite: libc.func('long pwrite(int, const void *, size_t, int64_t)'),
  lseek: libc.func('int64_t lseek(int, int64_t, int)'),
  poll: libc.func('int poll(void *, unsigned long, int)'),
  ioctl: libc.func('int ioctl(int, unsigned long, void *)'),
  fcntl: libc.func('int fcntl(int, int, long)'),
  fcntlWithLock: libc.func('int fcntl(int, int, void *)'),
  flock: libc.func('int flock(int, int)'),
  fallocate: libc.func('int fallocate(int, int, int64_t, int64_t)'),
  mmap: libc.func('intptr_t mmap(void *, size_t, int, int, int, int64_t)'),
  getpagesize: libc.func('int getpagesize()'),
};

/** The result, or a negative errno. */
export function hostCall(name: keyof typeof calls, ...args: (number | Uint8Array | Int16Array)[]): number {
  const result = Number(calls[name](...args));
  return result === -1 ? -koffi.errno() : result;
}
