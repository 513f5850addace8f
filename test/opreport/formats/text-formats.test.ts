import { describe, expect, test } from 'vitest';
import { shareChange } from '../../../src/calls/noise.ts';
import { makeSession, TIMER } from '../../support/made-session.ts';
import { run, scratch } from '../../support/tools.ts';
import { reportsOn } from '../reports.ts';
import { COMPARISON, cellProfile, HOSTILE, knownProfile, report } from './known-profile.ts';

const [known, cell] = [knownProfile(), cellProfile()];

describe('folded', () => {
  test('has a line for each stack, with inlined frames, truncation, and names that cannot break a line', () => {
    const { stdout, stderr } = report(known, 'folded');
    expect(stdout.split('\n')).toEqual([
      '[truncated];[libbare.so] 30',
      'main;</script><img src=x onerror=alert(1)><!--:\\x1b[31m 20',
      'main;left;heavy 300',
      'main;left;heavy;mix 100',
      'main;medium(int) 300',
      'main;right;heavy 200',
      'main;walk;walk;walk 50',
      '',
    ]);
    expect(stderr).toContain('12 samples lost');
  });

  test('gives two counts in a comparison, and says which changes are more than noise', () => {
    const { stdout, stderr } = report(known, 'folded', COMPARISON);
    expect(stdout).toContain('main;medium(int) 610 300\n');
    expect(stderr).toContain('medium(int) -31.00, heavy +30.00; all others are within sampling noise');
  });

  test('starts with the program where there are several, unless libraries are merged', () => {
    const cwd = scratch();
    const stack = [{ name: 'copy', image: '/lib/libc.so' }];
    makeSession(cwd, [
      { stack, application: '/bin/a' },
      { stack, application: '/bin/b' },
      { stack: ['own'], application: '/bin/b' },
    ]);
    expect(report(cwd, 'folded').stdout).toBe('a;copy 1\nb;copy 1\nb;own 1\n');
    expect(report(cwd, 'folded', ['--merge=lib']).stdout).toBe('copy 2\nown 1\n');
  });

  test('never adds different events up in one frame', () => {
    expect(report(cell, 'folded').stdout).toBe('CYCLES;feed 7\nSPU_CYCLES;compute 60\nSPU_CYCLES;wait 40\n');
  });
});

describe('json', () => {
  const json = (...args) => JSON.parse(report(args[0], 'json', args.slice(1)).stdout);

  test('gives functions, calls, lines, stacks and losses', () => {
    const { format, version, functions, frames, stacks, runs, images } = json(known, '-d');
    expect([format, version]).toEqual(['opkit-report', 1]);
    expect(functions[0]).toMatchObject({
      name: 'heavy',
      self: [600],
      total: [600],
      callers: [
        { name: 'left', samples: [400] },
        { name: 'right', samples: [200] },
      ],
      lines: [
        { line: 3, samples: [500] },
        { line: 6, samples: [100] },
      ],
      addresses: [{ line: 3 }, { line: 6 }],
    });
    const byName = Object.fromEntries(functions.map((row) => [row.name, row]));
    expect([byName.walk.total, byName.main.total, byName[HOSTILE].self]).toEqual([[50], [970], [20]]);
    expect(byName['medium(int)'].linkageName).toBe('_Z6mediumi');
    const kinds = stacks.map((stack) => `${stack.frames.map((index) => frames[index].kind)} ${stack.samples}`);
    expect(kinds).toEqual(expect.arrayContaining(['function,function,function,inlined 100', 'truncated,unnamed 30']));
    expect(runs[0].shortfalls).toEqual([{ kind: 'lost', cause: 'samples lost on the way', count: 12 }]);
    expect(images[0]).toMatchObject({ path: '/opt/app', buildId: 'c0ffee' });
    expect(json(known, '-t', '50').functions.map(({ name }) => name)).toEqual(['heavy', 'main']);
  });

  test('judges each change', () => {
    const { changes, baseline } = json(known, ...COMPARISON);
    expect(changes.slice(0, 3)).toMatchObject([
      { name: 'medium(int)', before: 610, after: 300, change: -31, withinNoise: false },
      { name: 'heavy', before: 300, after: 600, change: 30, withinNoise: false },
      { name: 'walk', before: 40, after: 50, change: 1, withinNoise: true },
    ]);
    expect(baseline.sessions).toEqual(['previous']);
  });

  test('has a column for each SPU', () => {
    expect(json(cell).columns.map(({ unit, samples }) => `${unit}: ${samples}`)).toEqual([
      'SPU 0: 80',
      'SPU 3: 20',
      'PPU thread 0: 7',
    ]);
  });
});

describe('table', () => {
  const cells = ({ stdout }) =>
    stdout.split('\n').map((line) =>
      line
        .split('│')
        .slice(1, -1)
        .map((text) => text.trim()),
    );

  test('shows shares with bars in proportion, totals and losses, and no colour in a pipe', () => {
    const result = report(known, 'table');
    expect(cells(result)).toContainEqual(['600', '60.00', `${'█'.repeat(14)}▍`, '60.00', 'heavy', 'app']);
    expect(result.stdout).toContain('12 samples of');
    expect(result.stdout).not.toContain('\x1b');
  });

  test.each([40, 60, 80])('fits %i columns', (width) => {
    const result = report(known, 'table', ['-c', '-g'], { COLUMNS: String(width) });
    expect(Math.max(...result.stdout.split('\n').map((line) => line.length))).toBeLessThanOrEqual(width);
    expect(cells(result).find((row) => row.includes('heavy'))).toContain('60.00');
  });

  test('NO_COLOR wins over all else', () => {
    expect(report(known, 'table', [], { FORCE_COLOR: '1' }).stdout).toContain('\x1b[36m█');
    expect(report(known, 'table', [], { FORCE_COLOR: '1', NO_COLOR: '1' }).stdout).not.toContain('\x1b');
  });

  test('marks noise, and shows the load of each SPU', () => {
    const changes = cells(report(known, 'table', COMPARISON)).map((row) => row.slice(3, 6).join(' '));
    expect(changes).toEqual(
      expect.arrayContaining(['+30.00 more heavy', '-31.00 less medium(int)', '+1.00 noise walk']),
    );
    expect(cells(report(cell, 'table'))).toContainEqual(['SPU 3', '20', '20.00', '██████', '100% wait']);
  });

  describe('when one function halves its time, and the other is untouched', () => {
    const compared = (event, format = 'table') => {
      const cwd = scratch();
      const samples = (tuned, untouched) => [
        { stack: ['tuned'], count: tuned },
        { stack: ['untouched'], count: untouched },
      ];
      makeSession(cwd, samples(4000, 1000), { name: 'previous' });
      makeSession(cwd, samples(1000, 500), { events: [{ ...TIMER, count: 500_000, ...event }] });
      const result = report(cwd, format, COMPARISON);
      return { ...result, rows: cells(result).map((row) => row.slice(3, 7).join('|')) };
    };

    test('the verdicts go by time, whatever the periods', () => {
      const { rows, stdout } = compared({});
      expect(rows).toEqual(
        expect.arrayContaining(['-13.33|less|tuned|1 → 0.5 s', '+13.33|noise|untouched|250 → 250 ms']),
      );
      expect(stdout).toMatch(/allows for sampling only.*opcompare/);
    });

    test('JSON and folded stacks give the change in time beside that in share', () => {
      const { changes } = JSON.parse(compared({}, 'json').stdout);
      expect(changes.toSorted((a, b) => a.change - b.change)).toMatchObject([
        { name: 'tuned', absolute: { unit: 'seconds', before: 1, after: 0.5, change: -0.5, withinNoise: false } },
        { name: 'untouched', withinNoise: false, absolute: { change: 0, withinNoise: true } },
      ]);
      const { stderr } = compared({}, 'folded');
      expect(stderr).toContain('changes in time: tuned -500 ms; all others');
      expect(stderr).toMatch(/allows for sampling only.*opcompare/);
    });

    test('they go by share if one side left out the kernel', () => {
      const { rows, stdout } = compared({ kernel: false });
      expect(rows).toContainEqual(expect.stringMatching(/^\+13.33\|more\|untouched\|[^→]*$/));
      expect(stdout).toContain('only shares are compared');
    });
  });

  test('a long list is one table, and an overview says what it leaves out', () => {
    const cwd = scratch();
    makeSession(
      cwd,
      Array.from({ length: 200 }, (_, index) => ({ stack: [`函数${index}`], count: index + 1 })),
    );
    const lines = report(cwd, 'table', ['-l', '-n']).stdout.trimEnd().split('\n');
    expect(lines.map((line) => line[0]).join('')).toBe(`┌│├${'│'.repeat(200)}└`);
    expect(lines[3]).toContain('函数199 ');
    expect(report(cwd, 'table').stdout).toContain('180 more functions');
  });
});

test('noise: profiles drawn from the same shares seldom differ, and a real change is seen', () => {
  let state = 1;
  const draw = (share, samples) => {
    let hits = 0;
    for (let index = 0; index < samples; index++) {
      state = (state * 48271) % 0x7fff_ffff;
      hits += Number(state / 0x7fff_ffff < share);
    }
    return hits;
  };
  const alarms = (before, after) =>
    Array.from({ length: 1000 }).filter(() => !shareChange(draw(before, 1000), 1000, draw(after, 3000), 3000).isNoise)
      .length;
  for (const share of [0.001, 0.02, 0.5]) expect(alarms(share, share)).toBeLessThan(10);
  expect(alarms(0.3, 0.4)).toBeGreaterThan(980);
});

test.each([
  [['--format=svg'], 'table, json, folded, pprof, html'],
  [['--format=table', '-c', ...COMPARISON], 'not calls'],
  [['--format=json', '-X'], 'choose one'],
])('%j is refused', (args, words) => {
  expect(run('opreport', args, { cwd: known })).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining(words),
  });
});

test('with symbols left out, total shares are still of every sample', () => {
  const { text } = reportsOn([
    { stack: ['start', 'main'], count: 10 },
    { stack: ['start', 'main', 'work'], count: 70 },
    { stack: ['start', 'other'], count: 20 },
  ]);
  const table = text('--format=table', '-c', '-i', 'main');
  expect(table).toMatch(/ 10\.00 .* 80\.00 . main /);
  expect(table).toMatch(/ 70\.00 .* calls work /);
  expect(table).toContain('all 100 samples');
  expect(JSON.parse(text('--format=json', '-i', 'main')).columns).toMatchObject([{ samples: 10, leftOut: 90 }]);
});

test('with libraries merged, two builds of a program are still compared, and no library is called a program', () => {
  const samples = ['/old/app', '/new/app'].flatMap((application) => [
    { application, stack: [{ name: 'f', image: application }], count: 30 },
    { application, stack: [{ name: 'g', image: '/lib/c.so' }], count: 10 },
  ]);
  const json = reportsOn(samples).text(
    '--format=json',
    '--merge=all',
    '{',
    'image:/old/app',
    '}',
    '{',
    'image:/new/app',
    '}',
  );
  expect(JSON.parse(json).changes).toMatchObject([
    { name: 'f', before: 30, after: 30 },
    { name: 'g', before: 10, after: 10 },
  ]);
  expect(json).not.toContain('"application"');
});

test('code without symbols is chosen by the name that a stack gives it', () => {
  const cwd = knownProfile();
  expect(report(cwd, 'folded', ['-i', '[libbare.so]']).stdout).toBe('[truncated];[libbare.so] 30\n');
  expect(report(cwd, 'folded', ['-e', '[libbare.so]']).stdout).not.toContain('libbare');
});
