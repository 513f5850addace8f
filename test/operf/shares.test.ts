import { copyFileSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { allowedCpu, burner, compile, expectMilliseconds, splitSource, stored, TIMER } from '../support/native.ts';
import { scratch, succeed } from '../support/tools.ts';

const SHARES = { heavy: 60, medium: 30, light: 10 };
const loopLines = readFileSync(splitSource, 'utf8')
  .split('\n')
  .flatMap((text, index) => (text.includes('while (n--)') ? [index + 1] : []));

describe('a program with known shares', () => {
  const cwd = scratch();
  let result;
  beforeAll(() => {
    copyFileSync(splitSource, join(cwd, 'split.c'));
    compile(cwd, join(cwd, 'split.c'), 'split');
    result = succeed('operf', ['./split', '150'], { cwd });
  });

  // A virtual machine's kernel may drop a tick or two.
  const lost = () =>
    stored(cwd).runs[0].shortfalls.reduce((sum, { kind, count }) => sum + (kind === 'lost' ? count : 0), 0);

  const expectShares = (report) => {
    for (const [name, share] of Object.entries(SHARES)) {
      const percent = Number(new RegExp(`^\\d+ +([\\d.]+) .* ${name}$`, 'm').exec(report)[1]);
      expect(Math.abs(percent - share), `${name} has ${percent}%`).toBeLessThan(4);
    }
  };

  test('keeps its output, and operf says on stderr what it took and what to run next', () => {
    expect(result.stdout).toMatch(/^\d+\n$/);
    expect(result.stderr).toMatch(new RegExp(` ${stored(cwd).count()} samples (taken|stored) .*, ${lost()} lost`));
    expect(result.stderr).toMatch(/ lost\.\n(.*\n)* *Next: opreport -l\n$/);
  });

  test('gives 60, 30 and 10 percent', () => expectShares(succeed('opreport', ['-l', './split', '-x'], { cwd }).stdout));

  test('has them on the lines of the loops', () => {
    const { count } = stored(cwd);
    Object.keys(SHARES).forEach((symbol, index) => {
      expect(count({ symbol, line: loopLines[index] }) / count({ symbol })).toBeGreaterThan(0.98);
    });
    const annotated = succeed('opannotate', ['--source', './split', '-x'], { cwd }).stdout;
    expect(annotated).toMatch(/^ +\d+ (5[6-9]|6[0-3])\.\d+ :\twhile \(n--\) x = x \* x \+ 1;$/m);
  });

  test('is logged', () => {
    const log = readFileSync(join(cwd, 'oprofile_data/samples/operf.log'), 'utf8');
    const { count } = stored(cwd);
    const kernel = count(({ kind, image }) => kind === 'kernel' || kind === 'module' || image === 'no-vmlinux');
    expect(log).toMatch(/Profiler started at .*: \.\/split 150\n(.*\n)*Profiler stopped at .*: status 0/);
    expect(log).toContain(
      `Samples received: ${count()} (kernel: ${kernel}, user: ${count() - kernel})\nSamples lost: ${lost()}`,
    );
  });

  test('keeps its names and lines when the binary is rebuilt, and then deleted', () => {
    burner(cwd, 'split', 'rebuilt');
    succeed('operf', ['./split', '50'], { cwd });
    expectShares(succeed('opreport', ['-l', 'session:previous', 'image:split', '-x'], { cwd }).stdout);
    rmSync(join(cwd, 'split'));
    expect(succeed('opreport', ['-l', '-g', 'session:previous'], { cwd }).stdout).toMatch(/split\.c:1[01] .* heavy$/m);
    expect(succeed('opreport', ['-l'], { cwd }).stdout).toMatch(/ rebuilt$/m);
  });
});

describe('options', () => {
  const cwd = scratch();
  beforeAll(() => {
    compile(cwd, 'lives.c', 'lives');
    burner(cwd, 'one', 'in_one');
    burner(cwd, 'two', 'in_two');
  });

  test('the default rate is about 4,000 samples a second', () => {
    succeed('operf', ['./one', '400'], { cwd });
    const { count, events } = stored(cwd);
    // Cycles follow the clock rate, which the machine may change.
    if (events[0].name === 'CPU_CLOCK') expectMilliseconds(count({ symbol: 'in_one' }), 400);
    else expect(count({ symbol: 'in_one' })).toBeGreaterThan(400);
  });

  test('several events are told apart, in any spelling, and page faults are exact', () => {
    succeed(
      'operf',
      ['-e', 'cpu-clock:100000,Page-Faults:1', '--events=minor_faults:10', './lives', 'faults', '5000'],
      { cwd },
    );
    const { count, events } = stored(cwd);
    expect(events.map(({ name, count }) => `${name}:${count}`)).toEqual([
      'CPU_CLOCK:100000',
      'PAGE_FAULTS:1',
      'MINOR_FAULTS:10',
    ]);
    expect(count({ event: 'PAGE_FAULTS', symbol: 'touch_pages' })).toBe(5000);
    expect(Math.abs(count({ event: 'MINOR_FAULTS', symbol: 'touch_pages' }) - 500)).toBeLessThan(20);
  });

  test('kernel 0 leaves the kernel out', () => {
    succeed('operf', ['-e', 'CPU_CLOCK:50000:0:0', './lives', 'faults', '20000'], { cwd });
    expect(stored(cwd).count({ kind: 'kernel' })).toBe(0);
  });

  test('-t and -c keep threads and CPUs apart', () => {
    const cpu = allowedCpu;
    succeed('operf', [...TIMER, '-tc', 'taskset', '-c', String(cpu), './lives', 'threads'], { cwd });
    const { matching } = stored(cwd);
    const [main, other] = ['in_parent', 'in_thread'].map((symbol) => matching({ symbol }));
    expect(main.every((sample) => sample.tid === sample.tgid && sample.cpu === cpu)).toBe(true);
    expect(other.every((sample) => sample.tid !== sample.tgid && sample.tgid === main[0].tgid)).toBe(true);
    expect(other.length).toBeGreaterThan(0);
  });

  test('runs rotate, and --append adds to current and leaves previous alone', () => {
    const options = [...TIMER, '--sess', 'my dir'];
    succeed('operf', [...options, './one', '100'], { cwd });
    const { stderr } = succeed('operf', [...options, './two', '100'], { cwd });
    expect(stderr).toContain("opreport -l --session-dir 'my dir'");
    const previous = readFileSync(join(cwd, 'my dir/samples/previous/samples.db'));
    succeed('operf', [...options, '--append', '--lazy-conversion', './two', '300'], { cwd });
    expect(readFileSync(join(cwd, 'my dir/samples/previous/samples.db')).equals(previous)).toBe(true);
    expectMilliseconds(stored(cwd, 'previous', 'my dir').count({ symbol: 'in_one' }), 100);
    expectMilliseconds(stored(cwd, 'current', 'my dir').count({ symbol: 'in_two' }), 400);
  });

  test('each verbose topic says something, and only when asked', () => {
    const topicsOf = (verbose) => {
      const { stderr } = succeed('operf', ['-V', verbose, './one', '20'], { cwd });
      return [...new Set(stderr.match(/(?<=^operf: \[)\w+/gm))].sort();
    };
    expect(topicsOf('all')).toEqual(['arcs', 'convert', 'debug', 'misc', 'record', 'sfile']);
    expect(topicsOf('sfile,misc')).toEqual(['misc', 'sfile']);
  });

  test('a run too short for a sample says how to sample faster', () => {
    const { stderr } = succeed('operf', ['-e', 'CPU_CLOCK:2000000000', 'true'], { cwd });
    expect(stderr).toMatch(/0 samples taken[\s\S]*too short[\s\S]*-e CPU_CLOCK:50000/);
  });
});

test('the report that operf suggests works when events, threads and CPUs are all kept apart', () => {
  const cwd = scratch();
  compile(cwd, splitSource, 'split');
  const { stderr } = succeed(
    'operf',
    ['-t', '-c', '-e', 'CPU_CLOCK,PAGE_FAULTS:1', 'sh', '-c', './split 5; ./split 5'],
    { cwd },
  );
  const suggested = /Next: opreport (.*)/.exec(stderr)[1].split(' ');
  expect(succeed('opreport', suggested, { cwd }).stdout).toMatch(/ heavy$/m);
});
