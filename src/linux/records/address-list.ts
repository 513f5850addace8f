import type { RuntimeAddress } from '../../base/address.ts';

/** More frames than any record has room to describe. */
const CAPACITY = 1 << 14;

/** A list that is refilled for every sample without allocating. */
export class AddressList {
  readonly values = new Float64Array(CAPACITY);
  length = 0;

  push(address: RuntimeAddress): void {
    if (this.length < CAPACITY) this.values[this.length++] = address;
  }
}
