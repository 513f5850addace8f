/** A 64-bit word, as its two halves. */
export type Word = readonly [high: number, low: number];

/** A circular buffer of 64-bit words. One slot stays unused, so that head = tail means empty. */
export class CircularBuffer {
  private readonly halves: Uint32Array;
  private readonly size: number;
  private head = 0;
  private tail = 0;
  /** Between tail and head: the first word not yet read. */
  private cursor = 0;

  constructor(size: number) {
    this.size = size;
    this.halves = new Uint32Array(2 * size);
  }

  /** Adds all of a record or none of it. Old words are never overwritten. */
  add(record: readonly Word[]): boolean {
    const used = (this.head - this.tail + this.size) % this.size;
    if (used + record.length >= this.size) return false;
    for (const [high, low] of record) {
      this.halves[2 * this.head] = high;
      this.halves[2 * this.head + 1] = low;
      this.head = (this.head + 1) % this.size;
    }
    return true;
  }

  get hasUnread(): boolean {
    return this.cursor !== this.head;
  }

  /** The oldest unread word. Its slot stays taken until `release`. */
  read(): Word {
    const at = 2 * this.cursor;
    this.cursor = (this.cursor + 1) % this.size;
    return [this.halves[at], this.halves[at + 1]];
  }

  release(): void {
    this.tail = this.cursor;
  }
}
