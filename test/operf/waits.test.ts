import { spawnSync } from 'node:child_process';
import { chmodSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { WaitEvents } from '../../src/linux/waits/wait-events.ts';
import {
  cannotCountOnLockedMemory,
  compile,
  expectRefusal,
  isRoot,
  start,
  startTool,
  unless,
  until,
} from '../support/native.ts';
import { projectRoot, run, scratch, succeed, toolPath } from '../support/tools.ts';

const top = scratch();
chmodSync(top, 0o755);
const NOBODY = { uid: 65534, gid: 65534 };
const canBeNobody = isRoot && spawnSync(toolPath('operf'), ['-v'], { ...NOBODY, cwd: top }).status === 0;
const waitEvents = new WaitEvents();
/** Long enough for the recorder to get a CPU during each wait, however busy the machine is. */
const ROUNDS = ['4', '300'];

function home(name, user = {}) {
  const cwd = join(top, name);
  mkdirSync(cwd);
  chmodSync(cwd, 0o777);
  return { ...user, cwd };
}

const report = (options, ...args) => succeed('opreport', args, options).stdout;
const json = (options, ...args) => JSON.parse(report(options, '--format=json', ...args));
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** The seconds of OFF_CPU in the folded stacks that match. */
function secondsIn(folded, pattern) {
  const lines = folded.split('\n').filter((line) => pattern.test(line));
  return sum(lines.map((line) => Number(line.split(' ').at(-1)))) / 10_000;
}

function expectWholeLives({ threads }) {
  for (const { started, ended, seconds } of threads) {
    expect(Math.abs(sum(Object.values(seconds)) / (ended - started) - 1)).toBeLessThan(0.02);
  }
}

const builds = { optimized: [], unoptimized: ['-O0'], 'frame-pointer': ['-fno-omit-frame-pointer'] };
const apps = Object.fromEntries(
  Object.entries(builds).map(([name, flags]) => [name, compile(top, 'waits.c', name, flags)]),
);

describe.each([
  { who: 'this user', build: 'optimized', user: {} },
  ...Object.keys(builds).map((build) => ({ who: 'nobody', build, user: NOBODY })),
])('the $build build, as $who', ({ who, build, user }) => {
  test.skipIf(who === 'nobody' && unless(canBeNobody, 'root, and tools that nobody can read'))(
    'has the waits that it timed, each with its stack, system call and holder',
    () => {
      const options = home(`${who}-${build}`, user);
      const timed = JSON.parse(succeed('operf', ['--waits', apps[build], ...ROUNDS], options).stdout);
      const folded = report(options, '--format=folded', 'event:OFF_CPU');
      for (const [caller, place] of [
        ['main', 'nap'],
        ['locker', 'take_lock'],
        ['reader', 'take_byte'],
      ]) {
        const seconds = secondsIn(folded, new RegExp(`^(?!\\[).*;${caller};${place};`));
        expect(Math.abs(seconds / timed[place] - 1), place).toBeLessThan(0.05);
      }

      const whole = json(options);
      expect(whole.threads).toHaveLength(3);
      expectWholeLives(whole);
      const longestIn = (name) => whole.waits.find((wait) => wait.function?.name === name);
      const main = whole.threads.find(({ tid, tgid }) => tid === tgid);
      expect(longestIn('nap')).toMatchObject({ call: expect.stringMatching(/nanosleep$/), thread: { tid: main.tid } });
      expect(longestIn('take_lock')).toMatchObject({ call: 'futex', holder: { tid: main.tid } });
      expect(longestIn('take_byte')).toMatchObject({ call: 'read', thread: { name: 'reader' } });
      // A timer is no thread.
      expect(longestIn('nap').waker).toBeUndefined();
      expect(longestIn('take_byte').waker?.tid).toBe(who !== 'nobody' && waitEvents.wakings ? main.tid : undefined);
      const total = (state) => sum(whole.threads.map(({ seconds }) => seconds[state]));
      expect(secondsIn(folded, /^\[ready\]/)).toBeCloseTo(total('ready'), 3);
      expect(secondsIn(folded, /./)).toBeCloseTo(total('ready') + total('blocked'), 3);
    },
  );
});

describe('a recording with -t and -c', () => {
  const options = home('apart');
  let lastWords;

  beforeAll(() => {
    lastWords = succeed('operf', ['--waits', '-t', '-c', '--unwind=fp', apps.optimized, '2', '300'], options).stderr;
  });

  test('ends with the time of its waits, which are not counted as samples', () => {
    const { events } = json(options, '--merge=all');
    expect(lastWords).toContain(`operf: ${events[0].samples} sample`);
    expect(lastWords).toMatch(/blocked for [\d.]+ s.*--callgraph event:OFF_CPU --merge cpu/s);
  });

  test('has a table of who waits where, and for whom', () => {
    const table = report({ ...options, env: { COLUMNS: '160' } }, '--format=table', '--merge=cpu');
    expect(table).toMatch(/locker \(\d+\) +│ take_lock +│ futex +│ optimized \(\d+\)/);
  });

  test('is annotated at the lines of the program that wait', () => {
    const { stdout } = succeed('opannotate', ['--source', '--merge=all', 'event:OFF_CPU'], options);
    expect(stdout).toMatch(/^ *\d{4,} +[\d.]+ :KEPT void nap\(void\)/m);
  });

  test('is annotated at the instructions that wait', () => {
    const { stdout } = succeed('opannotate', ['--assembly', '--merge=all', 'event:OFF_CPU'], options);
    expect(stdout).toMatch(/nanosleep.* total: +\d{4}/);
  });
});

test('a thread that sleeps from before the recording until after it counts, and is stored as it sleeps', async () => {
  const options = home('asleep');
  const { child } = start(apps.optimized, ['1', '600000']);
  await until(() => /^\d+ /.test(readFileSync(`/proc/${child.pid}/syscall`, 'utf8')), 'the nap');
  const recorder = startTool('operf', ['--waits', '--pid', String(child.pid)], options);
  await recorder.hasSaid('profiling');
  const folded = () => run('opreport', ['--format=folded', 'event:OFF_CPU'], options).stdout;
  await until(() => secondsIn(folded(), /;main;nap;/) > 0, 'the nap to be stored while it lasts');
  recorder.child.kill('SIGINT');
  await recorder.ended();
  const whole = json(options);
  expectWholeLives(whole);
  const { started, ended } = whole.threads[0];
  expect(secondsIn(folded(), /;main;nap;/) / (ended - started)).toBeCloseTo(1, 2);
});

test.skipIf(cannotCountOnLockedMemory())('short waits are merged, and lose no time', () => {
  const options = home('short');
  const app = compile(top, join(projectRoot, 'bench/workloads/ping-pong.c'), 'ping-pong');
  const { stderr } = succeed('operf', ['--waits', app, '20000', '0'], options);
  expect(stderr).not.toContain('records of switches were lost');
  const whole = json(options);
  expectWholeLives(whole);
  const inPlay = whole.waits.filter((wait) => wait.function?.name === 'play');
  if (waitEvents.stacks && process.arch === 'x64') expect(inPlay[0].call).toBe('read');
  const { traceEvents } = JSON.parse(report(options, '--format=trace', 'event:OFF_CPU'));
  expect(traceEvents.filter(({ ph }) => ph === 'X').length).toBeLessThan(20_000);
  expect(statSync(join(options.cwd, 'oprofile_data/samples/current/samples.db')).size).toBeLessThan(1 << 20);
});

test('is refused where it cannot apply', () => {
  const options = home('refused');
  expectRefusal(run('operf', ['--waits', '--system-wide'], options), /give a command or --pid/);
  expectRefusal(run('operf', ['-e', 'OFF_CPU', 'true'], options), /give --waits/);
});
