import { accessSync, constants, existsSync, lstatSync } from '../../base/files.ts';
import { environment } from '../../base/process-bytes.ts';
import { ProcessIdentity } from '../../base/process-identity.ts';
import { isJitdumpPath } from '../../binary/symbols/jitdump.ts';
import { isTooOld, type Runtime, runtimeOfFile, type SilentRuntime } from '../../model/runtime.ts';
import { readKernelText } from '../host.ts';
import { isProcessAlive } from '../perf/target.ts';
import type { MappedCode, Process, ProcessWatcher } from '../records/code.ts';
import type { MappingRecord } from '../records/decoder.ts';
import { Leftovers } from './leftovers.ts';
import { hasNodeFlag, type Launch, missingFlags, NODE_DUMP, switchesFor } from './switches.ts';

/** A process of node, a JVM or CPython. */
export interface RuntimeProcess {
  runtime: Runtime;
  readonly identity: ProcessIdentity;
  readonly launch: Launch;
  /** As it mapped it. */
  dumpPath?: string;
}

/** A runtime with less of the samples than this, such as a script in a build, is not what the user is looking at. */
const NOTABLE_SHARE = 0.1;

/** Notes which processes are language runtimes, and whether they were asked to show their functions. */
export class RuntimeWatcher implements ProcessWatcher {
  /** The variables to add to the command's. */
  readonly switches?: Record<string, string>;
  private readonly withStacks: boolean;
  private readonly leftovers?: Leftovers;
  /** Its launch stands in for that of a process that ends before it can be read. */
  private command?: Launch & { readonly pid: number };
  private readonly running = new Map<Process, RuntimeProcess>();
  /** For each kind, the samples of all its silent processes, and the one that had most. */
  private readonly silent = new Map<Runtime['kind'], { samples: number; most: number; busiest: SilentRuntime }>();
  private allSamples = 0;

  constructor(withStacks: boolean, isSwitchingOn: boolean) {
    this.withStacks = withStacks;
    if (!isSwitchingOn) return;
    const own = environment();
    // Where V8 cannot create its log, it writes it into the program's output.
    this.switches = switchesFor(own, withStacks, canWriteHere());
    this.leftovers = new Leftovers(own, this.switches);
  }

  launched(pid: number, argv: readonly string[]): void {
    this.command = { pid, argv, variables: { ...process.env, ...this.switches } };
  }

  mapped(process: Process, { path }: MappingRecord, code: MappedCode): void {
    const known = this.running.get(process);
    if (isJitdumpPath(path)) {
      if (known) known.dumpPath = path;
      return;
    }
    const runtime = code.isFile ? runtimeOfFile(path) : undefined;
    if (!runtime) return;
    if (!known) {
      // A program may write its title over its arguments, so those that we gave it are surer.
      const given = this.isCommand(process, runtime) ? this.command : undefined;
      const launch = given ?? launchOf(process.pid) ?? this.command ?? { argv: [], variables: {} };
      this.running.set(process, { runtime, identity: new ProcessIdentity(process.pid), launch });
    } else if (runtime.kind === known.runtime.kind && runtime.version) known.runtime = runtime;
  }

  forked(parent: Process, child: Process): void {
    const known = this.running.get(parent);
    if (known) this.running.set(child, { ...known, identity: new ProcessIdentity(child.pid) });
  }

  ended(process: Process): void {
    this.allSamples += process.samples;
    const ended = this.running.get(process);
    if (!ended) return;
    this.running.delete(process);
    this.leftovers?.add(ended);
    const busiest = process.samples > 0 ? this.silenceOf(process, ended) : undefined;
    if (!busiest) return;
    const tally = this.silent.get(busiest.kind) ?? { samples: 0, most: 0, busiest };
    tally.samples += process.samples;
    if (process.samples > tally.most) Object.assign(tally, { most: process.samples, busiest });
    this.silent.set(busiest.kind, tally);
  }

  /** Call it once every process has ended. */
  silentRuntimes(): SilentRuntime[] {
    const notable = [...this.silent.values()].filter(({ samples }) => samples >= NOTABLE_SHARE * this.allSamples);
    return notable.map(({ busiest }) => busiest);
  }

  /** Call it once the samples have been named. */
  close(): void {
    for (const unended of this.running.values()) this.leftovers?.add(unended);
    this.leftovers?.remove();
  }

  private isCommand({ pid }: Process, { kind }: Runtime): boolean {
    return pid === this.command?.pid && runtimeOfFile(this.command.argv[0])?.kind === kind;
  }

  private silenceOf(
    process: Process,
    { runtime, identity, launch, dumpPath }: RuntimeProcess,
  ): SilentRuntime | undefined {
    const { withStacks, command } = this;
    const isProgram = runtimeOfFile(process.application?.path ?? '')?.kind === runtime.kind;
    // Editors and debuggers link with Python, and seldom run it.
    if (runtime.kind === 'python' && !isProgram) return undefined;
    const hasNames = dumpPath !== undefined || hasPerfMap(identity);
    const flags = isTooOld(runtime) ? [] : missingFlags(runtime.kind, launch, hasNames, withStacks);
    const isPythonUnseen = runtime.kind === 'python' && (isTooOld(runtime) || !withStacks);
    const isRunning = isProcessAlive(process.pid);
    const awaitsMap = runtime.kind === 'jvm' && !hasNames && isRunning && command === undefined;
    const wasSpared = this.switches !== undefined && this.switches.NODE_OPTIONS === undefined;
    const cannotWrite = runtime.kind === 'node' && !hasNames && (wasSpared || hasNodeFlag(launch, NODE_DUMP));
    if (flags.length === 0 && !isPythonUnseen && !awaitsMap && !cannotWrite) return undefined;
    const isCommand = isProgram && this.isCommand(process, runtime);
    return {
      ...runtime,
      pid: process.pid,
      missingFlags: flags,
      isUnnamed: !hasNames,
      cannotWrite,
      isRunning,
      isCommand,
    };
  }
}

function canWriteHere(): boolean {
  try {
    accessSync('.', constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function hasPerfMap(identity: ProcessIdentity): boolean {
  return identity.waysToPerfMap().some((way) => {
    const status = existsSync(way) && lstatSync(way, { throwIfNoEntry: false });
    return status && identity.mayHaveWritten(status);
  });
}

function launchOf(pid: number): Launch | undefined {
  const argv = readKernelText(`/proc/${pid}/cmdline`)?.split('\0');
  const entries = readKernelText(`/proc/${pid}/environ`)?.split('\0') ?? [];
  const variables = Object.fromEntries(entries.map((entry) => entry.split(/=(.*)/s, 2)));
  return argv?.[0] ? { argv, variables } : undefined;
}
