import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { lacks, projectRoot, scratch, toolEnvironment, toolPath } from '../support/tools.ts';

const shell = (script) =>
  spawnSync('bash', ['-c', script], { encoding: 'utf8', env: { ...toolEnvironment, TERM: 'xterm' } });
const longListing = `'${toolPath('ophelp')}' --cpu-type ppc64/cell-be`;

test('a reader that leaves early is no failure', () => {
  expect(shell(`set -o pipefail; ${longListing} | head -c 9`)).toMatchObject({
    stdout: 'oprofile:',
    stderr: '',
    status: 0,
  });
});

test('a slow reader gets everything', () => {
  expect(shell(`${longListing} | (sleep 0.5; cksum)`).stdout).toBe(shell(`${longListing} | cksum`).stdout);
});

test('output to a full disk is one', () => {
  const { stderr, status } = shell(`${longListing} >/dev/full`);
  expect([stderr, status]).toEqual([
    'ophelp: cannot write standard output: no space left on device; send the output elsewhere\n',
    1,
  ]);
});

test.skipIf(lacks('script'))('long synchronous work shows progress on a terminal only, and clears it', () => {
  const outfile = join(scratch(), 'slow.cjs');
  const contents = `import { Terminal } from './src/cli/terminal.ts';
    const terminal = new Terminal('slow');
    terminal.progress('thinking');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 4000);
    terminal.say('done');`;
  buildSync({ stdin: { contents, resolveDir: projectRoot }, bundle: true, platform: 'node', outfile });
  const command = `${process.execPath} ${outfile}`;
  const { stdout, stderr } = shell(`${command} & script -qc '${command}' /dev/null; wait`);
  expect(stdout.replaceAll('\r\x1b[K', '<erase>')).toMatch(/^(<erase>slow: thinking \(\d s\))+<erase>slow: done\r\n$/);
  expect(stderr).toBe('slow: done\n');
});
