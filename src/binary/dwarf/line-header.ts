import { existsSync, realpathSync } from 'node:fs';
import { posix } from 'node:path';
import type { ByteReader } from '../byte-reader.ts';
import { DW_AT_comp_dir } from './constants.ts';
import { type Encoding, layoutOf, readNumber, skipValue } from './forms.ts';
import type { Unit } from './unit.ts';

/** Section 6.2.4. */
export interface LineHeader {
  readonly instructionLength: number;
  readonly lineBase: number;
  readonly lineRange: number;
  readonly opcodeBase: number;
  /** By opcode, less one. */
  readonly operandCounts: Uint8Array;
  readonly files: FileTable;
}

/** Reads from after the initial length, and leaves the reader at the line program. */
export function readLineHeader(reader: ByteReader, offsetSize: number, unit: Unit): LineHeader {
  const version = reader.u16();
  if (version < 2 || version > 5) throw reader.error(`has unknown version ${version}`);
  if (version === 5) reader.skip(2); // the sizes of an address and a segment selector
  const header = reader.slice(reader.word(offsetSize));
  const instructionLength = header.u8();
  if (version >= 4 && header.u8() > 1) throw reader.error('is for a VLIW machine');
  header.skip(1); // default_is_stmt: any instruction can be sampled, so every row counts
  const lineBase = header.i8();
  const lineRange = header.u8();
  const opcodeBase = header.u8();
  if (lineRange === 0) throw reader.error('has a line range of 0');
  const operandCounts = header.take(opcodeBase - 1);
  const files = new FileTable(header, { version, offsetSize, addressSize: unit.addressSize }, unit);
  return { instructionLength, lineBase, lineRange, opcodeBase, operandCounts, files };
}

/** A directory or file. Its name is read when a sample falls in it: a unit lists hundreds of headers. */
interface PathEntry {
  readonly name: () => string | undefined;
  readonly directory: number;
}

const DW_LNCT_path = 1;
const DW_LNCT_directory_index = 2;

export class FileTable {
  private readonly unit: Unit;
  private readonly directories: PathEntry[];
  private readonly files: PathEntry[];
  private readonly paths = new Map<number, string | undefined>();

  constructor(header: ByteReader, encoding: Encoding, unit: Unit) {
    this.unit = unit;
    if (encoding.version === 5) {
      this.directories = this.readDescribedEntries(header, encoding);
      this.files = this.readDescribedEntries(header, encoding);
      return;
    }
    // Before version 5, directory 0 is the compilation's and there is no file 0.
    this.directories = [{ name: () => unit.root.string(DW_AT_comp_dir), directory: 0 }];
    this.files = [{ name: () => undefined, directory: 0 }];
    while (header.bytes[header.position] !== 0) this.directories.push({ name: deferString(header), directory: 0 });
    header.skip(1);
    while (header.bytes[header.position] !== 0) this.define(header);
  }

  /** Adds a file in the layout of versions 2 to 4. */
  define(reader: ByteReader): void {
    this.files.push({ name: deferString(reader), directory: reader.uleb() });
    reader.uleb(); // time
    reader.uleb(); // size
  }

  path(index: number): string | undefined {
    if (!this.paths.has(index)) this.paths.set(index, this.join(this.files[index]));
    return this.paths.get(index);
  }

  private join(file: PathEntry | undefined): string | undefined {
    let path = file?.name();
    if (!file || !path) return undefined;
    for (const index of new Set([file.directory, 0])) {
      const directory: string | undefined = path.startsWith('/') ? undefined : this.directories[index]?.name();
      if (directory) path = `${directory}/${path}`;
    }
    return canonical(path);
  }

  private readDescribedEntries(header: ByteReader, encoding: Encoding): PathEntry[] {
    const fields = Array.from({ length: header.u8() }, () => ({ content: header.uleb(), form: header.uleb() }));
    const layouts = fields.map(({ form }) => layoutOf(form, encoding));
    const count = header.uleb();
    if (count > header.remaining) throw header.error('lists more files than it has room for');
    const entries: PathEntry[] = [];
    while (entries.length < count) {
      let name: PathEntry['name'] = () => undefined;
      let directory = 0;
      for (let field = 0; field < fields.length; field++) {
        const { content, form } = fields[field];
        const { position } = header;
        if (content === DW_LNCT_path) name = () => this.unit.readString(header.seek(position), form, encoding);
        if (content === DW_LNCT_directory_index) directory = readNumber(header, form, encoding);
        else skipValue(header, layouts[field], encoding);
      }
      entries.push({ name, directory });
    }
    return entries;
  }
}

function deferString(reader: ByteReader): () => string {
  const start = reader.skipString();
  const end = reader.position - 1;
  return () => reader.bytes.toString('utf8', start, end);
}

/** One spelling for each file, so that a header's samples add up across units. */
function canonical(path: string): string {
  const short = posix.normalize(path);
  // Clang reaches its headers by /bin/../lib, where /bin is a link and dropping the `..` would lead astray.
  if (path.startsWith('/') && path.includes('/../') && !existsSync(short) && existsSync(path)) {
    return realpathSync.native(path);
  }
  return short;
}
