import { PERF_RECORD } from '../perf/abi.ts';
import type { Ring } from '../perf/ring.ts';
import { type RecordConsumer, RingMerger } from '../perf/ring-merger.ts';
import { type RecordFormat, recordSize, recordType } from '../records/decoder.ts';
import { type BacklogMemory, CONTROL, whileLocked } from './backlog-memory.ts';

/** Each record comes after a word that holds its CPU. */
const CPU_WORD = 8;
/** After its stack, a sample says how much of that the kernel filled. */
const FILLED_WORD = 8;

/**
 * Records that have been moved out of the rings, in time order, and wait to be read. Two threads each have one of these
 * on the same memory and the same rings. Both move records into one half of the memory, while the recorder reads the other.
 */
export class Backlog {
  private readonly control: Int32Array;
  private readonly halves: readonly DataView[];
  private readonly mostWaiting: number;
  private readonly rings: readonly Ring[];
  private readonly format: RecordFormat;
  private readonly merger: RingMerger;
  private readonly appender: RecordConsumer = { consume: (view, at, cpu) => this.append(view, at, cpu) };

  /** The samples of `format` end with a copy of the stack. */
  constructor({ control, halves, mostWaiting }: BacklogMemory, rings: readonly Ring[], format: RecordFormat) {
    this.control = control;
    this.halves = halves.map((half) => new DataView(half));
    this.mostWaiting = mostWaiting;
    this.rings = rings;
    this.format = format;
    this.merger = new RingMerger(rings, format);
  }

  /** Whether either thread has found a ring full. */
  get hasRingBeenFull(): boolean {
    return Atomics.load(this.control, CONTROL.RING_WAS_FULL) === 1;
  }

  /** Empties the rings, unless too much is waiting already. Then they fill up, and the kernel counts what it drops. */
  makeRoomInRings(): void {
    whileLocked(this.control, () => {
      if (this.control[CONTROL.LENGTH] < this.mostWaiting) this.moveRecords();
    });
  }

  /** Reads all that is waiting, and all that the rings hold. Only one thread may call it. */
  drain(consumer: RecordConsumer): void {
    const { control } = this;
    const { view, length } = whileLocked(control, () => {
      this.moveRecords();
      const filled = { view: this.halves[control[CONTROL.HALF]], length: control[CONTROL.LENGTH] };
      control[CONTROL.HALF] = 1 - control[CONTROL.HALF];
      control[CONTROL.LENGTH] = 0;
      return filled;
    });
    for (let at = 0; at < length; at += CPU_WORD + recordSize(view, at + CPU_WORD)) {
      consumer.consume(view, at + CPU_WORD, view.getInt32(at, true));
    }
  }

  private moveRecords(): void {
    for (const ring of this.rings) ring.resumeAtRelease();
    this.merger.drain(this.appender);
    if (this.rings.some(({ hasBeenFull }) => hasBeenFull)) this.control[CONTROL.RING_WAS_FULL] = 1;
  }

  private append(view: DataView, at: number, cpu: number): void {
    const { control, format } = this;
    const half = this.halves[control[CONTROL.HALF]];
    const start = control[CONTROL.LENGTH] + CPU_WORD;
    const size = recordSize(view, at);
    const copy = (from: number, to: number): void =>
      new Uint8Array(half.buffer, start + from).set(
        new Uint8Array(view.buffer, view.byteOffset + at + from, to - from),
      );
    half.setInt32(start - CPU_WORD, cpu, true);
    if (recordType(view, at) === PERF_RECORD.SAMPLE && format.decodeSample(view, at)) {
      // Most of the room for a stack is empty, and copying that would take most of the time.
      copy(0, format.sample.stackAt + format.sample.stackLength - at);
      copy(size - FILLED_WORD, size);
    } else copy(0, size);
    control[CONTROL.LENGTH] = start + size;
  }
}
