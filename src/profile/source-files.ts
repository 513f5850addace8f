import { isUtf8 } from 'node:buffer';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { accessSync, constants, readFileSync, type Stats, statSync } from '../base/files.ts';
import { relative, resolve } from '../base/paths.ts';
import { decodeWideText } from '../base/wide-text.ts';
import { cachedArtifact, sourceArtifact } from '../binary/symbols/debuginfod-cache.ts';
import type { Profile, ProfileImage } from './profile.ts';

export interface SourceSearch {
  /** Where to look for a file, under its recorded path. */
  readonly searchDirs?: readonly string[];
  /** What to take off the front of that path first. */
  readonly baseDirs?: readonly string[];
}

export interface SourceFile {
  /** Where it was found. */
  readonly path: string;
  /** Without line ends or a byte-order mark. UTF-16 and UTF-32 have become UTF-8; other bytes are as they were. */
  readonly lines: readonly Buffer[];
  /** It was written after the code was built or recorded, so its lines may have moved. */
  readonly isNewer: boolean;
}

const LARGEST_SOURCE_BYTES = 256 << 20;
/** Unpacking a prebuilt program writes it and its sources at about the same time, in any order. */
const UNPACKING_MILLISECONDS = 60_000;

/** Finds and reads the files that debug information names. */
export class SourceFiles {
  private readonly profile: Profile;
  private readonly search: SourceSearch;

  constructor(profile: Profile, search: SourceSearch = {}) {
    this.profile = profile;
    this.search = search;
  }

  find(file: string, image: ProfileImage): string | undefined {
    for (const path of this.candidates(file, image)) if (readableFile(path)) return resolve(path);
    return undefined;
  }

  read(file: string, image: ProfileImage): SourceFile | undefined {
    const path = this.find(file, image);
    const status = path === undefined ? undefined : readableFile(path);
    if (path === undefined || !status) return undefined;
    // Files under /proc claim to be empty, and reading some of them never ends.
    const lines = status.size === 0 ? [] : splitLines(withoutWideEncoding(readFileSync(path)));
    return { path, lines, isNewer: status.mtimeMs > this.lastTrustedChange(file, image) };
  }

  private lastTrustedChange(file: string, image: ProfileImage): number {
    const recorded = Math.max(...this.profile.runs.map(({ started }) => started));
    const { modified } = image.description;
    // The system's headers are updated all the time, and seldom change when they are.
    if (modified === undefined || file.startsWith('/usr/')) return recorded;
    // A time in whole seconds was rounded down.
    const built = modified + (isAbsolute(file) ? (modified % 1000 === 0 ? 1000 : 0) : UNPACKING_MILLISECONDS);
    return recorded > modified ? Math.min(built, recorded) : built;
  }

  private *candidates(file: string, image: ProfileImage): Generator<string> {
    const { searchDirs = [], baseDirs = [] } = this.search;
    const { files } = this.profile;
    const below = (base: string): string[] => {
      const prefix = join(isAbsolute(file) ? resolve(base) : base, '/');
      return file.startsWith(prefix) ? [file.slice(prefix.length)] : [];
    };
    for (const rest of [...baseDirs.flatMap(below), file]) yield* searchDirs.map((directory) => join(directory, rest));
    // Someone who names the directory that the sources moved to seldom knows where they were built.
    if (baseDirs.length === 0 && !readableFile(file)) {
      for (const rest of shorterTails(file)) yield* searchDirs.map((directory) => join(directory, rest));
    }

    const recordedIn = dirname(image.description.path);
    const foundIn = (): string => dirname(files.find(image.description).path ?? image.description.path);
    if (isAbsolute(file)) {
      yield* files.roots.map((root) => join(root, file));
      const fetched = cachedArtifact(image.description.buildId, sourceArtifact(file));
      if (fetched !== undefined) yield fetched;
      yield file;
      if (foundIn() !== recordedIn) yield join(foundIn(), relative(recordedIn, file));
    } else {
      // Such a path starts from wherever the compiler ran: most likely the binary's directory, or one above it.
      for (const start of new Set([foundIn(), recordedIn])) yield* ancestors(start).map((it) => join(it, file));
      yield file;
      yield join(foundIn(), basename(file));
    }
  }
}

/** A line as text: UTF-8 if it is that, else Latin-1. */
export function sourceText(line: Buffer): string {
  return line.toString(isUtf8(line) ? 'utf8' : 'latin1');
}

function shorterTails(path: string): string[] {
  const parts = path.split('/').filter(Boolean);
  return parts.slice(1).map((_, index) => parts.slice(index + 1).join('/'));
}

function ancestors(directory: string): string[] {
  const parent = dirname(directory);
  return parent === directory ? [] : [directory, ...ancestors(parent)];
}

/** The path comes from someone's binary, and may name a pipe or a device. */
function readableFile(path: string): Stats | undefined {
  try {
    accessSync(path, constants.R_OK);
    const status = statSync(path);
    return status.isFile() && status.size <= LARGEST_SOURCE_BYTES ? status : undefined;
  } catch {
    return undefined;
  }
}

function withoutWideEncoding(bytes: Buffer): Buffer {
  if (bytes.toString('hex', 0, 3) === 'efbbbf') return bytes.subarray(3);
  const text = decodeWideText(bytes);
  return text === undefined ? bytes : Buffer.from(text);
}

/** As C compilers count them: LF, CRLF and a lone CR each end a line. */
function splitLines(bytes: Buffer): Buffer[] {
  const [lineFeed, carriageReturn] = [10, 13];
  const lines: Buffer[] = [];
  let start = 0;
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] !== lineFeed && bytes[at] !== carriageReturn) continue;
    lines.push(bytes.subarray(start, at));
    if (bytes[at] === carriageReturn && bytes[at + 1] === lineFeed) at++;
    start = at + 1;
  }
  if (start < bytes.length) lines.push(bytes.subarray(start));
  return lines;
}
