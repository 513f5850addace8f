import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { Profile } from 'pprof-format';
import { expect, test } from 'vitest';
import { makeSession, TIMER } from '../support/made-session.ts';
import { scratch, succeed } from '../support/tools.ts';

const cwd = scratch();
const OFF_CPU = { ...TIMER, name: 'OFF_CPU', count: 100_000 };
const json = (...words) => JSON.parse(succeed('opreport', ['--format=json', ...words], { cwd }).stdout);

// A thousand waits of 25 µs, on two CPUs in turn. As a recorder stores them, every fourth has a count of 0.1 ms.
const waits = Array.from({ length: 1000 }, (_, at) => {
  const time = at * 10e6;
  const span = { kind: 'blocked', from: time, to: time + 25_000, amount: 25_000, tgid: 1, tid: 1, cpu: -1 };
  return { stack: ['main', 'nap'], time, span, cpu: (at >> 2) % 2, count: at % 4 === 0 ? 1 : 0 };
});
makeSession(cwd, waits, { events: [OFF_CPU] });

test('waits shorter than a count are all in the table of waits', () => {
  const report = json();
  expect(report.threads[0].seconds.blocked).toBe(0.025);
  expect(report.waits).toMatchObject([{ function: { name: 'nap' }, seconds: expect.closeTo(0.025, 6) }]);
});

test("cpu: leaves a thread's states whole, with time: as without", () => {
  expect(json('cpu:0', 'time:0-').threads).toMatchObject([{ samples: [125], seconds: { blocked: 0.025 } }]);
});

test('pprof is not told that waits are CPU time', () => {
  succeed('opreport', ['--format=pprof', '-o', 'waits.pb.gz'], { cwd });
  const { sampleType, stringTable } = Profile.decode(gunzipSync(readFileSync(`${cwd}/waits.pb.gz`)));
  expect(sampleType.map(({ type }) => stringTable.strings[type])).toEqual(['samples', 'off_cpu']);
});

test('in a comparison, waits are judged by 1% of all waiting, and not as if they had been sampled', () => {
  const home = scratch();
  const record = (name, counts) => {
    const samples = Object.entries(counts).map(([wait, count]) => ({ stack: [wait], count }));
    makeSession(home, samples, { events: [OFF_CPU], name });
  };
  record('previous', { nap: 500_000, lock: 300_000, read: 200_000 });
  record('current', { nap: 505_000, lock: 280_000, read: 215_000 });
  const compare = (format) =>
    succeed('opreport', [`--format=${format}`, '{', 'session:previous', '}', '{', '}'], { cwd: home });

  expect(JSON.parse(compare('json').stdout).changes).toMatchObject([
    { name: 'lock', change: -2, noise: 1, withinNoise: false },
    { name: 'read', change: 1.5, noise: 1, withinNoise: false },
    { name: 'nap', change: 0.5, noise: 1, withinNoise: true },
  ]);
  for (const words of [compare('table').stdout.replaceAll('\n', ' '), compare('folded').stderr]) {
    expect(words).toContain('at most 1% of all the waiting');
    expect(words).not.toContain('standard errors');
  }
});
