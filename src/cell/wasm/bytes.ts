/** A growing buffer, with the variable-length integers of the WebAssembly binary format. */
export class ByteWriter {
  private buffer = new Uint8Array(1024);
  length = 0;

  bytes(values: ArrayLike<number>): void {
    if (this.length + values.length > this.buffer.length) {
      const larger = new Uint8Array(2 * (this.length + values.length));
      larger.set(this.buffer);
      this.buffer = larger;
    }
    for (let i = 0; i < values.length; i++) this.buffer[this.length++] = values[i];
  }

  /** `contents`, preceded by its length. */
  sized(contents: ArrayLike<number>): void {
    this.bytes(unsigned(contents.length));
    this.bytes(contents);
  }

  finish(): Uint8Array<ArrayBuffer> {
    return this.buffer.subarray(0, this.length);
  }
}

/** Appends an unsigned 32-bit LEB128 to `bytes`. */
export function unsigned(value: number, bytes: number[] = []): number[] {
  let rest = value >>> 0;
  for (; rest >= 0x80; rest >>>= 7) bytes.push((rest & 0x7f) | 0x80);
  bytes.push(rest);
  return bytes;
}

/** Appends a signed 32-bit LEB128 to `bytes`. */
export function signed(value: number, bytes: number[]): number[] {
  let rest = value | 0;
  for (; rest < -0x40 || rest >= 0x40; rest >>= 7) bytes.push((rest & 0x7f) | 0x80);
  bytes.push(rest & 0x7f);
  return bytes;
}

/** Appends a signed 64-bit LEB128 to `bytes`. */
export function signed64(value: bigint, bytes: number[]): number[] {
  let rest = BigInt.asIntN(64, value);
  for (; rest < -0x8000_0000n || rest > 0x7fff_ffffn; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80);
  return signed(Number(rest), bytes);
}
