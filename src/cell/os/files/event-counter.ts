import { EAGAIN, EINVAL } from '../abi/errno.ts';
import { viewOf } from '../abi/user-memory.ts';
import { OpenFile, POLLIN, POLLOUT } from './open-file.ts';

const LARGEST_COUNT = 2n ** 64n - 2n;

/** An eventfd, and the count of expirations in a timerfd. */
export class EventCounterFile extends OpenFile {
  protected count = 0n;
  private readonly semaphore: boolean;

  constructor(name: string, flags: number, semaphore: boolean) {
    super(name, flags);
    this.semaphore = semaphore;
  }

  add(amount: bigint): void {
    this.count += amount;
    this.changes.wakeAll();
  }

  override read(into: Uint8Array): number {
    if (into.length < 8) return -EINVAL;
    if (this.count === 0n) return -EAGAIN;
    const taken = this.semaphore ? 1n : this.count;
    viewOf(into).setBigUint64(0, taken);
    this.add(-taken);
    return 8;
  }

  override write(bytes: Uint8Array): number {
    if (bytes.length !== 8) return -EINVAL;
    const amount = viewOf(bytes).getBigUint64(0);
    if (amount > LARGEST_COUNT) return -EINVAL;
    if (this.count + amount > LARGEST_COUNT) return -EAGAIN;
    this.add(amount);
    return 8;
  }

  override events(): number {
    return (this.count > 0n ? POLLIN : 0) | (this.writable && this.count < LARGEST_COUNT ? POLLOUT : 0);
  }
}
