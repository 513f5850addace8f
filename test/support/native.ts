import { spawn, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { TRUNCATED_STACK } from '../../src/model/backend.ts';
import { SessionReader } from '../../src/session/session-reader.ts';
import { fixture, outside, projectRoot, toolEnvironment, toolPath } from './tools.ts';

export const isRoot = process.getuid() === 0;
export const paranoid = Number(readFileSync('/proc/sys/kernel/perf_event_paranoid', 'utf8'));
export const allowedCpu = Number(/Cpus_allowed_list:.*?(\d+)$/m.exec(readFileSync('/proc/self/status', 'utf8'))[1]);

/** For `skipIf`: true, after saying so, unless `holds`. */
export function unless(holds, needed) {
  if (!holds) process.stderr.write(`Skipping the tests that need ${needed}.\n`);
  return !holds;
}

export const cannotSeeSystem = () => unless(isRoot || paranoid <= 0, 'the right to profile the whole system');
/** All of an ordinary user's recordings share one small allowance, so tests that run side by side take it from each other. */
export const cannotCountOnLockedMemory = () => unless(isRoot, 'locked memory of their own, which takes root');
export const cannotMount = () => unless(spawnSync('unshare', ['-rm', 'true']).status === 0, 'a mount namespace');

export const splitSource = join(projectRoot, 'examples/split.c');

/** Builds a program of test/fixtures/native, or any other source, into `directory`. */
export function compile(directory, source, output, flags = []) {
  const path = join(directory, output);
  outside('cc', [
    '-O2',
    '-g',
    '-pthread',
    '-o',
    path,
    source.includes('/') ? source : fixture('native', source),
    ...flags,
  ]);
  return path;
}

/** A program or library whose one hot function is called `name`. */
export const burner = (directory, output, name, flags = []) =>
  compile(directory, 'burn.c', output, [`-DNAME=${name}`, ...flags]);

/** A session's samples with the names that it stores, and nothing that a reader would add. */
export function stored(cwd, name = 'current', sessionDirectory = 'oprofile_data') {
  const reader = new SessionReader(join(cwd, sessionDirectory, 'samples', name, 'samples.db'));
  const [names, frames] = [reader.names(), reader.frames()];
  const symbolAt = (image, offset) => names.get(image).get(offset)?.symbol?.name;
  const samples = reader.samples().map(({ event, application, image, offset, callers, ...rest }) => {
    const stack = [];
    let frame = callers;
    for (; frame > TRUNCATED_STACK; frame = frames.parent[frame])
      stack.unshift(symbolAt(frames.image[frame], frames.offset[frame]));
    return {
      ...rest,
      event: reader.events.get(event).name,
      application: basename(reader.images.get(application).path),
      image: basename(reader.images.get(image).path),
      kind: reader.images.get(image).kind,
      symbol: symbolAt(image, offset),
      line: names.get(image).get(offset)?.position?.line,
      callers: stack,
      isTruncated: frame === TRUNCATED_STACK,
    };
  });
  const { runs } = reader;
  const events = [...reader.events.values()];
  reader.close();
  const matching = (wanted) =>
    samples.filter((sample) =>
      typeof wanted === 'function'
        ? wanted(sample)
        : Object.entries(wanted).every(([key, value]) => sample[key] === value),
    );
  const count = (wanted = {}) => matching(wanted).reduce((sum, sample) => sum + sample.count, 0);
  return { samples, runs, events, matching, count };
}

/** The timer, at one sample for each quarter of a millisecond, whether or not the machine counts cycles. */
export const TIMER = ['-e', 'CPU_CLOCK:250000'];

/** A virtual machine's timer drops some ticks, and interrupts take some; a doubled or halved count is far outside. */
export function expectMilliseconds(samples, milliseconds, perMillisecond = 4) {
  expect(samples / perMillisecond / milliseconds).toBeGreaterThan(0.7);
  expect(samples / perMillisecond / milliseconds).toBeLessThan(1.3);
}

/** Starts a process that the test can talk to, and that is killed, if need be, when the test ends. */
export function start(command, args, options = {}) {
  const child = spawn(command, args, { ...options, env: { ...toolEnvironment, ...options.env } });
  const said = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) child[stream].on('data', (chunk) => (said[stream] += chunk));
  child.stdin.on('error', () => {});
  const exited = new Promise((resolve) => child.on('exit', (status, signal) => resolve({ status, signal })));
  const closed = new Promise((resolve) => child.on('close', resolve));
  onTestFinished(() => {
    child.kill('SIGKILL');
    child.stdin.end();
  });
  return {
    child,
    exited,
    hasSaid: (text) =>
      until(
        () => (said.stdout + said.stderr).includes(text),
        `'${text}'`,
        () => said.stderr,
      ),
    ended: async () => {
      await closed;
      return { ...(await exited), ...said };
    },
  };
}

export const startTool = (tool, args, options) => start(toolPath(tool), args, options);

export async function until(holds, what, detail = () => '') {
  for (const deadline = Date.now() + 120_000; !holds(); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}\n${detail()}`);
  }
}

/** One message of ours and a failing status: no stack trace, and nothing on standard output. */
export function expectRefusal(result, pattern, status = 1) {
  expect(result.stderr).toMatch(pattern);
  expect(result.stderr).toMatch(/^op?\w+: [^\n]+\n$/);
  expect(result.stdout).toBe('');
  expect(result.status).toBe(status);
}
