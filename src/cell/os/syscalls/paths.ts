import * as fs from 'node:fs';
import { EACCES, EEXIST, EINVAL, ENOTDIR, ERANGE, fail } from '../abi/errno.ts';
import { readTimeFields, TIMESPEC, TIMESPEC64, TIMEVAL, type TimeFormat } from '../abi/time.ts';
import { type ByteString, bytesOf } from '../abi/user-memory.ts';
import { Directory } from '../files/directory.ts';
import { AT_FDCWD, hostPathOf } from '../files/file-system.ts';
import { O_DIRECTORY, type OpenFile } from '../files/open-file.ts';
import type { Call, SystemCall } from './call.ts';
import { AT_SYMLINK_NOFOLLOW } from './file-status.ts';

/** Calls that make, change and remove names. They act on the host's files. */

const AT_REMOVEDIR = 0x200;
const RENAME_NOREPLACE = 1;
const UTIME_NOW = 2 ** 30 - 1;
const UTIME_OMIT = 2 ** 30 - 2;

type Action = (call: Call, ...values: number[]) => void;

/** For an action that throws if it fails. */
function plain(action: Action): SystemCall[3] {
  return (call, ...values) => {
    action(call, ...values);
    return 0;
  };
}

/** The older form of an `at` call, with the flags that it implies. */
function inWorkingDirectory(action: Action, ...implied: number[]): SystemCall[3] {
  return plain((call, ...values) => action(call, AT_FDCWD, ...values, ...implied));
}

function hostPath(call: Call, directory: number, path: number, follow = true): Buffer {
  return call.kernel.fileSystem.hostPath(call.nameAt(directory, path, follow));
}

const access: Action = (call, directory, path, mode) => {
  const { fileSystem } = call.kernel;
  const name = call.nameAt(directory, path);
  if (mode & ~7) fail(EINVAL);
  if (fileSystem.locate(name).kind === 'host') fs.accessSync(fileSystem.hostPath(name), mode);
  else if (mode & ~Number(fileSystem.status(name).mode >> 6n)) fail(EACCES);
};

const makeDirectory: Action = (call, directory, path, mode) => {
  fs.mkdirSync(hostPath(call, directory, path, false), mode & 0o7777);
};

const remove: Action = (call, directory, path, flags) =>
  (flags & AT_REMOVEDIR ? fs.rmdirSync : fs.unlinkSync)(hostPath(call, directory, path, false));

const rename: Action = (call, fromDirectory, from, toDirectory, to, flags = 0) => {
  const target = hostPath(call, toDirectory, to, false);
  if (flags & ~RENAME_NOREPLACE) fail(EINVAL);
  if (flags && fs.lstatSync(target, { throwIfNoEntry: false })) fail(EEXIST);
  fs.renameSync(hostPath(call, fromDirectory, from, false), target);
};

const link: Action = (call, fromDirectory, from, toDirectory, to) =>
  fs.linkSync(hostPath(call, fromDirectory, from, false), hostPath(call, toDirectory, to, false));

const symbolicLink: Action = (call, target, directory, path) =>
  fs.symlinkSync(bytesOf(call.user.string(target)), hostPath(call, directory, path, false));

const changeMode: Action = (call, directory, path, mode) =>
  fs.chmodSync(hostPath(call, directory, path), mode & 0o7777);

const changeOwner: Action = (call, directory, path, owner, group, flags) => {
  const follow = !(flags & AT_SYMLINK_NOFOLLOW);
  (follow ? fs.chownSync : fs.lchownSync)(
    hostPath(call, directory, path, follow),
    unsignedId(owner),
    unsignedId(group),
  );
};

/** -1 leaves an id as it is. */
function unsignedId(id: number): number {
  return id === -1 ? id : id >>> 0;
}

const truncate: Action = (call, path, length) => {
  if (length < 0 || !Number.isSafeInteger(length)) fail(EINVAL);
  fs.truncateSync(hostPath(call, AT_FDCWD, path), length);
};

/** A file's "now" is the host's, like the times that writing gives it. */
function setTimes(format: TimeFormat): Action {
  return (call, directory, path, address, flags) => {
    const follow = !(flags & AT_SYMLINK_NOFOLLOW);
    const target = path === 0 ? hostPathOf(call.file(directory)) : hostPath(call, directory, path, follow);
    const { atime, mtime } = (follow ? fs.statSync : fs.lstatSync)(target);
    const [accessed, modified] = [atime, mtime].map((unchanged, index) => {
      const at = address + index * call.user.sizeOf(format.layout);
      const [seconds, fraction = 0] = address === 0 ? [0, UTIME_NOW] : readTimeFields(call.user, at, format);
      if (fraction === UTIME_OMIT) return unchanged;
      const time = fraction === UTIME_NOW ? new Date() : new Date((seconds + fraction / format.partsPerSecond) * 1000);
      return Number.isNaN(time.getTime()) ? fail(EINVAL) : time;
    });
    (follow ? fs.utimesSync : fs.lutimesSync)(target, accessed, modified);
  };
}

function linkTarget(call: Call, directory: number, path: number): ByteString {
  const place = call.kernel.fileSystem.locate(call.nameAt(directory, path, false));
  if (place.kind === 'host') return fs.readlinkSync(bytesOf(place.path), 'latin1');
  if (place.kind === 'simulated') return place.node.kind === 'link' ? place.node.target : fail(EINVAL);
  return place.file.name.startsWith('/') ? fs.realpathSync.native(hostPathOf(place.file), 'latin1') : place.file.name;
}

function readLink(call: Call, directory: number, path: number, address: number, capacity: number): number {
  if (capacity <= 0) return -EINVAL;
  const target = bytesOf(linkTarget(call, directory, path)).subarray(0, capacity);
  call.user.memory.write(address, target);
  return target.length;
}

function enter(call: Call, file: OpenFile): void {
  call.kernel.fileSystem.workingDirectory = file instanceof Directory ? file.name : fail(ENOTDIR);
}

function getWorkingDirectory({ kernel, user }: Call, address: number, capacity: number): number {
  const path = bytesOf(`${kernel.fileSystem.workingDirectory}\0`);
  if (path.length > capacity) return -ERANGE;
  user.memory.write(address, path);
  return path.length;
}

function setUmask({ kernel }: Call, mask: number): number {
  const previous = process.umask(mask & 0o777);
  kernel.hostUmask ??= previous;
  return previous;
}

const SECONDS_ONLY: TimeFormat = { layout: 'l', partsPerSecond: 1 };

export const PATH_CALLS: readonly SystemCall[] = [
  [9, 'link', 'pp', plain((call, from, to) => link(call, AT_FDCWD, from, AT_FDCWD, to))],
  [10, 'unlink', 'p', inWorkingDirectory(remove, 0)],
  [
    12,
    'chdir',
    'p',
    plain((call, path) => enter(call, call.kernel.fileSystem.open(AT_FDCWD, call.user.string(path), O_DIRECTORY, 0))),
  ],
  [15, 'chmod', 'pi', inWorkingDirectory(changeMode)],
  [16, 'lchown', 'pii', inWorkingDirectory(changeOwner, AT_SYMLINK_NOFOLLOW)],
  [30, 'utime', 'pp', inWorkingDirectory(setTimes(SECONDS_ONLY), 0)],
  [33, 'access', 'pi', inWorkingDirectory(access)],
  [38, 'rename', 'pp', plain((call, from, to) => rename(call, AT_FDCWD, from, AT_FDCWD, to))],
  [39, 'mkdir', 'pi', inWorkingDirectory(makeDirectory)],
  [40, 'rmdir', 'p', inWorkingDirectory(remove, AT_REMOVEDIR)],
  [60, 'umask', 'i', setUmask],
  [83, 'symlink', 'pp', plain((call, target, path) => symbolicLink(call, target, AT_FDCWD, path))],
  [85, 'readlink', 'ppi', (call, path, address, capacity) => readLink(call, AT_FDCWD, path, address, capacity)],
  [92, 'truncate', 'pl', plain(truncate)],
  [94, 'fchmod', 'ii', plain((call, file, mode) => fs.chmodSync(hostPathOf(call.file(file)), mode & 0o7777))],
  [
    95,
    'fchown',
    'iii',
    plain((call, file, owner, group) =>
      fs.chownSync(hostPathOf(call.file(file)), unsignedId(owner), unsignedId(group)),
    ),
  ],
  [133, 'fchdir', 'i', plain((call, descriptor) => enter(call, call.file(descriptor)))],
  [181, 'chown', 'pii', inWorkingDirectory(changeOwner, 0)],
  [182, 'getcwd', 'pp', getWorkingDirectory],
  [193, 'truncate64', 'pq', plain(truncate), 4],
  [251, 'utimes', 'pp', inWorkingDirectory(setTimes(TIMEVAL), 0)],
  [287, 'mkdirat', 'ipi', plain(makeDirectory)],
  [289, 'fchownat', 'ipiii', plain(changeOwner)],
  [292, 'unlinkat', 'ipi', plain(remove)],
  [293, 'renameat', 'ipip', plain(rename)],
  [294, 'linkat', 'ipip', plain(link)],
  [295, 'symlinkat', 'pip', plain(symbolicLink)],
  [296, 'readlinkat', 'ippi', readLink],
  [297, 'fchmodat', 'ipi', plain(changeMode)],
  [298, 'faccessat', 'ipi', plain(access)],
  [304, 'utimensat', 'ippi', plain(setTimes(TIMESPEC))],
  [357, 'renameat2', 'ipipi', plain(rename)],
  [412, 'utimensat_time64', 'ippi', plain(setTimes(TIMESPEC64)), 4],
  [439, 'faccessat2', 'ipi', plain(access)],
];
