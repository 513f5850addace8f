import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CELL, makeSession, TIMER } from '../../support/made-session.ts';
import { scratch, succeed } from '../../support/tools.ts';

export const HOSTILE = '</script><img src=x onerror=alert(1)><!--;\x1b[31m';
export const HOSTILE_LINE = 'puts("</script><b>bold</b>");';

/**
 * 1,000 samples: heavy has 600, two thirds of them under left, and 100 of those in the inlined mix. In `previous`,
 * heavy had 300 of the 1,000, medium 610 and walk 40.
 */
export function knownProfile() {
  const cwd = scratch();
  const file = join(cwd, 'app.c');
  writeFileSync(file, ['int heavy(void)', '{', `\t${HOSTILE_LINE}`, '\treturn mix();', '}', 'int mix;', ''].join('\n'));
  const application = { kind: 'elf', path: '/opt/app', buildId: 'c0ffee' };
  const heavy = { name: 'heavy', file, line: 3 };
  const mix = { name: 'heavy', file, line: 6, inlined: [{ name: 'mix', callSite: { file, line: 4 } }] };
  const samples = (share, medium, walk) =>
    [
      { stack: ['main', 'left', heavy], count: 300 * share },
      { stack: ['main', 'left', mix], count: 100 * share },
      { stack: ['main', 'right', heavy], count: 200 * share },
      { stack: ['main', '_Z6mediumi'], count: medium },
      { stack: ['main', 'walk', 'walk', 'walk'], count: walk },
      { stack: ['main', HOSTILE], count: 20 },
      { stack: [{ image: '/lib/libbare.so', offset: 64 }], count: 30, truncated: true },
    ].map((sample) => ({ ...sample, application }));
  makeSession(cwd, samples(0.5, 610, 40), { name: 'previous' });
  makeSession(cwd, samples(1, 300, 50), {
    shortfalls: [{ kind: 'lost', cause: 'samples lost on the way', count: 12 }],
  });
  return cwd;
}

export const COMPARISON = ['{', 'session:previous', '}', '{', '}'];

/** Two SPUs with an uneven load, and a PPU thread, recorded without --separate-cpu. */
export function cellProfile() {
  const cwd = scratch();
  const events = ['SPU_CYCLES', 'CYCLES'].map((name) => ({ ...TIMER, name, count: 100_000, unit: 'cycles' }));
  const samples = [
    { stack: ['compute'], cpu: 0, count: 60 },
    { stack: ['wait'], cpu: 0, count: 20 },
    { stack: ['wait'], cpu: 3, count: 20 },
    { stack: ['feed'], cpu: 100, count: 7, event: 1 },
  ];
  makeSession(cwd, samples, { events, run: { machine: CELL, separateCpu: false } });
  return cwd;
}

export const report = (cwd, format, args = [], env = {}) =>
  succeed('opreport', [`--format=${format}`, ...args], {
    cwd,
    env: { COLUMNS: '', NO_COLOR: '', FORCE_COLOR: '', ...env },
  });
