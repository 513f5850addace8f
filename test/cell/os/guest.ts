import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { fixture, outside, run, scratch, toolEnvironment, toolPath } from '../../support/tools.ts';

export const TARGETS = [
  { bits: 64, triplet: 'powerpc64-linux-gnu', qemu: ['qemu-ppc64'] },
  // qemu's default 32-bit processor has no AltiVec, which libgcc's unwinder uses.
  { bits: 32, triplet: 'powerpc-linux-gnu', qemu: ['qemu-ppc', '-cpu', '7457'] },
];

export const bare = (name, bits) => fixture('cell-linux/bare', `${name}-${bits}`);

/** Profiles `command` in a directory of its own, which the result names. */
export function simulate(command, { operf = [], ...options } = {}) {
  const cwd = scratch();
  return { cwd, ...run('operf', [...operf, ...command], { cwd, ...options }) };
}

/** Starts operf with its streams open to the test. */
export function start(command) {
  const child = spawn(toolPath('operf'), command, { cwd: scratch(), env: toolEnvironment });
  let stdout = '';
  child.stdout.on('data', (chunk) => {
    stdout += chunk;
  });
  child.stderr.resume();
  const ended = new Promise((resolve) => child.on('close', (status) => resolve({ status, stdout })));
  const printed = (text) =>
    new Promise((resolve, reject) => {
      child.stdout.on('data', () => stdout.includes(text) && resolve());
      ended.then(() => reject(new Error(`it ended without printing "${text}"`)));
    });
  return { child, ended, printed };
}

/** Builds one of the glibc programs, and gives its path. */
export function compile({ triplet }, source, flags = [], output = join(scratch(), source.replace(/\..*/, ''))) {
  const compiler = `${triplet}-${source.endsWith('.cpp') ? 'g++' : 'gcc'}`;
  outside(compiler, ['-O1', '-pthread', '-o', output, fixture('cell-linux/glibc', source), ...flags]);
  return output;
}
