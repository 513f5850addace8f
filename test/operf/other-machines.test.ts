import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  burner,
  cannotCountOnLockedMemory,
  compile,
  expectMilliseconds,
  expectRefusal,
  isRoot,
  start,
  startTool,
  stored,
  TIMER,
} from '../support/native.ts';
import { outside, run, scratch, succeed } from '../support/tools.ts';

const cwd = scratch();
const CPUS = '/sys/devices/system/cpu';
const PARANOID = '/proc/sys/kernel/perf_event_paranoid';

beforeAll(() => {
  compile(cwd, 'other-machine.c', 'other-machine.so', ['-shared', '-fPIC', '-ldl']);
  compile(cwd, 'stacks.c', 'stacks', ['-DFRAME=1000', '-fomit-frame-pointer']);
  burner(cwd, 'app', 'in_app');
});

/** Options for running a tool on a machine that has these settings of other-machine.c, and these files. */
function machine(settings, files = {}) {
  const root = scratch();
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  }
  return { cwd, env: { LD_PRELOAD: join(cwd, 'other-machine.so'), OTHER_ROOT: root, ...settings } };
}

const eventNames = () => stored(cwd).events.map(({ name }) => name);

describe('counters that open', () => {
  test.each(['dead', 'mute'])('but are %s give way to the timer, with a notice', (kind) => {
    const { stderr } = succeed('operf', ['./app', '100'], machine({ OTHER_COUNTERS: kind }));
    expect(stderr).toMatch(/never fires.*Using the timer CPU_CLOCK/);
    expect(eventNames()).toEqual(['CPU_CLOCK']);
    expectMilliseconds(stored(cwd).count({ symbol: 'in_app' }), 100);
  });

  test('but are dead are refused by name', () => {
    expectRefusal(run('operf', ['-e', 'LLC_MISSES', './app'], machine({ OTHER_COUNTERS: 'dead' })), /never fires/);
  });

  test('and take no samples are still good for counting', () => {
    const { stdout, stderr } = succeed('ocount', ['./app', '10'], machine({ OTHER_COUNTERS: 'mute' }));
    expect(stdout + stderr).toMatch(/CPU_CLK_UNHALTED +[1-9]/);
  });
});

describe('skid', () => {
  /** The levels of precise_ip that the sampled events were opened with. */
  function levels(flags, settings) {
    const options = machine({ OTHER_COUNTERS: 'live', ...settings });
    const { stderr } = succeed('operf', ['-V', 'record', ...flags, './app', '30'], options);
    expect(stored(cwd).count({ symbol: 'in_app' })).toBeGreaterThan(0);
    const opened = stderr.match(/opening on .*sample_period.*/g);
    return [...new Set(opened.map((line) => Number(/precise_ip=(\w+)/.exec(line)?.[1] ?? 0)))];
  }

  test.each([3, 1, 0])('is the least that the CPU allows, at level %i', (level) => {
    expect(levels([], { OTHER_PRECISION: level })).toEqual([level]);
    expect(eventNames()).toEqual(['CPU_CLK_UNHALTED']);
  });

  test('is accepted where precise events never fire', () => {
    expect(levels([], { OTHER_PRECISION: 3, OTHER_MUTE_PRECISION: 1 })).toEqual([0]);
  });

  test.each([
    ['LLC_MISSES:1000000', 0],
    ['LLC_MISSES:1000000:p', 1],
    ['LLC_MISSES:1000000:P', 2],
    ['CPU_CLOCK:P', 0],
  ])('of %s is at level %i where 2 is the best', (event, level) => {
    expect(levels(['-e', event], { OTHER_PRECISION: 2 })).toEqual([level]);
  });

  test.each([
    ['cycles:ppp', { OTHER_COUNTERS: 'live', OTHER_PRECISION: 2 }, /write :pp, its best/],
    ['cycles:p', { OTHER_COUNTERS: 'live' }, /none for that event; leave out the p/],
    ['cycles:p', {}, /precise samples, but .*counters.*; leave out the p/],
    ['CPU_CLOCK:p', {}, /not counted by the CPU; leave out the p/],
  ])('of %s cannot be had with %j', (event, settings, pattern) => {
    expectRefusal(run('operf', ['-e', event, './app'], machine(settings)), pattern);
  });

  test('is accepted with stacks, which must be of the same moment as the address', () => {
    expect(levels(['-g'], { OTHER_PRECISION: 3 })).toEqual([0]);
  });
});

test('runs at different clock rates add up to one event', () => {
  for (const [index, mhz] of ['1200.000', '3499.865'].entries()) {
    const files = { '/proc/cpuinfo': `cpu MHz\t\t: ${mhz}\nbogomips\t: 5800.00` };
    succeed('operf', [...(index > 0 ? ['--append'] : []), './app', '10'], machine({ OTHER_COUNTERS: 'live' }, files));
  }
  expect(stored(cwd).runs).toHaveLength(2);
  expect(eventNames()).toEqual(['CPU_CLK_UNHALTED']);
});

describe('a program that runs on CPUs not listed as online', () => {
  const unsampled = () => stored(cwd).runs[0].shortfalls.filter(({ cause }) => /hidden or offline/.test(cause));

  test('is sampled, if other lists show them', () => {
    succeed('operf', [...TIMER, './app', '100'], machine({}, { [`${CPUS}/online`]: '10000' }));
    expectMilliseconds(stored(cwd).count({ symbol: 'in_app' }), 100);
    expect(unsampled()).toEqual([]);
  });

  test('has its unsampled time counted, if none does', () => {
    const files = { [`${CPUS}/online`]: '10000', [`${CPUS}/possible`]: '10000' };
    const { stderr } = run('operf', [...TIMER, './app', '100'], machine({}, files));
    expect(Number(/(\d+) ms of CPU time in which CPU_CLOCK was not sampled/.exec(stderr)[1])).toBeGreaterThan(90);
  });
});

describe.skipIf(cannotCountOnLockedMemory())('with many CPUs and little locked memory', () => {
  const online = `${readFileSync(`${CPUS}/online`, 'utf8').trim()},10000-10019`;
  const cpuCount = Number(outside('getconf', ['_NPROCESSORS_ONLN'])) + 20;
  const pageKib = Number(outside('getconf', ['PAGESIZE'])) / 1024;

  /** Of a program with about 40 KiB of stack. */
  function record(ringKib) {
    const options = machine({ OTHER_LOCKED_KIB: cpuCount * (ringKib + pageKib) }, { [`${CPUS}/online`]: online });
    const { stderr } = succeed('operf', ['-g', './stacks', 'recurse', '40'], options);
    const inLeaf = stored(cwd).matching({ symbol: 'leaf' });
    return { stderr, roots: [...new Set(inLeaf.map(({ isTruncated, callers }) => isTruncated || callers[0]))] };
  }

  test('what any user may lock keeps stacks whole', () => {
    const { stderr, roots } = record(512);
    expect(roots).toEqual(['_start']);
    expect(stderr).toMatch(/buffers of 512 KiB.*samples may be lost\. /);
  });

  test('a process on 128 CPUs is sampled less often, in those buffers, and its time still adds up', async () => {
    const files = { [`${CPUS}/online`]: online.replace('10019', String(10019 + 128 - cpuCount)) };
    const options = machine({ OTHER_LOCKED_KIB: 128 * (512 + pageKib) }, files);
    const target = start(compile(cwd, 'lives.c', 'lives'), ['wait'], { cwd });
    await target.hasSaid('ready');
    const operf = startTool('operf', ['-g', '-e', 'CPU_CLOCK', '--pid', String(target.child.pid)], options);
    await operf.hasSaid('Ctrl-C');
    target.child.stdin.end();
    const { stderr } = await operf.ended();
    expect(stderr).toContain('1/8 of the usual rate, to keep up with 128 CPUs');
    expect(stderr).not.toContain('locked memory');
    const { count, events } = stored(cwd);
    expectMilliseconds(count({ symbol: 'in_child' }), 200, 1e6 / events[0].count);
  });

  test('less than that cuts them, and operf says so', () => {
    const { stderr, roots } = record(256);
    expect(roots).toEqual([true]);
    expect(stderr).toMatch(/stacks are cut at 32 KiB, not 56/);
  });
});

describe('refusals', () => {
  test.each([
    ['operf', ['./app']],
    ['ocount', ['./app']],
  ])('%s names the sandbox whose kernel has no events', (tool, args) => {
    const result = run(tool, args, machine({ OTHER_ERRNO: constants.errno.ENODEV }));
    expectRefusal(result, /gVisor.*--runtime=runc/);
    expect(result.stderr).not.toContain('ophelp');
  });

  test("Debian's paranoid level 3 asks for the capability that gets past it", () => {
    const result = run('operf', ['./app'], machine({ OTHER_ERRNO: constants.errno.EACCES }, { [PARANOID]: 3 }));
    expectRefusal(result, /paranoid is 3.*CAP_SYS_ADMIN.*perf_event_paranoid=2/);
    expect(result.stderr.includes('run as root')).toBe(!isRoot);
  });
});
