import { expect, test } from 'vitest';
import { NO_VMLINUX } from '../../src/model/image.ts';
import { CELL, TIMER } from '../support/made-session.ts';
import { reportsOn } from './reports.ts';

const named = { stack: [{ name: 'f', file: '/f.c', line: 2 }], count: 60 };

test('a whole profile gets no notice', () => {
  expect(reportsOn([named]).run('-l', '-g').stderr).toBe('');
});

test('lost and degraded samples, a killed run and a silent event are all told', () => {
  const shortfalls = [
    { kind: 'lost', cause: 'samples lost because the ring buffer was full', count: 12 },
    { kind: 'degraded', cause: 'stacks truncated', count: 3 },
  ];
  const events = [TIMER, { ...TIMER, name: 'PAGE_FAULTS', count: 1000 }];
  const { status, stderr } = reportsOn([named], { shortfalls, killed: true, events }).run();
  expect(status).toBe(0);
  expect(stderr).toContain('12 samples lost because the ring buffer was full');
  expect(stderr).toContain('3 stacks truncated');
  expect(stderr).toContain('still being recorded, or its recorder was killed');
  expect(stderr).toMatch(/no samples of PAGE_FAULTS.*PAGE_FAULTS:COUNT' with a COUNT below 1000/);
});

test('a count of one is told in the singular, while JSON keeps the stored cause', () => {
  const wordings = {
    'stacks truncated because they were too deep': '1 stack truncated because it was too deep',
    'stacks truncated because their chain was broken': '1 stack truncated because its chain was broken',
    'stacks show a caller at its first line': '1 stack shows a caller at its first line',
    'samples lost because a buffer was full': '1 sample lost because a buffer was full',
    'ms are in no state because their records were lost': '1 ms are in no state because their records were lost',
  };
  const shortfalls = Object.keys(wordings).map((cause) => ({ kind: 'degraded', cause, count: 1 }));
  const { stdout, stderr } = reportsOn([named], { shortfalls }).run('--format=json');
  for (const wording of Object.values(wordings)) expect(stderr).toContain(`; ${wording}\n`);
  expect(JSON.parse(stdout).runs[0].shortfalls).toEqual(expect.arrayContaining(shortfalls));
});

test('an empty profile says how to sample faster', () => {
  expect(reportsOn([]).refusal('-l')).toMatch(/too short.*'operf -e CPU_CLOCK:COUNT' with a COUNT below 250000/);
});

test('no lower count is advised for an event that is at its minimum', () => {
  const message = reportsOn([], { events: [{ ...TIMER, count: 10_000 }] }).refusal('-l');
  expect(message).toMatch(/too short.*more work.*10000 is the lowest count for CPU_CLOCK/);
  expect(message).not.toContain('COUNT');
});

test('a call graph that was not recorded says how to get one', () => {
  expect(reportsOn([named]).run('-c').stderr).toContain('record with operf -g');
});

test.each([
  [
    '/usr/lib/libz.so.1',
    /40% of the samples are in \/usr\/lib\/libz.so.1 and have no symbols; install its debug package/,
  ],
  ['/home/me/libmine.so', /no symbols; build it with -g/],
  [NO_VMLINUX, /--vmlinux/],
  [{ kind: 'anonymous', path: 'anon (tgid:7)' }, /perf-PID.map/],
])('much of a profile without symbols in %j gets a remedy', (image, remedy) => {
  const { run } = reportsOn([named, { stack: [{ image }], count: 40 }]);
  expect(run('-l').stderr).toMatch(remedy);
  expect(run().stderr).toBe('');
});

test.each([
  ['a stub of the PLT', 'puts@plt', /^$/],
  ['a function without -g', 'g', /no line numbers; its other code has them/],
  ['code from a perf map', { name: 'g', image: { kind: 'anonymous', path: 'anon (tgid:7)' } }, /gave only names\n$/],
])('missing lines in %s are not put down to what has been done', (_, frame, notice) => {
  expect(reportsOn([named, { stack: [frame], count: 40 }]).run('-l', '-g').stderr).toMatch(notice);
});

test('missing lines matter only where lines are shown, and a few samples not at all', () => {
  const { run } = reportsOn([named, { stack: ['g'], count: 38 }, { stack: [{ image: '/lib/x.so' }], count: 2 }]);
  expect(run('-l').stderr).toBe('');
  expect(run('-l', '-g').stderr).toMatch(
    /^opreport: 38% of the samples are in \/opt\/app and have no line numbers;.*\n$/,
  );
});

test.each([
  [['-l'], ['-%', '-x', '--merge=lib'], ''],
  [['--format=json'], ['-l', '-n', '-w', '-f', '-%', '-t', '0'], ''],
  [['--format=folded'], ['-n', '-t', '0'], ''],
  [['--format=folded'], ['-t', '1', '-r'], '--threshold, --reverse-sort make no difference with --format=folded'],
  [['--format=table', '-l'], ['-a'], '--accumulated makes no difference with --format=table'],
])('%j is the same with %j, and says which were in vain', (args, habits, notice) => {
  const { run, text } = reportsOn([{ ...named, stack: ['main', ...named.stack] }]);
  const { status, stdout, stderr } = run(...args, ...habits);
  expect([status, stderr]).toEqual([0, notice && `opreport: ${notice}\n`]);
  expect(stdout).toBe(text(...args));
});

test('a simulated machine reads no perf maps, so none is advised', () => {
  const image = { kind: 'anonymous', path: '[SPU local store]' };
  const { stderr } = reportsOn([{ stack: [{ image }] }], { run: { machine: CELL } }).run('-l');
  expect(stderr).toMatch(/\[SPU local store\] and have no symbols; that code has no file/);
});
