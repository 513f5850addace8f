import { ByteReader } from '../byte-reader.ts';
import { FormatError } from '../format-error.ts';

const MAGIC = 0xfd2fb528;
const SINGLE_SEGMENT = 0x20;
const HAS_CHECKSUM = 0x04;
const RUN_LENGTH_BLOCK = 1;
/** The reference decoder's limit too. */
const LARGEST_WINDOW = 1 << 27;

/** Gives at most `size` bytes. */
export function decompressZstd(data: Buffer, size: number): Buffer {
  checkWindows(new ByteReader(data, true, 'zstd data'), Math.max(size, LARGEST_WINDOW));
  const { Decompress }: typeof import('fzstd') = require('fzstd');
  const bytes = Buffer.allocUnsafeSlow(size);
  let length = 0;
  // The streaming form, since it lets us stop data that outgrows its stated size.
  const stream = new Decompress((block) => {
    if (length + block.length > size) throw new FormatError('its size is wrong');
    bytes.set(block, length);
    length += block.length;
  });
  stream.push(data, true);
  return bytes.subarray(0, length);
}

/** RFC 8878, section 3.1.1. fzstd takes whatever memory a frame's header asks for. */
function checkWindows(reader: ByteReader, limit: number): void {
  while (reader.remaining > 0) {
    if (reader.u32() !== MAGIC) throw reader.error('lacks its signature');
    const flags = reader.u8();
    const window = flags & SINGLE_SEGMENT ? 0 : 2 ** (10 + (reader.u8() >> 3));
    reader.skip([0, 1, 2, 4][flags & 3]); // the dictionary's id
    const sizeBytes = [flags & SINGLE_SEGMENT ? 1 : 0, 2, 4, 8][flags >> 6];
    const contentSize = sizeBytes > 0 ? reader.word(sizeBytes) : 0;
    if (contentSize < 0 || Math.max(window, contentSize) > limit) throw reader.error('asks for too much memory');
    for (let block = 0; (block & 1) === 0; ) {
      block = reader.word(3);
      reader.skip(((block >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : block >> 3);
    }
    reader.skip(flags & HAS_CHECKSUM ? 4 : 0);
  }
}
