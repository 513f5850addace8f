import { dirname, join } from 'node:path';
import { existsSync, lstatSync, readdirSync, unlinkSync } from '../../base/files.ts';
import type { ProcessIdentity } from '../../base/process-identity.ts';
import { openGrowingFile } from '../../binary/growing-file.ts';
import { pidOfJitdump } from '../../binary/symbols/jitdump.ts';
import type { RuntimeProcess } from './runtime-watcher.ts';
import { asksForNames, hasNodeFlag, NODE_DUMP, NODE_MAP, type Variables } from './switches.ts';

interface Leftover {
  readonly identity: ProcessIdentity;
  readonly isMapOurs: boolean;
  readonly ourDump?: string;
}

/** V8 starts a log for each isolate whenever it writes for perf. Only with `--prof` or `--log` does it hold more. */
const IDLE_LOG_LINE = /^(v8-version|v8-platform|new|delete|heap-capacity|heap-available),/;
const INSPECTED_LOG_BYTES = 1 << 16;

/** The maps, dumps and logs that runtimes wrote only because `--runtimes` asked them to. */
export class Leftovers {
  private readonly own: Variables;
  private readonly switches: Readonly<Record<string, string>>;
  private readonly found: Leftover[] = [];

  /** `own` are the user's variables, before `switches` were set. */
  constructor(own: Variables, switches: Readonly<Record<string, string>>) {
    this.own = own;
    this.switches = switches;
  }

  add({ runtime: { kind }, identity, launch, dumpPath }: RuntimeProcess): void {
    const asked = { argv: launch.argv, variables: this.withoutSwitches(launch.variables) };
    const isMapOurs = kind === 'node' ? !hasNodeFlag(asked, NODE_MAP) : !asksForNames(kind, asked);
    const isDumpOurs = kind === 'node' && !hasNodeFlag(asked, NODE_DUMP);
    this.found.push({ identity, isMapOurs, ourDump: isDumpOurs ? dumpPath : undefined });
  }

  /** Call it once the samples have been named. */
  remove(): void {
    const listings = new Map<string, string[]>();
    for (const { identity, isMapOurs, ourDump } of this.found.splice(0)) {
      const ways = isMapOurs ? identity.waysToPerfMap() : [];
      if (ourDump !== undefined) {
        // A worker thread starts its log wherever the process is by then.
        const logs = [...new Set([dirname(ourDump), '.'])].flatMap((directory) => {
          const names = listings.get(directory) ?? listingOf(directory);
          listings.set(directory, names);
          const isLog = (name: string): boolean =>
            name.startsWith('isolate-') && name.endsWith(`-${pidOfJitdump(ourDump)}-v8.log`);
          return names.filter(isLog).map((name) => join(directory, name));
        });
        ways.push(...identity.waysTo(ourDump), ...logs.filter(isIdleLog));
      }
      for (const way of ways.filter(existsSync)) removeIfOwn(way, identity);
    }
  }

  /** What a process would have had without `--runtimes`. A script may have added flags of its own on the way. */
  private withoutSwitches(variables: Variables): Variables {
    const original = { ...this.own, ...variables };
    for (const [name, value] of Object.entries(this.switches)) {
      original[name] = original[name]?.replace(value, () => this.own[name] ?? '');
    }
    return original;
  }
}

function listingOf(directory: string): string[] {
  try {
    return readdirSync(directory);
  } catch {
    return [];
  }
}

function isIdleLog(path: string): boolean {
  const log = openGrowingFile(path, () => true);
  const wholeLines = log?.read(0, INSPECTED_LOG_BYTES).toString('latin1').split('\n').slice(0, -1);
  log?.close();
  return wholeLines?.every((line) => IDLE_LOG_LINE.test(line)) ?? false;
}

function removeIfOwn(path: string, identity: ProcessIdentity): void {
  try {
    if (identity.mayHaveWritten(lstatSync(path))) unlinkSync(path);
  } catch {
    // Gone already, or written under another user's name.
  }
}
