import { lstatSync, readlinkSync, type Stats } from 'node:fs';
import { type ByteString, bytesOf } from '../abi/user-memory.ts';

const MOST_LINKS = 40;

/** The host's copies are for another processor, and can crash the guest's loader. */
const LOADER_SETTINGS = ['/etc/ld.so.cache', '/etc/ld.so.preload'];
/** A copied root has these as empty directories, and users mean the host's. */
const ALWAYS_THE_HOSTS = /^\/(?:(?:dev|proc|sys|tmp|home|root)(?:\/|$)|$)/;

/** The directory that holds the guest's libraries. An absolute path that exists there is taken from there. */
export class Sysroot {
  readonly directory: ByteString | undefined;

  constructor(directory: ByteString | undefined) {
    this.directory = directory;
  }

  /** The host's path for an absolute path of the guest's. */
  locate(path: ByteString, follow = true): ByteString {
    if (ALWAYS_THE_HOSTS.test(path)) return path;
    const inside = this.directory === undefined ? undefined : findInside(this.directory, path, follow);
    return inside ?? (LOADER_SETTINGS.includes(path) ? '' : path);
  }
}

/** Follows links as if `root` were the root: a copied system is full of absolute ones. */
function findInside(root: ByteString, path: ByteString, follow: boolean): ByteString | undefined {
  const walked: ByteString[] = [];
  const remaining = path.split('/');
  let links = 0;
  for (let name = remaining.shift(); name !== undefined; name = remaining.shift()) {
    if (name === '..') walked.pop();
    if (name === '' || name === '.' || name === '..') continue;
    const candidate = bytesOf([root, ...walked, name].join('/'));
    const status = statusIfThere(candidate);
    if (!status) return undefined;
    if (status.isSymbolicLink() && (follow || remaining.length > 0)) {
      if (++links > MOST_LINKS) return undefined;
      const target = readlinkSync(candidate, 'latin1');
      // A link that leads out of the root is the user's way to borrow one of the host's files.
      if (target.startsWith('/') && !statusIfThere(bytesOf(root + target))) return [target, ...remaining].join('/');
      if (target.startsWith('/')) walked.length = 0;
      remaining.unshift(...target.split('/'));
    } else walked.push(name);
  }
  return [root, ...walked].join('/');
}

function statusIfThere(path: Buffer): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
