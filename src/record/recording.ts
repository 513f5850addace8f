import { UserError } from '../base/user-error.ts';
import type { Backend, RunOutcome, SampleSink } from '../model/backend.ts';
import type { RunDescription } from '../model/run.ts';
import type { RunClock } from '../session/descriptions.ts';
import { CURRENT, DISPLACED, databasePath } from '../session/layout.ts';
import type { SessionDirectory } from '../session/session-directory.ts';
import { SessionWriter } from '../session/session-writer.ts';
import type { RunLog } from './run-log.ts';
import { storeNames } from './store-names.ts';
import { RecordingTally } from './tally.ts';

export interface RecordingSettings
  extends Pick<RunDescription, 'target' | 'callgraph' | 'separateThread' | 'separateCpu'> {
  /** Add to the current session. `otherwise` is what to advise if it was recorded in another way. */
  readonly append?: { readonly otherwise: string };
  readonly lazy: boolean;
  /** Only the owner may read the session. */
  readonly isPrivate: boolean;
  readonly logName: string;
  /** Stands between the backend and the session. */
  readonly filter?: (next: SampleSink) => SampleSink;
  readonly progress?: (activity: string) => void;
}

export const COMMIT_INTERVAL_MS = 1500;
/**
 * Early, so that oprof_start soon has a profile to show. But storing a sample drops the displaced session, and a run
 * that is killed in its first moments should not cost that.
 */
const FIRST_COMMIT_MS = 700;
/** The kernel's buffers hold few stacks, and the recorder reads none during a commit, so each has to be short. */
export const MOST_UNCOMMITTED_ROWS = 5000;
const ROW_CHECK_MS = 20;

/** Runs a backend into the `current` session. */
export class Recording {
  readonly tally: RecordingTally;
  private readonly backend: Backend;
  private readonly directory: SessionDirectory;
  private readonly settings: RecordingSettings;
  private readonly log: RunLog;
  private readonly writer: SessionWriter;
  private isFailingToCommit = false;
  private isKept = false;

  /** If this is refused, the stored sessions are as they were. */
  static async start(
    backend: Backend,
    directory: SessionDirectory,
    settings: RecordingSettings,
    log: RunLog,
  ): Promise<Recording> {
    const { target, callgraph, separateThread, separateCpu } = settings;
    const { source, machine } = backend;
    const run = { source, machine, target, callgraph, separateThread, separateCpu, started: Date.now() };
    const staged = settings.append && directory.has(CURRENT) ? undefined : directory.stage();
    const database = staged?.database ?? directory.appendable(CURRENT, run, settings.append?.otherwise);
    if (staged) directory.checkRotation();
    // Opened now, so that a full disk or a read-only session is found before the program starts.
    const openWriter = (path: string): SessionWriter => new SessionWriter(path, { lazy: settings.lazy });
    let writer = openWriter(database);
    try {
      // A staged session is about to move. An older one stays open, since reading its stacks takes time.
      if (staged) writer.close();
      log.stopHoldingNotices();
      await backend.launch?.();
      if (settings.isPrivate) directory.keepPrivate(database);
    } catch (error) {
      if (!staged) writer.close();
      throw error;
    }
    if (staged) {
      directory.install(staged, CURRENT);
      writer = openWriter(databasePath(directory.path, CURRENT));
    }
    log.verbose('misc', `${staged ? 'recording into' : 'appending to'} ${databasePath(directory.path, CURRENT)}`);
    return new Recording(backend, directory, settings, log, run, writer);
  }

  private constructor(
    backend: Backend,
    directory: SessionDirectory,
    settings: RecordingSettings,
    log: RunLog,
    run: RunDescription,
    writer: SessionWriter,
  ) {
    this.backend = backend;
    this.directory = directory;
    this.settings = settings;
    this.log = log;
    this.writer = writer;
    this.writer.beginRun(run, backend.events);
    this.tally = new RecordingTally(this.writer, backend.events.length, ({ kind, path, buildId }) =>
      log.verbose('sfile', `new image ${path} (${kind}${buildId ? `, build id ${buildId}` : ''})`),
    );
    this.tryToCommit();
    log.save(directory, settings.logName, [
      '',
      `Profiler started at ${new Date(run.started).toISOString()}: ${run.target}`,
      ...backend.events.map(
        ({ name, count, unitMask, kernel, user }) => `Event: ${[name, count, unitMask, +kernel, +user].join(':')}`,
      ),
    ]);
  }

  /** Settles when the backend has ended and the session is complete. */
  async run(): Promise<RunOutcome> {
    const { writer, log, settings } = this;
    const startCommitting = (): void => {
      timers.push(setInterval(() => this.tryToCommit(), COMMIT_INTERVAL_MS));
      this.tryToCommit();
    };
    const timers = [setTimeout(startCommitting, FIRST_COMMIT_MS)];
    if (settings.callgraph && this.backend.source === 'linux') {
      timers.push(setInterval(() => this.commitIfManyRows(), ROW_CHECK_MS));
    }
    try {
      const outcome = await this.backend.run(settings.filter?.(this.tally) ?? this.tally);
      timers.forEach(clearInterval);
      writer.endRun(Date.now());
      log.log(`Profiler stopped at ${new Date().toISOString()}: ${outcome.failure ?? `status ${outcome.status}`}`);
      this.logTotals();
      this.commit();
      if (outcome.status === 0 && !outcome.failure) this.keep();
      this.storeNames();
      return outcome;
    } finally {
      timers.forEach(clearInterval);
      this.backend.close?.();
      writer.close();
      if (!this.isKept && this.directory.has(DISPLACED)) {
        log.notice(`this run stored nothing, so the session that it pushed out is kept as session:${DISPLACED}`);
      }
      log.save(this.directory, settings.logName);
    }
  }

  /** How long the run took, once it has ended. */
  get clock(): RunClock | undefined {
    return this.writer.timeline.clock;
  }

  /** Stores all that the backend has handed over. */
  commit(): void {
    try {
      this.writer.commit();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const unstored = `${this.writer.uncommittedSamples()} of ${this.tally.samples} samples could not be stored`;
      this.log.log(`${unstored}: ${error.message}`);
      throw new UserError(`${unstored}: ${error.message}`);
    }
    if (this.writer.hasStoredSamples) this.keep();
  }

  storeNames(): void {
    storeNames(this.writer, this.log, this.settings.progress);
    this.log.save(this.directory, this.settings.logName);
  }

  /** The program goes on whatever the disk does, and what could not be stored is tried again. */
  tryToCommit(): void {
    try {
      // Whole stacks seldom repeat, so there would be nothing to gain by waiting to add them up.
      this.writer.commit(!this.settings.callgraph);
      this.isFailingToCommit = false;
      if (this.writer.hasStoredSamples) this.keep();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      if (!this.isFailingToCommit) this.log.notice(`${error.message}. Samples are held in memory meanwhile.`);
      this.isFailingToCommit = true;
    }
  }

  private commitIfManyRows(): void {
    if (this.writer.uncommittedRows > MOST_UNCOMMITTED_ROWS && !this.isFailingToCommit) this.tryToCommit();
  }

  /** Only now is this run worth the session that it pushed out. */
  private keep(): void {
    if (!this.isKept) this.directory.dropDisplaced();
    this.isKept = true;
  }

  private logTotals(): void {
    const { tally, log } = this;
    const { samples, kernelSamples } = tally;
    log.log(`Samples received: ${samples} (kernel: ${kernelSamples}, user: ${samples - kernelSamples})`);
    log.log(`Samples lost: ${tally.lost}`);
    for (const { count, cause } of tally.shortfalls.values()) log.log(`  ${count} ${cause}`);
    log.verbose('arcs', `${tally.frames} calls were found above ${samples} samples`);
  }
}
