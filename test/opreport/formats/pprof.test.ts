import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { makeSession } from '../../support/made-session.ts';
import { lacks, outside, scratch } from '../../support/tools.ts';
import { COMPARISON, cellProfile, knownProfile, report } from './known-profile.ts';

function written(cwd, args = []) {
  const path = join(scratch(), 'profile.pb.gz');
  report(cwd, 'pprof', ['-o', path, ...args]);
  return (...options) => outside('pprof', ['-symbolize=none', ...options, path]);
}

/** From `pprof -top`, each function's flat and cumulative value. */
function top(pprof, ...options) {
  const rows = pprof('-top', '-nodefraction=0', ...options).matchAll(/^ *(\S+) +\S+% +\S+% +(\S+) +\S+% +(.+)$/gm);
  return Object.fromEntries([...rows].map(([, flat, cumulative, name]) => [name, `${flat} ${cumulative}`]));
}

describe.skipIf(lacks('pprof'))('the real pprof', () => {
  const known = knownProfile();

  test('finds the samples, times, inlined frames, lines, build ids and losses', () => {
    const pprof = written(known);
    expect(top(pprof, '-sample_index=samples')).toMatchObject({
      heavy: '500 600',
      'mix (inline)': '100 100',
      left: '0 400',
      walk: '50 50',
      'medium(int)': '300 300',
      '[libbare.so]': '30 30',
      '[truncated]': '0 30',
    });
    expect(top(pprof, '-unit=ms').heavy).toBe('125ms 150ms');
    expect(top(pprof, '-sample_index=samples', '-lines')).toMatchObject({ [`heavy ${known}/app.c:4`]: '0 100' });
    expect(pprof('-raw')).toMatch(/^1: .* \/opt\/app c0ffee/m);
    expect(pprof('-comments')).toContain('12 samples lost');
  });

  test('reads a comparison as one of its own, with the noise labelled', () => {
    const pprof = written(known, COMPARISON);
    expect(top(pprof, '-sample_index=samples')).toMatchObject({
      heavy: '250 300',
      'medium(int)': '-310 -310',
      walk: '10 10',
    });
    expect(pprof('-top', '-sample_index=samples')).toContain('of 1000 total');
    expect(top(pprof, '-sample_index=samples', '-tagfocus=change=significant')).not.toHaveProperty('walk');
  });

  test('can leave out a function whose share grew only because another got faster', () => {
    const cwd = scratch();
    const untouched = { stack: ['untouched'], count: 1010 };
    makeSession(
      cwd,
      [
        { stack: ['tuned'], count: 4000 },
        { ...untouched, count: 1000 },
      ],
      { name: 'previous' },
    );
    makeSession(cwd, [{ stack: ['tuned'], count: 2000 }, untouched]);
    const pprof = written(cwd, COMPARISON);
    const significantBy = (label) => Object.keys(top(pprof, `-tagfocus=${label}=significant`));
    expect(significantBy('change')).toEqual(['tuned', 'untouched']);
    expect(significantBy('absolute')).toEqual(['tuned']);
  });

  test('selects by event and by SPU', () => {
    const pprof = written(cellProfile());
    expect(top(pprof, '-sample_index=spu_cycles_samples', '-tagfocus=cpu=SPU 0')).toEqual({
      compute: '60 60',
      wait: '20 20',
    });
    expect(top(pprof, '-sample_index=cycles')).toEqual({ feed: '700000 700000' });
  });

  test('sets the samples against the chosen time, not the whole run', () => {
    const cwd = scratch();
    // One CPU is busy for 4 s.
    const samples = [0.5, 1.5, 2.5, 3.5].map((seconds) => ({ stack: ['work'], count: 4000, time: seconds * 1e9 }));
    makeSession(cwd, samples, { timeline: (timeline) => timeline.ended(4e9) });
    expect(written(cwd, ['time:0-1,3-'])('-top')).toMatch(/Duration: 2s, Total samples = 2s \( *100%\)/);
  });

  test('gets all 64 bits of a kernel address', () => {
    const cwd = scratch();
    makeSession(cwd, [{ stack: [{ image: { kind: 'anonymous', path: 'high' }, offset: -0x7eff_fff0 }] }]);
    expect(written(cwd)('-raw')).toContain('0xffffffff81000010 M=2');
  });
});
