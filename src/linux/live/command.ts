import { constants } from 'node:os';
import { lstatSync, readdirSync, readlinkSync } from '../../base/files.ts';
import { environment } from '../../base/process-bytes.ts';
import { readTaskStatus } from '../../base/task-status.ts';
import { errorCode, errorReason, UserError } from '../../base/user-error.ts';
import { readKernelText } from '../host.ts';
import { collectProcess, type ProcessEnd, startProcess } from './spawn.ts';

export interface CommandLine {
  /** The file to run, already found. */
  readonly program: string;
  /** With the name as typed in front. */
  readonly argv: readonly string[];
  /** Descriptors above 2 that we were started with, which the command should get too. */
  readonly inherited: readonly number[];
  /** Variables to set, beside those that we were started with. */
  readonly environment?: Readonly<Record<string, string>>;
  /** A descriptor to be its standard output, in place of ours. */
  readonly output?: number;
}

const CANNOT_EXECUTE = 126;
const STANDARD_STREAMS = [0, 1, 2];
/** SIGCHLD tells of the end at once, but a signal handler alone does not keep Node running. */
const CHECK_EVERY_MS = 1000;

/** The profiled program, running with our standard streams and terminal and no shell in between. */
export class RunningCommand {
  readonly pid: number;
  readonly ended: Promise<number>;
  private end?: ProcessEnd;

  private constructor(pid: number) {
    this.pid = pid;
    this.ended = new Promise((resolve) => {
      const check = (): void => {
        const { status } = this;
        if (status === undefined) return;
        clearInterval(timer);
        process.off('SIGCHLD', check);
        resolve(status);
      };
      const timer = setInterval(check, CHECK_EVERY_MS);
      process.on('SIGCHLD', check);
      check();
    });
  }

  /** As a shell gives it. Absent while the command runs. */
  get status(): number | undefined {
    this.end ??= collectProcess(this.pid);
    return this.end?.status;
  }

  static async start({ program, argv, inherited, environment: added, output }: CommandLine): Promise<RunningCommand> {
    const descriptors = new Map([...STANDARD_STREAMS, ...inherited].map((descriptor) => [descriptor, descriptor]));
    if (output !== undefined) descriptors.set(1, output);
    try {
      return new RunningCommand(
        startProcess({ program, argv, environment: { ...environment(), ...added }, descriptors }),
      );
    } catch (error) {
      const reason =
        errorCode(error) === 'ENOENT'
          ? 'the interpreter or loader that it asks for is missing; install that, or correct its #! line'
          : `${errorReason(error)}; check that it runs by itself`;
      throw new UserError(`cannot run ${argv[0]}: ${reason}`, CANNOT_EXECUTE);
    }
  }

  /** Passes on a signal that was meant for the job. */
  forward(signal: NodeJS.Signals): void {
    // Ctrl-C and Ctrl-\ go to the whole foreground group, and a second one tells many programs to skip their clean-up.
    const mayBeFromTerminal = (signal === 'SIGINT' || signal === 'SIGQUIT') && isInForeground(this.pid);
    if (!(mayBeFromTerminal && catches(this.pid, signal))) this.send(signal);
  }

  send(signal: NodeJS.Signals): void {
    if (this.status !== undefined) return;
    try {
      process.kill(this.pid, signal);
    } catch {
      // A setuid command may refuse our signals, and then the recording goes on.
    }
  }
}

function catches(pid: number, signal: NodeJS.Signals): boolean {
  const mask = /^SigCgt:\s+(\w+)/m.exec(readKernelText(`/proc/${pid}/status`) ?? '')?.[1] ?? '0';
  return ((BigInt(`0x${mask}`) >> BigInt(constants.signals[signal] - 1)) & 1n) === 1n;
}

function isInForeground(pid: number): boolean {
  const status = readTaskStatus(pid);
  return status !== undefined && status.group === status.foregroundGroup;
}

/**
 * Descriptors such as those of `3<file`, `<(...)` and make's job server. Call it before opening anything. Node marks
 * them close-on-exec like its own, which are told by being event descriptors or pipes that it holds both ends of.
 */
export function inheritedDescriptors(): number[] {
  const open: { descriptor: number; target: string; mode: number }[] = [];
  for (const descriptor of readdirSync('/proc/self/fd').map(Number)) {
    const link = `/proc/self/fd/${descriptor}`;
    try {
      if (descriptor > 2) open.push({ descriptor, target: readlinkSync(link), mode: lstatSync(link).mode });
    } catch {
      // The descriptor of the listing itself.
    }
  }
  const jobServer = /--jobserver-(?:auth|fds)=(\d+),(\d+)/.exec(process.env.MAKEFLAGS ?? '')?.map(Number) ?? [];
  return open.flatMap(({ descriptor, target, mode }) => {
    const hasOtherEnd =
      target.startsWith('pipe:') && open.some((other) => other.target === target && other.mode !== mode);
    return jobServer.includes(descriptor) || !(target.startsWith('anon_inode:') || hasOtherEnd) ? [descriptor] : [];
  });
}
