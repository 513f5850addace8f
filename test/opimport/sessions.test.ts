import { chmodSync, statSync, truncateSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { listSessions } from '../../src/session/layout.ts';
import { makeSession, TIMER } from '../support/made-session.ts';
import { run, scratch, succeed } from '../support/tools.ts';
import { snapshot, stored, totalOf } from './stored.ts';

function machine(samples, options) {
  const home = scratch();
  const database = makeSession(home, samples, options);
  return { home, database, data: join(home, 'oprofile_data') };
}
const folded = (cwd, ...args) => succeed('opreport', ['--format=folded', ...args], { cwd }).stdout;

test("several machines' sessions add up, with their stacks, names and losses", () => {
  const build = { kind: 'elf', path: '/opt/app', buildId: 'aa' };
  const on = (samples) => samples.map((sample) => ({ application: build, ...sample }));
  const shared = { stack: ['main', 'work'], count: 5 };
  const shortfalls = [{ kind: 'lost', cause: 'samples lost on the way', count: 2 }];
  const one = machine(on([shared]), { run: { target: 'one' }, shortfalls });
  const two = machine(on([shared, { stack: ['main', 'work', 'deep'], count: 3, truncated: true }]), { shortfalls });
  const cwd = scratch();
  for (const path of [one.data, two.database]) succeed('opimport', ['--append', path], { cwd });

  const { stdout, stderr } = succeed('opreport', ['--format=folded'], { cwd });
  expect(stdout).toBe('[truncated];main;work;deep 3\nmain;work 10\n');
  expect(stderr).toContain('4 samples lost on the way');
  expect(listSessions(join(cwd, 'oprofile_data'))).toEqual(['current']);
});

test('the same samples are not added twice by accident', () => {
  const { data } = machine([{ stack: ['f'], count: 5 }]);
  const cwd = scratch();
  succeed('opimport', [data], { cwd });
  expect(run('opimport', ['--append', data], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('already'),
  });
  expect(folded(cwd)).toBe('f 5\n');
  succeed('opimport', ['--append', '--force', data], { cwd });
  expect(folded(cwd)).toBe('f 10\n');
});

test('samples taken at another period are not added to those that are there, and the import says so', () => {
  const { home, data } = machine([{ stack: ['f'], count: 5 }]);
  const slower = machine([{ stack: ['f'], count: 2 }], {
    events: [{ ...TIMER, count: 1_000_000 }],
    run: { target: 'b' },
  });
  expect(succeed('opimport', ['--append', slower.data], { cwd: home }).stderr).toContain('stand side by side');
  expect(stored(data).events.map(({ count }) => count)).toEqual([250_000, 1_000_000]);
});

test('without --append current rotates, and a private session stays private', () => {
  const { home, data } = machine([{ stack: ['mine'] }]);
  const other = machine([{ stack: ['theirs'] }]);
  chmodSync(dirname(other.database), 0o700);
  succeed('opimport', [other.data], { cwd: home });
  expect([folded(home), folded(home, 'session:previous')]).toEqual(['theirs 1\n', 'mine 1\n']);
  expect(statSync(join(data, 'samples/current')).mode & 0o077).toBe(0);
});

test('a refused import leaves the directory as it was', () => {
  const { home, data } = machine([{ stack: ['f'], count: 5 }]);
  const damaged = machine([{ stack: ['g'] }]);
  truncateSync(damaged.database, 5000);
  const withStacks = machine([{ stack: ['main', 'g'] }]);
  const before = snapshot(home);
  for (const [args, words] of [
    [[damaged.data], 'is damaged'],
    [['--append', withStacks.data], 'without --callgraph'],
    [['-t', withStacks.data], 'perf.data'],
    [['oprofile_data'], 'needs no import'],
    [['absent'], 'cannot read absent'],
    [[scratch()], 'holds no profile'],
    [['/dev/null'], 'holds no profile'],
    [[withStacks.data, '--session', '../out'], 'cannot name a session'],
    [[], 'give one PATH'],
  ]) {
    const { status, stderr } = run('opimport', args, { cwd: home });
    expect([status, stderr]).toEqual([1, expect.stringContaining(words)]);
  }
  expect(snapshot(home)).toEqual(before);
  expect(totalOf(data)).toBe(5);
});
