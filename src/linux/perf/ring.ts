import { recordSize } from '../records/decoder.ts';
import { MMAP_PAGE, PERF_EVENT_IOC } from './abi.ts';
import { HOST_PAGE_SIZE, ioctl, mappingAt, mapShared, type SharedMapping } from './system-calls.ts';

const LARGEST_RECORD = 1 << 16;
const PARTS_RELEASED_APART = 16;

/** The reading end of one CPU's buffer. The next record is at `at` in `view`, whenever `unread` is above zero. */
export class Ring {
  readonly descriptor: number;
  readonly cpu: number;
  readonly size: number;
  readonly address: bigint;
  view: DataView;
  at = 0;
  unread = 0;
  /** At some time there was no room for the largest of records. */
  hasBeenFull = false;
  private readonly mapping: SharedMapping;
  private readonly pointers: BigUint64Array;
  private readonly data: DataView;
  private readonly bytes: Uint8Array;
  private joined?: DataView;
  private position = 0;
  private head = 0n;
  private unreleased = 0;

  /** `size` is a power of two, and at least a page. `mappedAt` is the address of a ring that another thread has mapped. */
  constructor(descriptor: number, cpu: number, size: number, mappedAt?: bigint) {
    this.descriptor = descriptor;
    this.cpu = cpu;
    this.size = size;
    const length = HOST_PAGE_SIZE + size;
    this.mapping = mappedAt === undefined ? mapShared(descriptor, length) : mappingAt(mappedAt, length);
    this.address = this.mapping.address;
    this.pointers = new BigUint64Array(this.mapping.memory, 0, HOST_PAGE_SIZE / 8);
    this.data = new DataView(this.mapping.memory, HOST_PAGE_SIZE);
    this.bytes = new Uint8Array(this.mapping.memory, HOST_PAGE_SIZE);
    this.view = this.data;
  }

  /** Takes in what the kernel has written since the last call. Gives the number of new bytes. */
  refresh(): number {
    const head = Atomics.load(this.pointers, MMAP_PAGE.data_head / 8);
    const added = Number(head - this.head);
    this.head = head;
    this.unread += added;
    this.hasBeenFull ||= this.unread > this.bytes.length - LARGEST_RECORD;
    this.locate();
    return added;
  }

  advance(): void {
    const size = recordSize(this.view, this.at);
    this.position = (this.position + size) & (this.bytes.length - 1);
    this.unread -= size;
    this.unreleased += size;
    this.locate();
  }

  skipUnread(): void {
    this.position = (this.position + this.unread) & (this.bytes.length - 1);
    this.unread = 0;
    this.locate();
  }

  /** Whether so much has been read that the kernel should not wait for the rest. Releasing costs more than a sample. */
  get isWorthReleasing(): boolean {
    return this.unreleased * PARTS_RELEASED_APART >= this.bytes.length;
  }

  /** Lets the kernel reuse what has been read. */
  release(): void {
    this.unreleased = 0;
    Atomics.store(this.pointers, MMAP_PAGE.data_tail / 8, this.head - BigInt(this.unread));
  }

  /** Goes on from where the ring was last released, which another thread may have done. */
  resumeAtRelease(): void {
    this.head = Atomics.load(this.pointers, MMAP_PAGE.data_tail / 8);
    this.position = Number(this.head % BigInt(this.size));
    this.unread = 0;
  }

  /** While it is paused, the kernel drops the records that would go into it. */
  setPaused(isPaused: boolean): void {
    ioctl(this.descriptor, PERF_EVENT_IOC.PAUSE_OUTPUT, Number(isPaused));
  }

  unmap(): void {
    this.mapping.unmap();
  }

  private locate(): void {
    const { position, bytes } = this;
    this.view = this.data;
    this.at = position;
    const overhang = this.unread > 0 ? position + recordSize(this.data, position) - bytes.length : 0;
    if (overhang <= 0) return;
    this.joined ??= new DataView(new ArrayBuffer(LARGEST_RECORD));
    const joined = new Uint8Array(this.joined.buffer);
    joined.set(bytes.subarray(position));
    joined.set(bytes.subarray(0, overhang), bytes.length - position);
    this.view = this.joined;
    this.at = 0;
  }
}
