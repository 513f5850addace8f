import { join } from 'node:path';
import { errorReason, UserError } from '../base/user-error.ts';
import { onEndingSignal } from '../cli/signals.ts';
import { RunLog } from '../record/run-log.ts';
import { SessionDirectory } from '../session/session-directory.ts';
import { listen, type Reply, type Request } from './channel.ts';
import type { PushOrders } from './push/messages.ts';
import { emptyPushStatus, type PushStatus } from './push/push-status.ts';
import { Pusher } from './push/pusher.ts';
import { changeCurrentSession, changeSessionsIn } from './sessions.ts';
import type { Settings } from './settings.ts';
import { DAEMON_LOG, SystemRecorder } from './system-recorder.ts';

/** Notices wait for the next request, which may be days away. The log has them all. */
const MOST_WAITING_NOTICES = 20;
const PID_FILE = 'lock';

/** The background process. It holds its session directory from start to shutdown, and does one request at a time. */
class Daemon {
  private directory: SessionDirectory;
  private recorder?: SystemRecorder;
  /** It outlasts the pauses of --reset and --save, which must not wait for a server. */
  private pusher?: Pusher;
  private pushStatus?: PushStatus;
  private notices: string[] = [];
  private queue: Promise<unknown> = Promise.resolve();
  private stopListening = (): void => {};

  constructor(sessionDir: string) {
    this.directory = this.enter(sessionDir);
  }

  async serve(): Promise<void> {
    try {
      this.stopListening = await listen((request) => this.answer(request));
    } catch (error) {
      this.leave();
      throw error;
    }
    onEndingSignal(() => this.answer({ action: 'shutdown' }));
  }

  private readonly notice = (text: string): void => {
    if (this.notices.length < MOST_WAITING_NOTICES) this.notices.push(text);
  };

  private answer(request: Request): Promise<Reply> {
    const reply = this.queue.then(async () => {
      const error = await this.carryOut(request).then(() => undefined, errorReason);
      const { recorder, pushStatus } = this;
      return {
        pid: process.pid,
        recording: recorder?.settings,
        push: pushStatus,
        unstoredSamples: recorder?.unstoredSamples,
        notices: this.notices.splice(0),
        error,
      };
    });
    this.queue = reply;
    return reply;
  }

  private async carryOut(request: Request): Promise<void> {
    switch (request.action) {
      case 'status':
        return this.pauseIfFailed();
      case 'start': {
        if (this.recorder) return;
        if (request.settings.sessionDir !== this.directory.path) {
          const entered = this.enter(request.settings.sessionDir);
          this.leave();
          this.directory = entered;
        }
        const log = new RunLog(this.notice, request.verbose, () => {});
        const { settings, credentials } = request;
        // They come, even if empty, exactly when there is a server to push to.
        if (credentials) await this.startPushing({ settings, credentials });
        return this.startRecording(settings, log);
      }
      case 'dump':
        return this.recorder?.dump();
      case 'stop':
        return this.stopRecordingAndPushing();
      case 'shutdown':
        return this.stopRecordingAndPushing().finally(() => {
          this.leave();
          this.stopListening();
        });
      default: {
        if (request.sessionDir !== this.directory.path) {
          return changeSessionsIn(request.sessionDir, request, this.notice);
        }
        if (request.action === 'save') this.directory.checkFree(request.name);
        const paused = this.recorder;
        try {
          await this.stopRecording();
          changeCurrentSession(this.directory, request);
        } finally {
          if (paused) await this.startRecording(paused.settings, paused.log);
        }
      }
    }
  }

  /** opcontrol asks for the status before each start too, so a failed recording is never taken for a running one. */
  private async pauseIfFailed(): Promise<void> {
    if (!this.recorder?.hasFailed) return;
    const { log } = this.recorder;
    await this.stopRecordingAndPushing().catch((error) => {
      log.notice(`sampling has stopped: ${errorReason(error)}; 'opcontrol --start' resumes it`);
      log.save(this.directory, DAEMON_LOG);
    });
  }

  private async startPushing(orders: PushOrders): Promise<void> {
    const log = new RunLog(this.notice, []);
    this.pushStatus ??= emptyPushStatus();
    this.pusher = new Pusher(orders, this.pushStatus, (text) => {
      log.log(text);
      log.save(this.directory, DAEMON_LOG);
    });
    // A recording is at its busiest when it starts, and should not have to compete then.
    await this.pusher.started;
  }

  private async startRecording(settings: Settings, log: RunLog): Promise<void> {
    try {
      this.recorder = await SystemRecorder.start(settings, this.directory, log, this.pusher);
    } catch (error) {
      await this.stopPushing();
      throw error;
    }
  }

  private stopRecordingAndPushing(): Promise<void> {
    return this.stopRecording().finally(() => this.stopPushing());
  }

  private async stopPushing(): Promise<void> {
    const { pusher, pushStatus } = this;
    if (!pusher || !pushStatus) return;
    this.pusher = undefined;
    await pusher.finish();
    const { waiting, problem = 'the server was slow' } = pushStatus;
    if (waiting.samples > 0) this.notice(`${waiting.samples} samples wait in the spool for the next start: ${problem}`);
  }

  private async stopRecording(): Promise<void> {
    const { recorder } = this;
    this.recorder = undefined;
    await recorder?.stop();
  }

  private enter(sessionDir: string): SessionDirectory {
    const directory = new SessionDirectory(sessionDir, this.notice);
    try {
      directory.appendToLog(DAEMON_LOG, `\nDaemon ${process.pid} started at ${new Date().toISOString()}\n`);
      // For scripts that read it. Whatever was there is stale, since the directory's real lock was free.
      directory.folder.replaceFile(PID_FILE, `${process.pid}\n`);
    } catch (error) {
      directory.release();
      if (error instanceof UserError) throw error;
      const path = join(directory.path, PID_FILE);
      throw new UserError(`cannot write ${path}: ${errorReason(error)}; use another --session-dir`);
    }
    return directory;
  }

  private leave(): void {
    this.directory.folder.remove(PID_FILE);
    this.directory.release();
  }
}

/** Tells the process that started it whether it came up: nothing, or why not. */
export async function runDaemon(sessionDir: string, tell: (error: string | null) => void): Promise<void> {
  try {
    await new Daemon(sessionDir).serve();
    tell(null);
  } catch (error) {
    tell(errorReason(error));
  }
}
