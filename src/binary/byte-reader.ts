import { addressFromHalves, hex } from '../base/address.ts';
import { FormatError } from './format-error.ts';

/** A cursor over bytes that owns byte order and bounds. A short read throws a FormatError that names `label`. */
export class ByteReader {
  readonly bytes: Buffer;
  readonly littleEndian: boolean;
  readonly label: string;
  position = 0;
  private readonly view: DataView;

  constructor(bytes: Uint8Array, littleEndian: boolean, label: string) {
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.littleEndian = littleEndian;
    this.label = label;
  }

  get remaining(): number {
    return this.bytes.length - this.position;
  }

  seek(position: number): this {
    if (!(position >= 0 && position <= this.bytes.length)) throw this.error('has a pointer past its end');
    this.position = position;
    return this;
  }

  /** Steps over `length` bytes, and returns where they start. */
  skip(length: number): number {
    const start = this.position;
    if (!(length >= 0 && start + length <= this.bytes.length)) throw this.error('is cut short');
    this.position = start + length;
    return start;
  }

  u8(): number {
    return this.bytes[this.skip(1)];
  }

  i8(): number {
    return (this.u8() << 24) >> 24;
  }

  u16(): number {
    return this.view.getUint16(this.skip(2), this.littleEndian);
  }

  i16(): number {
    return (this.u16() << 16) >> 16;
  }

  u32(): number {
    return this.view.getUint32(this.skip(4), this.littleEndian);
  }

  i32(): number {
    return this.u32() | 0;
  }

  /** Signed, as addresses are; exact within 2^53 of zero. */
  i64(): number {
    const first = this.u32();
    const second = this.u32();
    return this.littleEndian ? addressFromHalves(second, first) : addressFromHalves(first, second);
  }

  /** For hashes and signatures, which use all their bits. */
  bigU64(): bigint {
    return this.view.getBigUint64(this.skip(8), this.littleEndian);
  }

  /** An address, offset or index of 1, 2, 3, 4 or 8 bytes. Only the last is signed. */
  word(size: number): number {
    if (size === 8) return this.i64();
    if (size === 4) return this.u32();
    if (size === 2) return this.u16();
    if (size === 1) return this.u8();
    if (size !== 3) throw this.error(`has a field of ${size} bytes`);
    return this.littleEndian ? this.bytes.readUIntLE(this.skip(3), 3) : this.bytes.readUIntBE(this.skip(3), 3);
  }

  uleb(): number {
    let byte = this.u8();
    if (byte < 0x80) return byte;
    let value = byte & 0x7f;
    for (let scale = 0x80; byte >= 0x80; scale *= 0x80) {
      if (scale > LEB_LIMIT) throw this.error('has an endless number');
      byte = this.u8();
      value += (byte & 0x7f) * scale;
    }
    return value;
  }

  sleb(): number {
    const start = this.position;
    const value = this.uleb();
    if ((this.bytes[this.position - 1] & 0x40) === 0) return value;
    // Adding up the complement keeps a small negative number exact however many bytes spell it.
    let complement = 0;
    for (let at = this.position - 1; at >= start; at--) complement = complement * 0x80 + (~this.bytes[at] & 0x7f);
    return -complement - 1;
  }

  /** The next bytes, not copied. */
  take(length: number): Buffer {
    return this.bytes.subarray(this.skip(length), this.position);
  }

  /** A reader over the next bytes alone. */
  slice(length: number): ByteReader {
    return new ByteReader(this.take(length), this.littleEndian, this.label);
  }

  /** Steps over a string that ends with a zero byte, and returns where it starts. */
  skipString(): number {
    const end = this.bytes.indexOf(0, this.position);
    if (end < 0) throw this.error('has an unfinished string');
    return this.skip(end + 1 - this.position);
  }

  string(): string {
    return this.bytes.toString('utf8', this.skipString(), this.position - 1);
  }

  error(problem: string): FormatError {
    return new FormatError(`${this.label} ${problem} (at byte 0x${hex(this.position)})`);
  }
}

/** Assemblers pad numbers beyond 64 bits, but not far. */
const LEB_LIMIT = 2 ** 133;
