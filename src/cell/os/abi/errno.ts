import { constants } from 'node:os';
import { MemoryFault, OutOfStateMemory } from '../../memory/memory.ts';

/** PowerPC numbers its errors as the hosts do. */
export const {
  EACCES,
  EAGAIN,
  EBADF,
  EBUSY,
  EDEADLK,
  EEXIST,
  EFAULT,
  EFBIG,
  EINTR,
  EINVAL,
  EIO,
  EISDIR,
  ELOOP,
  EMFILE,
  ENAMETOOLONG,
  ENODEV,
  ENOENT,
  ENOMEM,
  ENOSYS,
  ENOTDIR,
  ENOTTY,
  EOVERFLOW,
  EPERM,
  EPIPE,
  ERANGE,
  ESPIPE,
  ESRCH,
  ETIMEDOUT,
} = constants.errno;

/** Never reaches the guest: the call starts again if the signal's handler has SA_RESTART, else it gives EINTR. */
export const ERESTARTSYS = 512;

/** Fails the system call in progress. It is no Error, because a guest may cause millions and stacks are slow. */
class SystemError {
  readonly errno: number;

  constructor(errno: number) {
    this.errno = errno;
  }
}

export function fail(errno: number): never {
  throw new SystemError(errno);
}

/** What the guest is told about something thrown while serving it. Anything else is our bug, and is thrown on. */
export function errnoOf(error: unknown): number {
  if (error instanceof SystemError) return error.errno;
  if (error instanceof MemoryFault) return EFAULT;
  if (error instanceof OutOfStateMemory) return ENOMEM;
  if (error instanceof Error && 'errno' in error && typeof error.errno === 'number') return Math.abs(error.errno);
  throw error;
}
