import { alignUp } from './layout.ts';

/** Hands out blocks of a range. Sizes repeat (one set for each context), so a freed block waits for its own size. */
export class Allocator {
  private next: number;
  private readonly end: number;
  private readonly sizes = new Map<number, number>();
  private readonly freed = new Map<number, number[]>();

  constructor(start: number, end: number) {
    this.next = start;
    this.end = end;
  }

  /** `undefined` when the range is used up. */
  allocate(size: number, alignment: number): number | undefined {
    const candidates = this.freed.get(size) ?? [];
    const index = candidates.findIndex((address) => address % alignment === 0);
    let address: number;
    if (index >= 0) [address] = candidates.splice(index, 1);
    else {
      address = alignUp(this.next, alignment);
      if (address + size > this.end) return undefined;
      this.next = address + size;
    }
    this.sizes.set(address, size);
    return address;
  }

  /** Returns the size of the block. */
  free(address: number): number {
    const size = this.sizes.get(address);
    if (size === undefined) throw new Error(`no block was allocated at ${address}`);
    this.sizes.delete(address);
    this.freed.set(size, [...(this.freed.get(size) ?? []), address]);
    return size;
  }
}
