import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { constants, fchmodSync, fstatSync, readFileSync, statSync, writeFileSync } from '../base/files.ts';
import { parseTaskStatus } from '../base/task-status.ts';
import { errorCode, UserError } from '../base/user-error.ts';
import { hasFileLocks, tryFileLock } from './file-locks.ts';
import type { HeldFolder } from './held-folder.ts';

const LOCK = '.lock';
const HOLDER = '.lock-holder';
const LOCK_WAIT_MS = 100;

/** Keeps other recorders out of a `samples` folder. Gives the way to let them in again. */
export function lockDirectory(samples: HeldFolder): () => void {
  const path = join(samples.path, LOCK);
  const inode = prepareLockFile(samples);
  const unlock = tryFileLock(path, 'exclusive', LOCK_WAIT_MS);
  if (unlock) return unlock;
  if (!hasFileLocks(samples.path)) return lockByHolderFile(samples);

  // A recorder's lock keeps a shared one out. Any other is from someone who opened the file while all could read it.
  const shared = tryFileLock(path, 'shared');
  if (!shared) throw inUse(samples);
  shared();
  if (samples.check(LOCK)?.ino === inode) samples.remove(LOCK);
  prepareLockFile(samples);
  const unlockNewFile = tryFileLock(path, 'exclusive', LOCK_WAIT_MS);
  if (!unlockNewFile) throw inUse(samples);
  return unlockNewFile;
}

/** Reading a file is enough to lock it, so only those who may write this one may read it. Gives its inode. */
function prepareLockFile(samples: HeldFolder): number {
  // SQLite would open a protected file read-only, and its lock would then keep nobody out.
  return samples.withFile(LOCK, constants.O_RDWR, 0o600, (file) => {
    const { mode, uid, ino } = fstatSync(file);
    const readersOnly = mode & 0o044 & ~(mode << 1);
    try {
      if (readersOnly && uid === process.geteuid?.()) fchmodSync(file, mode & 0o777 & ~readersOnly);
    } catch (error) {
      // Some file systems have one mode for every file.
      if (errorCode(error) === undefined) throw error;
    }
    return ino;
  });
}

function inUse({ path }: HeldFolder, remedy = 'use another --session-dir'): UserError {
  return new UserError(`another recording is using ${dirname(path)}; wait for it to end, or ${remedy}`);
}

/** Where the file system has no locks, a file names the holder: its host, then its process. */
function lockByHolderFile(samples: HeldFolder): () => void {
  const claim = (): boolean => {
    try {
      writeFileSync(samples.at(HOLDER), `${hostname()}\n${holderMark(process.pid)}`, { flag: 'wx' });
      return true;
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') throw error;
      return false;
    }
  };
  if (!claim()) {
    const path = join(samples.path, HOLDER);
    const text = samples.withFile(HOLDER, constants.O_RDONLY, 0o644, (file) => readFileSync(file, 'utf8'));
    const [host, holder = ''] = text.split('\n');
    if (host !== hostname()) throw inUse(samples, `remove ${path} if no other machine is recording there`);
    if (holder === holderMark(Number.parseInt(holder, 10))) throw inUse(samples);
    samples.remove(HOLDER);
    if (!claim()) throw inUse(samples);
  }
  return () => samples.remove(HOLDER);
}

/** A pid with its start time, since pids are used again. Nothing if that process has ended. */
function holderMark(pid: number): string | undefined {
  const path = `/proc/${pid}/stat`;
  if (!statSync(path, { throwIfNoEntry: false })) return undefined;
  // An error must not pass for the holder's end, or its lock would be taken from it.
  const status = parseTaskStatus(readFileSync(path, 'latin1'));
  return status && status.state !== 'Z' ? `${pid} ${status.startTicks}` : undefined;
}
