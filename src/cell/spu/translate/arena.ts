import type { Memory } from '../../memory/memory.ts';

const CHUNK_SIZE = 1 << 16;

/** Small zeroed records in simulator memory, which are all freed together. */
export class Arena {
  private readonly chunks: number[] = [];
  private next = 0;
  private end = 0;
  private readonly memory: Memory;

  constructor(memory: Memory) {
    this.memory = memory;
  }

  /** `size` is a multiple of 16, and at most 64 KiB. */
  allocate(size: number): number {
    if (this.next + size > this.end) {
      this.next = this.memory.allocate(CHUNK_SIZE);
      this.end = this.next + CHUNK_SIZE;
      this.chunks.push(this.next);
    }
    this.next += size;
    return this.next - size;
  }

  free(): void {
    for (const chunk of this.chunks) this.memory.free(chunk);
  }
}
