import { spawnSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  allowedCpu,
  burner,
  cannotCountOnLockedMemory,
  compile,
  expectMilliseconds,
  expectRefusal,
  isRoot,
  paranoid,
  stored,
  TIMER,
  unless,
} from '../support/native.ts';
import { fixture, run, scratch, succeed, toolEnvironment, toolPath } from '../support/tools.ts';

const cwd = scratch();
const samples = join(cwd, 'oprofile_data/samples');
const sessions = () =>
  ['current', 'previous'].map((name) => hash('sha1', readFileSync(join(samples, name, 'samples.db'))));
let untouched;

beforeAll(() => {
  burner(cwd, 'app', 'in_app');
  compile(cwd, 'deny-perf.c', 'deny-perf');
  writeFileSync(join(cwd, 'plain'), '');
  writeFileSync(join(cwd, 'orphan'), '#!/no/such/interpreter\n', { mode: 0o755 });
  writeFileSync(join(cwd, 'cut'), readFileSync(join(cwd, 'app')).subarray(0, 27), { mode: 0o755 });
  const foreign = readFileSync(join(cwd, 'app'));
  foreign.writeUInt16LE(243, 18);
  writeFileSync(join(cwd, 'foreign'), foreign, { mode: 0o755 });
  for (const milliseconds of ['20', '40']) succeed('operf', ['./app', milliseconds], { cwd });
  untouched = sessions();
});

test.each([
  [[], /nothing to profile/],
  [['--pid', '1', './app'], /only one of/],
  [['--pid', 'x'], /whole number/],
  [['--pid', '2147483646'], /no process 2147483646/],
  [['--se', './app'], /ambiguous/],
  [['--frobnicate', './app'], /unknown option/],
  [['-e', 'CPU_CLOK:100000', './app'], /Did you mean CPU_CLOCK\?/],
  [['-e', 'CPU_CLOCK:5', './app'], /use 10000 or more/],
  [['-e', 'CPU_CLOCK:lots', './app'], /whole number/],
  [['-e', 'CPU_CLOCK:100000:3', './app'], /takes no unit mask/],
  [['-e', 'CPU_CLOCK:100000:0:0:0', './app'], /would count nothing/],
  [['-e', 'CPU_CLOCK,cpu-clock', './app'], /twice/],
  [['-e', 'cs:1:0:0', './app'], /in the kernel/],
  [['-e', 'SPU_CYCLES:100000', './app'], /event of the Cell/],
  [['--spus', '2', './app'], /only for SPU and PowerPC/],
  [['--unwind=fp', './app'], /add -g/],
  [['-V', 'loud', './app'], /Choose from/],
  [['-k', 'app', './app'], /not the running kernel|leave out --vmlinux/],
  [['--append', '-g', './app'], /recorded without --callgraph/],
  [['-d', 'plain', './app'], /plain.*another --session-dir/],
  [['no-such-command'], /no command 'no-such-command'/, 127],
  [['record', './app'], /belongs to perf/, 127],
  [['-c', '100000', './app'], /takes no value/, 127],
  [['app'], /write \.\/app/, 127],
  [['./absent'], /no such file/, 127],
  [['./plain'], /chmod \+x/, 126],
  [['./orphan'], /interpreter/, 126],
  [['./cut'], /build it again/, 126],
  [['./foreign'], /another processor/, 126],
])('%j is refused, and the sessions are untouched', (args, pattern, status = 1) => {
  const result = run('operf', args, { cwd });
  result.stderr = result.stderr.replace(/^operf: kernel.perf_event_paranoid is \d, so only user.*\n/, '');
  expectRefusal(result, pattern, status);
  expect(sessions()).toEqual(untouched);
  expect(readdirSync(samples).sort()).toEqual(['.lock', 'current', 'operf.log', 'previous']);
});

const under = (wrapper, args, options) =>
  spawnSync(wrapper, args, { cwd, encoding: 'utf8', env: toolEnvironment, ...options });

test('a seccomp filter is named as the cause', () => {
  expectRefusal(under('./deny-perf', [toolPath('operf'), './app']), /seccomp filter.*--cap-add PERFMON/);
  expect(sessions()).toEqual(untouched);
});

test('cycles are counted, or else become the timer with a notice and an honest header', () => {
  const { stderr } = succeed('operf', ['-d', 'cycles', '-e', 'cycles:1000000', './app', '100'], { cwd });
  const header = succeed('opreport', ['--session-dir=cycles'], { cwd }).stdout;
  const hasCounters = /^CPU_CLK_UNHALTED:/m.test(succeed('ophelp').stdout);
  expect(/Using the timer CPU_CLOCK/.test(stderr)).toBe(!hasCounters);
  expect(header).toContain(hasCounters ? 'Counted CPU_CLK_UNHALTED events' : 'Counted CPU_CLOCK events');
  if (!hasCounters)
    expectRefusal(
      run('operf', ['-e', 'LLC_MISSES:10000', './app'], { cwd }),
      /no hardware counters|never fires|will not use/,
    );
});

// Not `nobody`: other tests record as that user meanwhile, and would use up its locked memory.
const ownUser = isRoot ? { uid: 65533, gid: 65533 } : {};
const canRun = paranoid === 2 && spawnSync(toolPath('operf'), ['-v'], { ...ownUser, cwd: '/' }).status === 0;

describe.skipIf(unless(canRun, 'an unprivileged user who can read the checkout, and perf_event_paranoid 2'))(
  'unprivileged',
  () => {
    const home = join(cwd, 'home');
    // Enough for a buffer and one event on each CPU.
    const fewDescriptors = `-n ${36 + 2 * cpus().length}`;
    const limited = (limit, args, env = toolEnvironment) =>
      under('sh', ['-c', `ulimit ${limit} && exec "$@"`, 'sh', toolPath('operf'), ...args], {
        ...ownUser,
        cwd: home,
        env,
      });
    beforeAll(() => {
      chmodSync(cwd, 0o755);
      mkdirSync(home);
      chmodSync(home, 0o777);
    });

    test.for([
      ['-c 0', /paranoid is 2, so only user code is measured/],
      ['-l 0', /locked memory allows buffers of \d+ KiB/],
      [fewDescriptors, /only user code/],
    ])('with ulimit %s there are user samples, and a notice', ([limit, notice], { skip }) => {
      skip(limit === '-l 0' && cannotCountOnLockedMemory());
      const { status, stderr } = limited(limit, [...TIMER, '../app', '200']);
      expect(stderr).toMatch(notice);
      expect(status).toBe(0);
      expectMilliseconds(stored(home).count({ symbol: 'in_app' }), 200);
    });

    test.skipIf(cannotCountOnLockedMemory())('with ulimit -l 0 there are call graphs too', () => {
      expect(limited('-l 0', ['-g', '../app', '200']).status).toBe(0);
      expect(stored(home).count(({ callers }) => callers.includes('main'))).toBeGreaterThan(50);
    });

    test.skipIf(cannotCountOnLockedMemory())('small buffers last through a long pause of the recorder', () => {
      // The one ring that is used holds 9 of these 100 stacks.
      const script = `kill -USR2 $PPID; taskset -c ${allowedCpu} ../app 1000; touch done`;
      const stalled = { ...toolEnvironment, NODE_OPTIONS: `--require "${fixture('native/stall.cjs')}"` };
      const { status, stderr } = limited('-l 0', ['-g', '-e', 'CPU_CLOCK:10000000', 'sh', '-c', script], stalled);
      expect(status, stderr).toBe(0);
      const isWhole = ({ symbol, callers }) => symbol === 'in_app' && callers.includes('main');
      expectMilliseconds(stored(home).count(isWhole), 1000, 0.1);
    });

    test.skipIf(cannotCountOnLockedMemory()).each(['-g', '--waits'])('%s gives back its locked memory', (option) => {
      // The probe asks for larger buffers than it can have, and so is told what it can have.
      const probe = `"$0" -g -e CPU_CLOCK:250000 true`;
      // The kernel forgets a user's account when their last process ends, so one shell does it all.
      const script = `ulimit -l 0; ${probe}; "$0" ${option} -e CPU_CLOCK:250000 true 2>/dev/null && ${probe}`;
      const { stderr } = under('sh', ['-c', script, toolPath('operf')], { ...ownUser, cwd: home });
      const [before, after] = stderr.match(/allows buffers of \d+ KiB/g);
      expect(after).toBe(before);
    });

    test('too few descriptors are refused before the command starts', () => {
      const events = Array.from({ length: 30 }, (_, index) => `CPU_CLOCK:${100_000 + index}`).join();
      expectRefusal(limited(fewDescriptors, ['-e', events, 'echo', 'started']), /ulimit -n/);
    });

    test.each([
      [['--system-wide'], /sysctl kernel.perf_event_paranoid=0/],
      [['--pid', '1'], /another user/],
      [['-e', 'CONTEXT_SWITCHES', '../app'], /sysctl kernel.perf_event_paranoid=1/],
    ])('%j names what to change', (args, pattern) =>
      expectRefusal(run('operf', args, { ...ownUser, cwd: home }), pattern),
    );

    test('a read-only session can be reported on, but not recorded into', () => {
      succeed('operf', ['-d', 'frozen', '../app', '50'], { ...ownUser, cwd: home });
      under('chmod', ['-R', 'a-w', join(home, 'frozen')]);
      expect(succeed('opreport', ['-l', '--session-dir=frozen'], { ...ownUser, cwd: home }).stdout).toContain('in_app');
      for (const flags of [[], ['--append']]) {
        expectRefusal(
          run('operf', ['-d', 'frozen', ...flags, 'echo', 'started'], { ...ownUser, cwd: home }),
          /permissions/,
        );
      }
      under('chmod', ['-R', 'u+w', join(home, 'frozen')]);
    });
  },
);
