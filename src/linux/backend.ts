import type { EventSpec } from '../events/event-spec.ts';
import type { Backend, Reporter, RunOutcome, SampleSink } from '../model/backend.ts';
import type { MachineDescription, RecordedEvent } from '../model/run.ts';
import type { Mover } from './backlog/mover.ts';
import { type ChosenEvent, HostEvents, thisMachine } from './events/host-events.ts';
import { hostMachine, onlineCpus } from './host.ts';
import { type CommandLine, RunningCommand } from './live/command.ts';
import { RunningKernel } from './live/kernel.ts';
import { LiveClock } from './live/live-clock.ts';
import { LiveCode } from './live/live-code.ts';
import { describeRunningProcess } from './live/proc-maps.ts';
import { RecordReader } from './live/record-reader.ts';
import { RunningProcesses } from './live/running-processes.ts';
import {
  ampleRingSize,
  defaultRingSize,
  describeSmallRings,
  moverPause,
  ringSizeOf,
  shortestSleep,
  stackAttributes,
  type Unwinding,
} from './live/sample-layout.ts';
import { Sampler, type Totals } from './live/sampler.ts';
import { type SamplingLoop, sampleUntilEnd } from './live/sampling-loop.ts';
import { nameRunningThreads } from './live/thread-names.ts';
import { WatchedProcesses } from './live/watched-processes.ts';
import { type RecordConsumer, RingMerger } from './perf/ring-merger.ts';
import { everyProcess, type PerfTarget } from './perf/target.ts';
import { LinuxSamplePlacer } from './records/sample-placer.ts';
import { RuntimeWatcher } from './runtimes/runtime-watcher.ts';
import type { Lookout } from './waits/lookout/lookout.ts';
import type { ThreadTime } from './waits/thread-time.ts';
import { OFF_CPU_EVENT, WaitEvents } from './waits/wait-events.ts';

export type ProfiledSubject =
  | { readonly kind: 'command'; readonly commandLine: CommandLine }
  | { readonly kind: 'processes'; readonly pids: readonly number[]; readonly withChildren: boolean }
  | { readonly kind: 'system' };

export interface LinuxOptions {
  readonly subject: ProfiledSubject;
  /** None means the default. */
  readonly events: readonly EventSpec[];
  /** Samples a second of CPU time, for the events that have no count. */
  readonly frequency?: number;
  /** Absent without call graphs. */
  readonly unwinding?: Unwinding;
  /** How many callers to keep, if not all. */
  readonly mostCallers?: number;
  /** A vmlinux file to name kernel samples from, or `false` to leave them unnamed. */
  readonly vmlinux?: string | false;
  /** How many samples each CPU's buffer should hold, if not the default. */
  readonly ringSamples?: number;
  /** Has the command's node, JVM and CPython processes show their functions, and removes the files that they write. */
  readonly switchesRuntimes?: boolean;
  /** Adds the event OFF_CPU and each thread's states. Not for the whole system. */
  readonly recordsWaits?: boolean;
  /** Does no work in a command's first moments, which would delay it. A file that it deletes by then stays unnamed. */
  readonly readsLate?: boolean;
}

const FULL_COVERAGE = 0.95;

// A quarter of the code, which a run without -g or --waits need not load.
const loadStacks = () => import('./records/stack-builder.ts');
const loadWaits = () => import('./waits/wait-recorder.ts');

/** Samples native code through perf_events. */
export class LinuxBackend implements Backend {
  readonly source = 'linux';
  readonly machine: MachineDescription = hostMachine();
  readonly events: readonly RecordedEvent[];
  private readonly options: LinuxOptions;
  private readonly reporter: Reporter;
  private readonly chosen: readonly ChosenEvent[];
  private readonly kernel: RunningKernel;
  private readonly sampler: Sampler;
  private readonly processes?: WatchedProcesses;
  private command?: RunningCommand;
  private code?: LiveCode;
  private readonly runtimes: RuntimeWatcher;
  private readonly waitEvents?: WaitEvents;
  private lookout?: Lookout;
  private readonly needsMover: boolean;
  private mover?: Mover;
  private existingThreads: readonly ThreadTime[] = [];
  private clock?: LiveClock;
  private isStopped = false;
  /** It came before the command was there to get it. */
  private earlySignal?: NodeJS.Signals;
  private drain?: () => void;

  constructor(options: LinuxOptions, reporter: Reporter) {
    const { subject, unwinding } = options;
    this.options = options;
    this.reporter = reporter;
    this.runtimes = new RuntimeWatcher(unwinding !== undefined, options.switchesRuntimes ?? false);
    if (subject.kind === 'processes') this.processes = new WatchedProcesses(subject.pids, subject.withChildren);
    const cpuCount = onlineCpus().length;
    const source = thisMachine(this.machine.mhz, subject.kind === 'command' ? undefined : cpuCount);
    const available = new HostEvents(source, unwinding ? 'stacks' : 'sampling');
    const specs = options.frequency ? available.paced(options.events, options.frequency) : options.events;
    this.chosen = available.choose(specs, reporter.notice);
    this.events = this.chosen.map(({ recorded }) => recorded);
    const seesKernel = this.events.some(({ kernel }) => kernel);
    this.kernel = new RunningKernel(options.vmlinux, seesKernel, reporter.notice);
    const rate = this.samplesPerSecond();
    const wanted = options.ringSamples
      ? ringSizeOf(options.ringSamples, unwinding)
      : defaultRingSize(options.recordsWaits ? 'dwarf' : unwinding, cpuCount, rate);
    if (options.recordsWaits) {
      this.waitEvents = new WaitEvents();
      this.events = [...this.events, OFF_CPU_EVENT];
    }
    this.sampler = new Sampler(
      {
        target: targetOf(subject),
        events: this.chosen,
        companions: this.waitEvents?.companions,
        stackAttributes: (ringSize) => stackAttributes(unwinding, ringSize),
        ringSize: wanted,
      },
      reporter,
    );
    const { ringSize } = this.sampler;
    const enough = options.ringSamples ? wanted : Math.min(wanted, ampleRingSize(unwinding, rate));
    if (ringSize < enough) reporter.notice(describeSmallRings(unwinding, ringSize, wanted));
    // --waits tells from the rings themselves when it has lost switches, and a timed run must have no thread beside it.
    this.needsMover = unwinding === 'dwarf' && ringSize < wanted && !options.recordsWaits && !options.readsLate;
  }

  async launch(): Promise<void> {
    const { subject } = this.options;
    if (this.options.unwinding) await loadStacks();
    if (this.needsMover) await this.startMover();
    const waits = this.waitEvents && (await loadWaits());
    if (this.waitEvents) {
      const { Lookout } = await import('./waits/lookout/lookout.ts');
      this.lookout = await Lookout.start(this.sampler, this.waitEvents, this.reporter.notice);
    }
    this.clock = new LiveClock();
    if (subject.kind === 'command') {
      const environment = this.runtimes.switches;
      this.command = await RunningCommand.start({ ...subject.commandLine, environment });
      if (this.earlySignal) this.command.send(this.earlySignal);
      this.runtimes.launched(this.command.pid, subject.commandLine.argv);
    }
    const leftOut = this.processes?.leftOutNotice();
    this.processes?.attachEach((pid, isLate) => {
      this.sampler.mayRepeatSamples ||= isLate;
      this.sampler.attachToProcesses([pid]);
    });
    if (waits) this.existingThreads = waits.existingThreads(this.processes?.pids ?? []);
    this.lookout?.lookAt(this.existingThreads);
    if (leftOut) this.reporter.notice(leftOut);
  }

  async run(sink: SampleSink): Promise<RunOutcome> {
    const { sampler, options, clock = new LiveClock() } = this;
    const code = new LiveCode(sink, this.kernel, this.reporter, sampler.isMonotonic);
    this.code = code;
    code.watchers.push(this.runtimes);
    const { registerMask } = sampler.format;
    const stacks =
      options.unwinding && new (await loadStacks()).StackBuilder(sink, code, registerMask, options.mostCallers);
    const placer = new LinuxSamplePlacer(sink, code, clock.sinceStart, stacks);
    const reader = new RecordReader(sampler, placer, sink);
    const { waitEvents: events, lookout, existingThreads } = this;
    const parts = { event: this.chosen.length, sampler, sink, code, placer, clock, next: reader };
    const waits =
      events && lookout && new (await loadWaits()).WaitRecorder({ ...parts, events, lookout }, existingThreads);
    const backlog = this.mover?.backlog;
    const records = backlog ?? new RingMerger(sampler.rings, sampler.format);
    const drainInto = (consumer: RecordConsumer): void => {
      code.nextBatch();
      waits?.beforeDrain();
      records.drain(consumer);
      waits?.afterDrain();
    };
    this.drain = () => drainInto(waits ?? reader);
    const describe = (pid: number): void => {
      describeRunningProcess(pid, placer.processes);
      nameRunningThreads(pid, sink.timeline);
    };
    try {
      if (options.subject.kind === 'system') {
        sampler.setEnabled(true);
        const running = new RunningProcesses(everyProcess(), describe, sampler.format, reader);
        running.describeAll(drainInto, () => clock.now());
      }
      for (const pid of this.processes?.pids ?? []) describe(pid);
      const lastSeenRunning = await sampleUntilEnd(this.loopFor(this.drain, clock));
      sampler.setEnabled(false);
      const stopped = clock.now();
      this.drain();
      // We notice a command's end late. Its last record is exact, unless the kernel had stopped watching it (setuid).
      const isEndRecorded = this.command && !waits && clock.latestRecord > lastSeenRunning;
      const duration = isEndRecorded ? clock.latestRecord : (waits?.allEnded ?? stopped);
      const totals = sampler.totals();
      waits?.finish(duration, totals);
      placer.processes.finish();
      // A CPU is watched while it is idle too.
      sink.timeline.ended(duration, options.subject.kind === 'system' ? undefined : totals.watchedTime);
      const hasRingBeenFull = backlog?.hasRingBeenFull ?? sampler.ringsOf().some(({ hasBeenFull }) => hasBeenFull);
      reader.settleLosses(totals.lostRecords, hasRingBeenFull);
      this.reportUnwatchedTime(totals, sink);
    } finally {
      this.drain = undefined;
      this.closeSampler();
    }
    return { status: this.command?.status ?? 0, silentRuntimes: this.runtimes.silentRuntimes() };
  }

  /** Hands the sink all that has been sampled so far. */
  catchUp(): void {
    this.drain?.();
  }

  interrupt(signal: NodeJS.Signals): void {
    if (this.command) this.command.forward(signal);
    else if (this.options.subject.kind === 'command') this.earlySignal = signal;
    else this.isStopped = true;
  }

  close(): void {
    this.closeSampler();
    this.code?.close();
    this.runtimes.close();
  }

  /** The threads read the sampler's rings, so they stop before those are unmapped. */
  private closeSampler(): void {
    this.lookout?.close();
    this.mover?.stop();
    this.sampler.close();
  }

  private async startMover(): Promise<void> {
    const { sampler, reporter } = this;
    const { Mover } = await import('./backlog/mover.ts');
    this.mover = await Mover.start(sampler, moverPause(sampler.ringSize, this.samplesPerSecond()), reporter);
  }

  /** On one busy CPU, of the events whose pace is known. */
  private samplesPerSecond(): number {
    const perSecond = { nanoseconds: 1e9, cycles: this.machine.mhz * 1e6, events: 0 };
    return this.events.reduce((sum, { unit, count }) => sum + perSecond[unit] / count, 0);
  }

  private loopFor(drain: () => void, clock: LiveClock): SamplingLoop {
    const { processes, options, sampler } = this;
    const isPaced = !this.waitEvents && this.events.every(({ unit }) => unit !== 'events');
    return {
      rings: sampler.rings,
      clock,
      // Of several processes, the first to end would wake us again and again.
      pid: processes?.pids.length === 1 ? processes.pids[0] : this.command?.pid,
      shortestSleepMs: isPaced ? shortestSleep(options.unwinding, sampler.ringSize, this.samplesPerSecond()) : 0,
      startsLate: options.readsLate ?? false,
      // /proc tells how long the command last waited for a CPU only until the command is collected.
      drainsBeforeAsking: this.lookout?.readsQueues ?? false,
      drain,
      hasEnded: () => processes?.haveEnded() ?? this.command?.status !== undefined,
      isStopped: () => this.isStopped,
    };
  }

  private reportUnwatchedTime({ runningTimes, watchedTime }: Totals, sink: SampleSink): void {
    this.chosen.forEach(({ recorded, isHardware, isOnSomeCores }, index) => {
      if (isOnSomeCores || runningTimes[index] >= FULL_COVERAGE * watchedTime) return;
      const cause = isHardware
        ? `ms of CPU time in which ${recorded.name} had no counter; record fewer events at once`
        : `ms of CPU time in which ${recorded.name} was not sampled, on CPUs that were hidden or offline at the start`;
      sink.shortfall({ kind: 'degraded', cause }, Math.round((watchedTime - runningTimes[index]) / 1e6));
    });
  }
}

function targetOf(subject: ProfiledSubject): PerfTarget {
  if (subject.kind === 'processes') return { kind: 'processes', ids: subject.pids };
  return subject.kind === 'system' ? { kind: 'cpus', ids: onlineCpus() } : { kind: 'command' };
}
