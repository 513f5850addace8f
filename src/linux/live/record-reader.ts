import type { SampleSink } from '../../model/backend.ts';
import type { Shortfall } from '../../model/run.ts';
import { PERF_RECORD, PERF_RECORD_MISC } from '../perf/abi.ts';
import type { RecordConsumer } from '../perf/ring-merger.ts';
import { lostCountOf, recordSize, recordType } from '../records/decoder.ts';
import type { LinuxSamplePlacer } from '../records/sample-placer.ts';
import { DROPPED_BY_HARDWARE, RING_FULL, THROTTLED } from '../records/shortfalls.ts';
import type { Sampler } from './sampler.ts';

const MALFORMED: Shortfall = { kind: 'lost', cause: 'samples lost because their records could not be read' };
const NEVER_WRITTEN: Shortfall = {
  kind: 'lost',
  cause: 'samples dropped by the kernel though its buffers had room; a larger event count avoids this',
};

/** Acts on each record of a live recording. */
export class RecordReader implements RecordConsumer {
  private readonly sampler: Sampler;
  private readonly placer: LinuxSamplePlacer;
  private readonly sink: SampleSink;
  private readonly hasOneEvent: boolean;
  /** For each thread, and within it each event and CPU, the one id whose samples count. */
  private readonly acceptedIds = new Map<number, Map<number, number>>();
  private reportedLosses = 0;

  constructor(sampler: Sampler, placer: LinuxSamplePlacer, sink: SampleSink) {
    this.sampler = sampler;
    this.placer = placer;
    this.sink = sink;
    this.hasOneEvent = [...sampler.eventOfId.values()].every((index) => index === 0);
  }

  consume(view: DataView, at: number, cpu: number): void {
    if (recordType(view, at) === PERF_RECORD.SAMPLE) this.consumeSample(view, at, cpu);
    else this.consumeOther(view, at);
  }

  /** Counts the losses that the kernel knows of but that no record has told of. */
  settleLosses(kernelTotal: number, hasRingBeenFull: boolean): void {
    this.sink.shortfall(hasRingBeenFull ? RING_FULL : NEVER_WRITTEN, Math.max(0, kernelTotal - this.reportedLosses));
  }

  private consumeSample(view: DataView, at: number, cpu: number): void {
    const { format, eventOfId, mayRepeatSamples } = this.sampler;
    const event = this.hasOneEvent ? 0 : eventOfId.get(format.idOf(view, at));
    if (event === undefined || !format.decodeSample(view, at)) {
      this.sink.shortfall(MALFORMED, 1);
      return;
    }
    format.sample.cpu = cpu;
    if (mayRepeatSamples && this.isRepeat(format.sample.tid, (event << 16) | cpu, format.idOf(view, at))) return;
    this.placer.place(event, format.sample);
  }

  private consumeOther(view: DataView, at: number): void {
    const type = recordType(view, at);
    if (type === PERF_RECORD.LOST) this.lose(lostCountOf(view, at));
    else if (type === PERF_RECORD.LOST_SAMPLES) this.sink.shortfall(DROPPED_BY_HARDWARE, lostCountOf(view, at));
    else if (type === PERF_RECORD.THROTTLE) this.sink.shortfall(THROTTLED, 1);
    else if (type === PERF_RECORD.MMAP2 && !this.sampler.asksForBuildIds) this.follow(withoutBuildIdMark(view, at), 0);
    else this.follow(view, at);
    const tidOfExit = 16;
    if (type === PERF_RECORD.EXIT) this.acceptedIds.delete(view.getInt32(at + tidOfExit, true));
  }

  private follow(view: DataView, at: number): void {
    this.placer.follow(view, at, this.sampler.format.timeOf(view, at));
  }

  private lose(count: number): void {
    this.reportedLosses += count;
    this.sink.shortfall(RING_FULL, count);
  }

  /** Each of a thread's twin events samples all of its time, so keeping one of them is exact. */
  private isRepeat(tid: number, eventAndCpu: number, id: number): boolean {
    let accepted = this.acceptedIds.get(tid);
    if (!accepted) {
      accepted = new Map();
      this.acceptedIds.set(tid, accepted);
    }
    if (!accepted.has(eventAndCpu)) accepted.set(eventAndCpu, id);
    return accepted.get(eventAndCpu) !== id;
  }
}

/** If another profiler asks for build ids, the kernel sets that mark in our record too, which still holds an inode. */
function withoutBuildIdMark(view: DataView, at: number): DataView {
  const start = view.byteOffset + at;
  const copy = new DataView(new Uint8Array(view.buffer, start, recordSize(view, at)).slice().buffer);
  copy.setUint16(4, copy.getUint16(4, true) & ~PERF_RECORD_MISC.MMAP_BUILD_ID, true);
  return copy;
}
