import { spawn, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

export type Command = readonly string[];

/** One line of the results. Without `limit` it is there to be read, not judged. */
export interface Result {
  readonly work: string;
  readonly detail: string;
  readonly value: number;
  readonly unit: string;
  readonly limit?: { readonly most: number } | { readonly least: number };
}

export interface Finished {
  readonly seconds: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** Runs in the current directory, which the benchmarks have made a scratch one. */
export function run([command, ...args]: Command): Finished {
  const start = performance.now();
  const { status, stdout, stderr, error } = spawnSync(command, args, { encoding: 'utf8', maxBuffer: 1 << 30 });
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed: ${error?.message ?? stderr}`);
  return { seconds: (performance.now() - start) / 1000, stdout, stderr };
}

export const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The median of each measure, taken in turn so that a change in the machine's speed touches all alike. */
export function inTurn(rounds: number, ...measures: (() => number)[]): number[] {
  const taken = Array.from({ length: rounds }, () => measures.map((measure) => measure()));
  return measures.map((_, index) => median(taken.map((round) => round[index])));
}

/** For a race of one round: perf can take many minutes over node's source lines, long after the answer is known. */
const PEER_PATIENCE_SECONDS = 90;

export function race(work: string, ours: Command, peer: Command, most: number, rounds: number): Result {
  const patient = ['sh', '-c', `timeout -s KILL ${PEER_PATIENCE_SECONDS} "$@" || [ $? = 137 ]`, 'sh', ...peer];
  const [mine, theirs] = inTurn(
    rounds,
    () => run(ours).seconds,
    () => run(rounds > 1 ? peer : patient).seconds,
  );
  const detail = `${mine.toFixed(3)} s against ${theirs >= PEER_PATIENCE_SECONDS ? 'over ' : ''}${theirs.toFixed(3)} s`;
  return { work, detail, value: mine / theirs, unit: 'x', limit: { most } };
}

export interface Usage {
  /** Since the process began. */
  readonly seconds: number;
  /** Of its own threads, without its children. */
  readonly cpuSeconds: number;
  readonly megabytes: number;
  readonly peakMegabytes: number;
}

/** What a process had used, every tenth of a second until it ended. */
export async function watch([command, ...args]: Command): Promise<Usage[]> {
  const start = performance.now();
  const child = spawn(command, args, { stdio: 'ignore' });
  const history: Usage[] = [];
  const threadTimes = new Map<string, number>();
  while (child.exitCode === null && child.signalCode === null) {
    const usage = usageOf(`/proc/${child.pid}`, threadTimes);
    if (usage) history.push({ ...usage, seconds: (performance.now() - start) / 1000 });
    await sleep(100);
  }
  if (child.exitCode !== 0) throw new Error(`${command} ${args.join(' ')} failed`);
  return history;
}

/** `threadTimes` keeps each thread's last reading, since /proc forgets a thread that has ended. */
function usageOf(process: string, threadTimes: Map<string, number>): Omit<Usage, 'seconds'> | undefined {
  try {
    const status = readFileSync(`${process}/status`, 'utf8');
    const megabytes = (field: string): number => Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)?.[1]) / 1024;
    for (const thread of readdirSync(`${process}/task`)) {
      threadTimes.set(thread, Number.parseInt(readFileSync(`${process}/task/${thread}/schedstat`, 'utf8'), 10));
    }
    const nanoseconds = [...threadTimes.values()].reduce((a, b) => a + b);
    const usage = { cpuSeconds: nanoseconds / 1e9, megabytes: megabytes('VmRSS'), peakMegabytes: megabytes('VmHWM') };
    return Number.isNaN(usage.megabytes) ? undefined : usage;
  } catch {
    // It has just ended.
    return undefined;
  }
}

/** The last reading taken no later than this. */
export const usageAt = (history: readonly Usage[], seconds: number): Usage =>
  history.findLast((usage) => usage.seconds <= seconds) ?? history[0];
