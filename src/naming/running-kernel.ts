import { readFileSync } from 'node:fs';
import { endianness } from 'node:os';
import { addressFromHex, type FileOffset } from '../base/address.ts';
import { ByteReader } from '../binary/byte-reader.ts';
import { buildIdAmong, parseNotes } from '../binary/elf/notes.ts';
import { Kallsyms } from '../binary/naming/kallsyms.ts';
import type { ImageDescription, NamedAddress } from '../model/image.ts';
import { isSameBuildId } from './builds.ts';
import { moduleName } from './image-files.ts';

/** Whether this very build of a kernel or module is loaded now. */
export function isRunning({ kind, path, buildId }: ImageDescription): boolean {
  const notes = readIfAllowed(
    kind === 'kernel' ? '/sys/kernel/notes' : `/sys/module/${moduleName(path)}/notes/.note.gnu.build-id`,
  );
  if (!notes || buildId === undefined) return false;
  return isSameBuildId(buildIdAmong(parseNotes(new ByteReader(notes, endianness() === 'LE', 'notes'))), buildId);
}

/** `undefined` if the kernel hides its addresses from this user. */
export function nameFromKallsyms(
  { kind, path }: ImageDescription,
  offsets: readonly FileOffset[],
): (NamedAddress | undefined)[] | undefined {
  let kallsyms: Kallsyms;
  try {
    kallsyms = new Kallsyms();
  } catch {
    return undefined;
  }
  try {
    if (!kallsyms.anchor()) return undefined;
    if (kind === 'kernel') return kallsyms.kernelNamer()(offsets);
    const base = loadAddress(moduleName(path));
    return base ? kallsyms.moduleNamer(moduleName(path), base)(offsets) : undefined;
  } finally {
    kallsyms.close();
  }
}

function loadAddress(module: string): number | undefined {
  const lines = readIfAllowed('/proc/modules')?.toString().split('\n');
  const digits = lines?.find((line) => line.startsWith(`${module} `))?.match(/ 0x([\da-f]+)/)?.[1];
  return digits === undefined ? undefined : addressFromHex(digits);
}

function readIfAllowed(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}
