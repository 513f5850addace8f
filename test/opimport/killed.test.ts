import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run, scratch, succeed } from '../support/tools.ts';
import { mmap, perfData, sample } from './perf-files.ts';

const SAMPLES = 5000;

test('an import that is killed leaves whole sessions, and blocks no later one', () => {
  const cwd = scratch();
  const samples = Array.from({ length: SAMPLES }, (_, index) => sample(2 + index, 7, 0x10000 + index));
  writeFileSync(join(cwd, 'perf.data'), perfData([mmap(1, 7, 0x10000, SAMPLES, 0, '//anon'), ...samples]));
  const args = ['--force', 'perf.data'];
  const started = performance.now();
  succeed('opimport', args, { cwd });
  const duration = performance.now() - started;
  succeed('opimport', args, { cwd });

  let kills = 0;
  for (const [index, part] of [0.1, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95].entries()) {
    const options = { cwd, timeout: Math.ceil(part * duration), killSignal: 'SIGKILL' };
    if (run('opimport', index % 2 ? ['--append', ...args] : args, options).status === null) kills++;
    const { stdout } = succeed('opreport', ['-n', '--merge=all', 'session:*'], { cwd });
    expect(Number.parseInt(stdout, 10) % SAMPLES).toBe(0);
  }
  expect(kills).toBeGreaterThan(0);
  succeed('opimport', args, { cwd });
  expect(readdirSync(join(cwd, 'oprofile_data/samples')).sort()).toEqual(['.lock', 'current', 'previous']);
});
