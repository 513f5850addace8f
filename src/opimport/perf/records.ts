import { hex } from '../../base/address.ts';
import type { ByteSource } from '../../binary/byte-source.ts';
import { FormatError } from '../../binary/format-error.ts';
import { PERF_RECORD, PERF_SAMPLE } from '../../linux/perf/abi.ts';
import { HEADER_SIZE, RecordFormat, recordSize, recordType } from '../../linux/records/decoder.ts';
import type { PerfFile } from './perf-file.ts';
import { UNREAD, unread } from './unread.ts';

/** Types from here up are perf's own. The kernel's end with a time and an id, and these do not. */
const FIRST_TOOL_RECORD = 64;
const FINISHED_ROUND = 68;
/** The header has flags for these too, but perf sets them in some files that have no such records. */
const UNREAD_RECORDS = new Map<number, keyof typeof UNREAD>([
  [71, 'trace'],
  [81, 'compressed'],
  [83, 'compressed'],
]);
const BLOCK_SIZE = 1 << 20;

/** One of the kernel's records. `event` is an index into the file's events, or absent if its id is unknown. */
export interface PerfRecord {
  readonly view: DataView;
  readonly at: number;
  readonly event: number | undefined;
  readonly time: number;
}

/** The records of a perf.data file, read a block at a time. */
export class PerfRecords {
  /** One for each event. */
  readonly formats: readonly RecordFormat[];
  private readonly source: ByteSource;
  private readonly file: PerfFile;
  private readonly eventOfId = new Map<number, number>();
  private readonly isTimed: boolean;

  constructor(source: ByteSource, file: PerfFile) {
    this.source = source;
    this.file = file;
    this.formats = file.events.map(({ sampleType, registerMask }) => new RecordFormat(sampleType, registerMask));
    for (const [index, { ids }] of file.events.entries()) for (const id of ids) this.eventOfId.set(id, index);
    // The records that perf makes up for what was running already have no id.
    this.eventOfId.set(0, 0);
    this.isTimed = file.events.every((event) => event.sampleType & PERF_SAMPLE.TIME && event.has('sample_id_all'));
  }

  inFileOrder(visit: (record: PerfRecord) => void, endRound?: () => void): void {
    const { offset, size } = this.file.records;
    const end = offset + size;
    for (let start = offset; start < end; ) {
      const block = this.source.read(start, Math.min(BLOCK_SIZE, end - start));
      const view = new DataView(block.buffer, block.byteOffset, block.length);
      let at = 0;
      for (; at + HEADER_SIZE <= block.length; at += recordSize(view, at)) {
        if (recordSize(view, at) < HEADER_SIZE || at + recordSize(view, at) > block.length) break;
        const type = recordType(view, at);
        if (type < FIRST_TOOL_RECORD) visit(this.identify(view, at));
        else if (type === FINISHED_ROUND) endRound?.();
        else this.refuseUnread(type);
      }
      if (at === 0) throw new FormatError(`the record at byte 0x${hex(start)} has an impossible size`);
      start += at;
    }
  }

  /**
   * perf empties each CPU's buffer in turn, and marks the end of each round. No later record can be older than the
   * newest of the round before the last, so only two rounds are held at a time.
   */
  inTimeOrder(visit: (record: PerfRecord) => void): void {
    if (!this.isTimed) {
      this.inFileOrder(visit);
      return;
    }
    const waiting: PerfRecord[] = [];
    let [settled, newest] = [Number.NEGATIVE_INFINITY, Number.NEGATIVE_INFINITY];
    const release = (upTo: number): void => {
      waiting.sort((a, b) => a.time - b.time);
      const due = waiting.findLastIndex(({ time }) => time <= upTo) + 1;
      for (const record of waiting.splice(0, due)) visit(record);
    };
    const hold = (record: PerfRecord): void => {
      waiting.push(record);
      newest = Math.max(newest, record.time);
    };
    this.inFileOrder(hold, () => {
      release(settled);
      settled = newest;
    });
    release(newest);
  }

  private refuseUnread(type: number): void {
    const part = UNREAD_RECORDS.get(type);
    if (part) throw unread(this.file.path, UNREAD[part]);
  }

  private identify(view: DataView, at: number): PerfRecord {
    const { formats, file } = this;
    const hasId =
      formats.length > 1 && (recordType(view, at) === PERF_RECORD.SAMPLE || file.events[0].has('sample_id_all'));
    // All events have their id in the same place, or perf would not have recorded them together.
    const event = hasId ? this.eventOfId.get(formats[0].idOf(view, at)) : 0;
    return { view, at, event, time: this.isTimed ? formats[event ?? 0].timeOf(view, at) : 0 };
  }
}
