import { parseEventSpec } from '../events/event-spec.ts';
import { LinuxBackend, type LinuxOptions } from '../linux/backend.ts';
import type { Reporter } from '../model/backend.ts';
import { checkEventSides } from '../record/event-sides.ts';
import { Recording } from '../record/recording.ts';
import type { RunLog } from '../record/run-log.ts';
import { CURRENT, databasePath } from '../session/layout.ts';
import type { SessionDirectory } from '../session/session-directory.ts';
import { sessionMebibytesOf } from './push/push-settings.ts';
import type { Pusher } from './push/pusher.ts';
import { pushingBackend } from './push/pushing-backend.ts';
import { SessionLimit } from './push/session-limit.ts';
import { SampleFilter } from './sample-filter.ts';
import { KALLSYMS, NO_KERNEL_NAMES, type Settings, samplesPerCommit } from './settings.ts';

export const DAEMON_LOG = 'oprofiled.log';
const SIZE_CHECK_INTERVAL_MS = 1000;

/** Refuses whatever would keep these settings from being recorded. */
export async function systemBackend(settings: Settings, reporter: Reporter): Promise<LinuxBackend> {
  const { callgraph, vmlinux, cpuBufferSize } = settings;
  samplesPerCommit(settings);
  const events = settings.events.map(parseEventSpec);
  await checkEventSides(events, 'host');
  return new LinuxBackend(
    {
      subject: { kind: 'system' },
      events,
      unwinding: callgraph > 0 ? 'dwarf' : undefined,
      mostCallers: callgraph || undefined,
      vmlinux: kernelNamesFrom(vmlinux),
      ringSamples: cpuBufferSize || undefined,
    },
    reporter,
  );
}

function kernelNamesFrom(vmlinux: string): LinuxOptions['vmlinux'] {
  if (vmlinux === NO_KERNEL_NAMES) return false;
  return vmlinux === KALLSYMS ? undefined : vmlinux;
}

/** The whole system being recorded, from one start to the next stop. */
export class SystemRecorder {
  readonly settings: Settings;
  readonly log: RunLog;
  /** Sampling has ended by an error, which `stop` throws. */
  hasFailed = false;
  private readonly backend: LinuxBackend;
  private readonly recording: Recording;
  private readonly ended: Promise<unknown>;
  private readonly limit?: SessionLimit;

  static async start(
    settings: Settings,
    directory: SessionDirectory,
    log: RunLog,
    pusher?: Pusher,
  ): Promise<SystemRecorder> {
    const backend = await systemBackend(settings, log);
    const limit = pusher && new SessionLimit(databasePath(directory.path, CURRENT), sessionMebibytesOf(settings));
    try {
      const recording: Recording = await Recording.start(
        pusher ? pushingBackend(backend, pusher) : backend,
        directory,
        {
          target: 'the whole system',
          callgraph: settings.callgraph > 0,
          separateThread: settings.separateThread,
          separateCpu: settings.separateCpu,
          append: { otherwise: 'use --save or --reset first' },
          lazy: false,
          isPrivate: true,
          logName: DAEMON_LOG,
          filter: (next) => new SampleFilter(limit?.inFrontOf(next) ?? next, settings, () => recording.tryToCommit()),
        },
        log,
      );
      return new SystemRecorder(settings, log, backend, recording, limit);
    } catch (error) {
      backend.close();
      throw error;
    }
  }

  private constructor(
    settings: Settings,
    log: RunLog,
    backend: LinuxBackend,
    recording: Recording,
    limit?: SessionLimit,
  ) {
    this.settings = settings;
    this.log = log;
    this.backend = backend;
    this.recording = recording;
    this.limit = limit;
    limit?.check();
    const sizeChecker = limit && setInterval(() => limit.check(), SIZE_CHECK_INTERVAL_MS);
    this.ended = recording.run().finally(() => clearInterval(sizeChecker));
    this.ended.catch(() => {
      this.hasFailed = true;
    });
  }

  /** Nothing until the session is full. */
  get unstoredSamples(): number | undefined {
    return this.limit?.unstoredSamples;
  }

  async dump(): Promise<void> {
    // Throws if the recording has failed, and does not wait if it goes on.
    await Promise.race([this.ended, Promise.resolve()]);
    this.backend.catchUp();
    this.recording.commit();
    // Stacks fill the kernel's buffers faster than a large image is named, so readers name them until the stop.
    if (this.settings.callgraph === 0) this.recording.storeNames();
  }

  async stop(): Promise<void> {
    this.backend.interrupt('SIGTERM');
    await this.ended;
  }
}
