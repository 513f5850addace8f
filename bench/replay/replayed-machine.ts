import { rmSync } from 'node:fs';
import koffi from 'koffi';
import { hostMachine } from '../../src/linux/host.ts';
import { RunningKernel } from '../../src/linux/live/kernel.ts';
import { LiveCode } from '../../src/linux/live/live-code.ts';
import { RecordReader } from '../../src/linux/live/record-reader.ts';
import { shortestSleep, wakeUpMark } from '../../src/linux/live/sample-layout.ts';
import { RingMerger } from '../../src/linux/perf/ring-merger.ts';
import { LinuxSamplePlacer } from '../../src/linux/records/sample-placer.ts';
import { StackBuilder } from '../../src/linux/records/stack-builder.ts';
import { COMMIT_INTERVAL_MS, MOST_UNCOMMITTED_ROWS } from '../../src/record/recording.ts';
import { RecordingTally } from '../../src/record/tally.ts';
import { createDatabase } from '../../src/session/database.ts';
import { SessionWriter } from '../../src/session/session-writer.ts';
import { RingWriter } from '../../test/support/ring-writer.ts';
import { type Capture, type CapturedRecord, SILENT } from './capture.ts';

const DATABASE = 'replayed.db';
/** In a sample, after its header, id, address and pid. Its time comes next. */
const TID_AT = 28;
const LONGEST_SLEEP_SECONDS = 0.2;
const CLOCK_THREAD_CPUTIME_ID = 3;

const clockGetTime = koffi.load(null).func('int clock_gettime(int, void *)');

function threadSeconds(): number {
  const time = new BigInt64Array(2);
  clockGetTime(CLOCK_THREAD_CPUTIME_ID, time);
  return Number(time[0]) + Number(time[1]) / 1e9;
}

/**
 * Busy CPUs that write captured records to their rings, and all of the recorder that reads them. The clock is made up:
 * while the recorder works, it goes on by the CPU time that this takes, and the CPUs go on writing.
 */
export class ReplayedMachine {
  readonly tally: RecordingTally;
  /** Samples that found their ring full. */
  lost = 0;
  private readonly capture: Capture;
  private readonly samplesPerSecond: number;
  private readonly shortestSleep: number;
  private readonly ringSize: number;
  private readonly rings: RingWriter[];
  private readonly writer: SessionWriter;
  private readonly code: LiveCode;
  private readonly reader: RecordReader;
  private readonly merger: RingMerger;
  private readonly threadAndTime = Buffer.alloc(12);
  private taken = 0;
  private nextCommit = 0;
  /** Of the recorder's last turn: when it began, when it had read the rings, and when it ended. */
  private awoke = 0;
  private drained = 0;
  private asleepFrom = 0;
  /** The bytes that it found in each ring. */
  private held: number[];
  private isWoken = false;

  /** `rate` is in samples a second on each CPU. */
  constructor(capture: Capture, cpuCount: number, rate: number, ringSize: number) {
    const { events, sampler, unwinding } = capture;
    this.capture = capture;
    this.samplesPerSecond = cpuCount * rate;
    this.shortestSleep = shortestSleep(unwinding, ringSize, rate) / 1000;
    this.ringSize = ringSize;
    this.rings = Array.from({ length: cpuCount }, (_, cpu) => new RingWriter(cpu, ringSize));
    this.held = this.rings.map(() => 0);
    createDatabase(DATABASE);
    this.writer = new SessionWriter(DATABASE);
    const apart = { separateThread: false, separateCpu: false };
    const run = { source: 'linux', machine: hostMachine(), target: 'a replay', started: Date.now(), ...apart } as const;
    this.writer.beginRun({ ...run, callgraph: unwinding !== undefined }, events);
    const sink = new RecordingTally(this.writer, events.length, () => {});
    this.tally = sink;
    this.code = new LiveCode(sink, new RunningKernel(undefined, events[0].kernel, SILENT.notice), SILENT, true);
    const stacks = unwinding && new StackBuilder(sink, this.code, sampler.format.registerMask);
    this.reader = new RecordReader(sampler, new LinuxSamplePlacer(sink, this.code, (time) => time, stacks), sink);
    this.merger = new RingMerger(
      this.rings.map(({ ring }) => ring),
      sampler.format,
    );
    for (const { front, size } of capture.preamble) {
      this.rings[0].put(0, front);
      this.rings[0].publish(size);
    }
    this.merger.drain(this.reader);
  }

  /** Takes and stores this many more samples, going round the captured ones. Gives the recorder's CPU seconds. */
  run(count: number): number {
    const { samples } = this.capture;
    let busy = 0;
    let now = 0;
    for (const end = this.taken + count; this.taken < end; this.taken++) {
      now = this.taken / this.samplesPerSecond;
      this.write(samples[this.taken % samples.length], this.taken % this.rings.length, now);
      const due = this.awoke + (this.isWoken ? this.shortestSleep : LONGEST_SLEEP_SECONDS);
      if (now >= Math.max(due, this.asleepFrom)) busy += this.wake(now, false);
    }
    return busy + this.wake(now, true);
  }

  close(): void {
    this.writer.close();
    this.code.close();
    for (const ring of this.rings) ring.close();
    rmSync(DATABASE);
  }

  /** Each CPU runs a thread of its own. */
  private write({ size, front, back }: CapturedRecord, cpu: number, now: number): void {
    const { threadAndTime } = this;
    const ring = this.rings[cpu];
    // The reading is over already, but by the made-up clock it may still be going on, at an even pace.
    const stillToRead = now < this.drained ? (this.drained - now) / (this.drained - this.awoke) : 0;
    if (!ring.hasRoomFor(size + Math.ceil(stillToRead * this.held[cpu]))) {
      this.lost++;
      return;
    }
    threadAndTime.writeInt32LE(front.readInt32LE(TID_AT) + cpu, 0);
    threadAndTime.writeBigUInt64LE(BigInt(Math.round(now * 1e9)), 4);
    ring.put(0, front);
    ring.put(size - back.length, back);
    ring.put(TID_AT, threadAndTime);
    ring.publish(size);
    this.isWoken ||= ring.written % wakeUpMark(this.ringSize) < size;
  }

  /** What the backend and the recording do at each turn. Gives the seconds that it took. */
  private wake(now: number, isLast: boolean): number {
    const hasStacks = this.capture.unwinding !== undefined;
    this.isWoken = false;
    this.awoke = now;
    this.held = this.rings.map(({ used }) => used);
    const start = threadSeconds();
    this.code.nextBatch();
    this.merger.drain(this.reader);
    this.drained = now + threadSeconds() - start;

    const isDue = now >= this.nextCommit;
    if (isDue) this.nextCommit = now + COMMIT_INTERVAL_MS / 1000;
    if (isLast) this.writer.commit();
    else if (isDue || (hasStacks && this.writer.uncommittedRows > MOST_UNCOMMITTED_ROWS))
      this.writer.commit(!hasStacks);
    const seconds = threadSeconds() - start;
    this.asleepFrom = now + seconds;
    return seconds;
  }
}
