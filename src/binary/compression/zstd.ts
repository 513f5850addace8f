import { ByteReader } from '../byte-reader.ts';
import { FormatError } from '../format-error.ts';

const MAGIC = 0xfd2fb528;
const SINGLE_SEGMENT = 0x20;
const HAS_CHECKSUM = 0x04;
const BLOCK_HEADER_SIZE = 3;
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

/**
 * Gives a function that takes one frame a piece at a time, and passes each block on as soon as it is whole. The frame
 * stays open, as perf leaves it. Its header must lie in the first piece.
 */
export function zstdStream(take: (block: Uint8Array) => void): (piece: Buffer) => void {
  const { Decompress }: typeof import('fzstd') = require('fzstd');
  const blocks: Uint8Array[] = [];
  const stream = new Decompress((block) => blocks.push(block));
  let rest: Buffer = Buffer.alloc(0);
  let hasBegun = false;
  return (piece) => {
    const bytes = Buffer.concat([rest, piece]);
    const reader = new ByteReader(bytes, true, 'zstd data');
    if (!hasBegun) checkFrameHeader(reader, LARGEST_WINDOW);
    let pushed = 0;
    while (reader.remaining >= BLOCK_HEADER_SIZE) {
      const { size, isLast } = readBlockHeader(reader);
      if (size > reader.remaining) break;
      reader.skip(size);
      // A further frame would get past the check of its header.
      if (isLast) throw reader.error('ends its frame');
      try {
        stream.push(bytes.subarray(pushed, reader.position));
      } catch {
        throw reader.error('cannot be decompressed');
      }
      pushed = reader.position;
      for (const block of blocks.splice(0)) take(block);
    }
    rest = bytes.subarray(pushed);
    hasBegun ||= pushed > 0;
  };
}

function checkWindows(reader: ByteReader, limit: number): void {
  while (reader.remaining > 0) {
    const flags = checkFrameHeader(reader, limit);
    for (let isLast = false; !isLast; ) {
      const block = readBlockHeader(reader);
      reader.skip(block.size);
      isLast = block.isLast;
    }
    reader.skip(flags & HAS_CHECKSUM ? 4 : 0);
  }
}

/** RFC 8878, section 3.1.1.1. fzstd takes whatever memory a frame's header asks for. Gives the frame's flags. */
function checkFrameHeader(reader: ByteReader, limit: number): number {
  if (reader.u32() !== MAGIC) throw reader.error('lacks its signature');
  const flags = reader.u8();
  const window = flags & SINGLE_SEGMENT ? 0 : 2 ** (10 + (reader.u8() >> 3));
  reader.skip([0, 1, 2, 4][flags & 3]); // the dictionary's id
  const sizeBytes = [flags & SINGLE_SEGMENT ? 1 : 0, 2, 4, 8][flags >> 6];
  const contentSize = sizeBytes > 0 ? reader.word(sizeBytes) : 0;
  if (contentSize < 0 || Math.max(window, contentSize) > limit) throw reader.error('asks for too much memory');
  return flags;
}

function readBlockHeader(reader: ByteReader): { size: number; isLast: boolean } {
  const header = reader.word(BLOCK_HEADER_SIZE);
  return { size: ((header >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : header >> 3, isLast: (header & 1) !== 0 };
}
