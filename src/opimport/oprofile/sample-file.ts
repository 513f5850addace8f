import { ByteReader } from '../../binary/byte-reader.ts';
import { FormatError } from '../../binary/format-error.ts';
import type { Abi } from './abi.ts';

export const SAMPLE_FILE_MAGIC = 'DAE\n';

/** OProfile 0.9.x up to 0.9.7 wrote 0x11, 0.9.8 and 0.9.9 wrote 0x12, and 1.0 to 1.4 write 0x13. */
const OLDEST_VERSION = 0x11;
export const VERSION_SINCE_1_0 = 0x13;

/** A flag for SPU profiles and a 64-bit embedded offset. The abi file lists neither. */
const CELL_FIELDS_SIZE = 12;

/** A sample file is a header, then a hash table whose nodes map an offset, or a pair of offsets, to a count. */
export interface SampleFile {
  readonly version: number;
  readonly cpuType: number;
  readonly mhz: number;
  /** Of the image that the file's name gives, in seconds since 1970; 0 if unknown. */
  readonly modified: number;
  readonly isKernel: boolean;
  readonly calleeIsKernel: boolean;
  /** For a profile of an SPU: where its ELF begins in the file that holds it. */
  readonly spuImageOffset?: number;
  /** Three numbers for each node: the upper half of its key, the lower half, and its count. */
  readonly nodes: Uint32Array;
}

/** Throws a FormatError whose message starts with `label`. */
export function parseSampleFile(bytes: Uint8Array, abi: Abi, label: string): SampleFile {
  const reader = new ByteReader(bytes, abi.littleEndian, label);
  const { header } = abi;
  if (reader.seek(header.magic).take(4).toString('latin1') !== SAMPLE_FILE_MAGIC) {
    throw new FormatError(`${label} is not an OProfile sample file`);
  }
  const version = readVersion(reader.seek(header.version), abi);
  const speed = reader.seek(header.cpu_speed).take(8);
  const mhz = abi.littleEndian ? speed.readDoubleLE() : speed.readDoubleBE();
  return {
    version,
    cpuType: reader.seek(header.cpu_type).u32(),
    mhz: mhz > 0 && mhz < 1e6 ? mhz : 0,
    modified: reader.seek(header.mtime).word(abi.timeSize),
    isKernel: reader.seek(header.is_kernel).u32() !== 0,
    calleeIsKernel: reader.seek(header.cg_to_is_kernel).u32() !== 0,
    spuImageOffset: version < VERSION_SINCE_1_0 ? readSpuImageOffset(reader, abi) : undefined,
    nodes: readNodes(reader, abi),
  };
}

function readVersion(reader: ByteReader, abi: Abi): number {
  const version = reader.u32();
  if (version >= OLDEST_VERSION && version <= VERSION_SINCE_1_0) return version;
  if (version !== 0 && (version & 0xff_ffff) === 0) {
    throw new FormatError(`${reader.label} is not in the byte order that ${abi.path} gives`);
  }
  throw new FormatError(
    `${reader.label} has sample format ${version}, and only those of OProfile 0.9 to 1.4 (17 to 19) can be read`,
  );
}

function readSpuImageOffset(reader: ByteReader, { header }: Abi): number | undefined {
  const flagAt = header.cg_to_is_kernel + 4;
  if (header.anon_start - flagAt < CELL_FIELDS_SIZE || reader.seek(flagAt).u32() === 0) return undefined;
  const offset = reader.seek(header.anon_start - 8).i64();
  if (offset < 0 || !Number.isSafeInteger(offset)) throw reader.error('has an impossible offset for its SPU image');
  return offset;
}

function readNodes(reader: ByteReader, abi: Abi): Uint32Array {
  const { headerSize, descriptor, node } = abi;
  const capacity = reader.seek(headerSize + descriptor.capacity).u32();
  const used = reader.seek(headerSize + descriptor.used).u32();
  const start = headerSize + descriptor.size;
  // The size is the only sign that the abi file belongs to another machine.
  if (used > capacity || start + capacity * (node.size + abi.bucketSize) !== reader.bytes.length) {
    throw new FormatError(`${reader.label} is cut short, damaged, or not laid out as ${abi.path} says`);
  }
  const [high, low] = abi.littleEndian ? [4, 0] : [0, 4];
  const nodes = new Uint32Array(Math.max(used - 1, 0) * 3);
  // Node 0 is never used: index 0 ends a hash chain.
  for (let index = 0, at = start + node.size; index < nodes.length; index += 3, at += node.size) {
    nodes[index] = reader.seek(at + node.key + high).u32();
    nodes[index + 1] = reader.seek(at + node.key + low).u32();
    nodes[index + 2] = reader.seek(at + node.value).u32();
  }
  return nodes;
}
