import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { lacks, outside, scratch, toolPath } from '../../support/tools.ts';
import { compile, simulate, TARGETS } from './guest.ts';

for (const target of TARGETS) {
  const { bits, triplet } = target;
  const [qemu, ...qemuOptions] = target.qemu;
  const underQemu = (program) => outside(qemu, [...qemuOptions, '-L', `/usr/${triplet}`, program], { cwd: scratch() });

  describe.skipIf(lacks(`${triplet}-gcc`, `${triplet}-g++`, qemu))(`a ${bits}-bit glibc program`, () => {
    // Each program is static in one word size and dynamic in the other.
    test.each(
      ['files.c', 'memory.c', 'threads.c', 'signals.c', 'polling.c'].map((source, index) => [
        source,
        index % 2 === bits / 32 - 1 ? ['-static'] : [],
      ]),
    )('%s %j passes its own checks, and prints what it prints under qemu', (source, flags) => {
      const program = compile(target, source, flags);
      expect(simulate([program])).toMatchObject({ status: 0, stdout: underQemu(program) });
    });

    test('sees a Cell and simulated time', () => {
      const { status, stdout } = simulate([compile(target, 'machine.c')]);
      expect(stdout).not.toContain('FAILED');
      expect(status).toBe(0);
    });

    test('throws C++ exceptions across frames, threads and signal handlers', () => {
      const program = compile(target, 'exceptions.cpp', ['-fnon-call-exceptions']);
      expect(simulate([program, 'signal'])).toMatchObject({
        status: 0,
        stdout: `${underQemu(program)}leaving 9\ncaught 2.5\n`,
      });
    });
  });
}

const [target] = TARGETS;

describe.skipIf(lacks(`${target.triplet}-gcc`))('libraries', () => {
  const libraries = scratch();
  let program = '';
  beforeAll(() => {
    compile(target, 'library.c', ['-shared', '-fPIC'], join(libraries, 'libcount.so'));
    program = compile(target, 'uses-library.c', [`-L${libraries}`, '-lcount']);
  });

  test('are found through LD_LIBRARY_PATH and dlopen', () => {
    expect(simulate([program], { env: { LD_LIBRARY_PATH: libraries } })).toMatchObject({ status: 0, stdout: '2 3\n' });
  });

  test('are found in a sysroot, whose absolute links lead within it', () => {
    const root = scratch();
    for (const directory of ['lib64', 'usr', 'elsewhere']) mkdirSync(join(root, directory));
    symlinkSync(`/usr/${target.triplet}/lib`, join(root, 'lib'));
    symlinkSync('/lib/ld64.so.1', join(root, 'lib64/ld64.so.1'));
    symlinkSync('/elsewhere', join(root, 'usr/lib'));
    symlinkSync(join(libraries, 'libcount.so'), join(root, 'elsewhere/libcount.so'));
    expect(simulate([program], { operf: ['--sysroot', root] })).toMatchObject({ status: 0, stdout: '2 3\n' });
  });

  test("that abort are traced to the program's own call", () => {
    const { status, stderr } = simulate([program, 'extra'], { env: { LD_LIBRARY_PATH: libraries } });
    expect(stderr).toMatch(/libc\.so\.6\), reached from .*main.*: received SIGABRT/);
    expect(status).toBe(128 + 6);
  });

  test('cannot be run by themselves', () => {
    expect(simulate([join(libraries, 'libcount.so')])).toMatchObject({
      status: 126,
      stderr: expect.stringContaining('is it a library?'),
    });
  });

  test('that are missing are named, with the remedy, before a session is made', () => {
    const { status, stderr, cwd } = simulate([program]);
    expect(stderr).toMatch(/library libcount\.so.*LD_LIBRARY_PATH.*--sysroot/);
    expect(status).toBe(127);
    expect(readdirSync(cwd)).toEqual([]);
  });

  test('need a loader, which is named with its package', () => {
    const { status, stderr } = simulate([program], { operf: ['--sysroot', scratch()] });
    expect(stderr).toMatch(/loader \/lib64\/ld64\.so\.1.*libc6-ppc64-cross/);
    expect(status).toBe(127);
  });
});

test.skipIf(lacks(`${target.triplet}-gcc`, 'script'))("a program reads and changes operf's terminal", () => {
  const program = compile(target, 'terminal.c', ['-static']);
  const session = `stty cols 97 rows 31; "${toolPath('operf')}" "${program}" | (head -n 1; stty -a </dev/tty)`;
  const output = outside('script', ['-qec', session, '/dev/null'], { cwd: scratch() });
  expect(output).toContain('canonical 1, suspend 26, 97 by 31');
  expect(output).toMatch(/eof = \^A[\s\S]* icanon .* -echo /);
});
