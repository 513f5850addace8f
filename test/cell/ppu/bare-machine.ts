import { EXECUTABLE, READABLE, WRITABLE } from '../../../src/cell/memory/layout.ts';
import { Memory } from '../../../src/cell/memory/memory.ts';
import { Ppu } from '../../../src/cell/ppu/ppu.ts';

export const CODE = 0x1000_1000;
export const DATA = 0x2000_0000;

export function wordsToBytes(words) {
  const bytes = Buffer.alloc(4 * words.length);
  for (const [index, word] of words.entries()) bytes.writeUInt32BE(word >>> 0, 4 * index);
  return bytes;
}

/** A PPU with no operating system, about to run `words` at CODE. */
export function bareMachine(words, { bits = 64, dataSize = 1 << 16 } = {}) {
  const memory = new Memory();
  memory.protect(CODE, 4 * words.length, READABLE | WRITABLE | EXECUTABLE);
  memory.protect(DATA, dataSize, READABLE | WRITABLE);
  memory.bytes.set(wordsToBytes(words), CODE);
  const ppu = new Ppu(memory, bits);
  for (const thread of ppu.threads) thread.pc = CODE;
  return { memory, ppu, thread: ppu.threads[0], registers: ppu.threads[0].registers };
}

export function runToStop(thread, slice = 100_000) {
  for (;;) {
    const stop = thread.run(thread.cycle + slice);
    if (stop) return stop;
  }
}
