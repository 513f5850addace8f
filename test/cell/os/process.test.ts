import { closeSync, copyFileSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratch, succeed } from '../../support/tools.ts';
import { bare, simulate, start, TARGETS } from './guest.ts';

describe.each(TARGETS)('a $bits-bit program with no C library', ({ bits }) => {
  const program = bare('process', bits);

  test('gets its arguments, environment and auxiliary vector, and gives operf its status', () => {
    const { status, stdout } = simulate([program, 'arguments', 'two words', 'é'], { env: { GREETING: 'hello' } });
    expect(stdout).toBe(`${program}\narguments\ntwo words\né\ngreeted\ndc014000\nppc-cell-be\n`);
    expect(status).toBe(42);
  });

  test('is time-sliced, and sees the same times, ids and random bytes in every run', () => {
    const [first, second] = [1, 2].map(() => simulate([program, 'chance']));
    expect(first.status).toBe(0);
    expect(first.stdout).toMatch(/^([\da-f]{8}\n){7}$/);
    expect(second.stdout).toBe(first.stdout);
    const profile = ({ cwd }) => succeed('opreport', ['--details'], { cwd }).stdout;
    expect(profile(second)).toBe(profile(first));
  });

  test('has a fault reported with its symbol, and keeps the profile', () => {
    const { status, stderr, cwd } = simulate([program, 'fault']);
    expect(stderr).toMatch(/write_nowhere.*segmentation fault: cannot write to address 0x10\b/);
    expect(status).toBe(128 + 11);
    expect(succeed('opreport', ['-l'], { cwd }).stdout).toMatch(/^\d+ .* (begin|run)$/m);
  });

  test('gets errors, and no crash of operf, from every system call made with careless arguments', () => {
    // Files of its own, because some of the calls change whatever the standard streams are.
    const streams = ['in', 'out', 'errors'].map((name) => openSync(join(scratch(), name), 'w+'));
    expect(simulate([program, 'careless'], { stdio: streams }).status).toBe(77);
    for (const stream of streams) closeSync(stream);
  });

  test('runs a handler when its alarm rings', () => {
    expect(simulate([program, 'alarm'])).toMatchObject({ status: 4, stdout: 'caught 0000000e\n' });
  });
});

describe('a program', () => {
  const program = bare('process', 64);

  test('copies more than a pipe holds from stdin to stdout', () => {
    const input = Array.from({ length: 100_000 }, (_, index) => `${index}\n`).join('');
    const { status, stdout } = simulate([program, 'copy'], { input });
    expect(status).toBe(0);
    expect(stdout === input).toBe(true);
  });

  test('shares a pipe among several waiting readers', () => {
    expect(simulate([program, 'share-pipe']).status).toBe(1 + 3 + 6 + 10 + 15);
  });

  test('gets ENOSYS for an unknown system call, which is mentioned once', () => {
    const { status, stderr } = simulate([program, 'unknown']);
    expect(status).toBe(2 * 38);
    expect(stderr.match(/system call 999/g)).toHaveLength(1);
  });

  test.each([
    ['deadlock', 'futex'],
    ['sleep-for-ever', 'nanosleep'],
  ])('that can never go on (%s) is told so', (mode, call) => {
    const { status, stderr } = simulate([program, mode]);
    expect(stderr).toMatch(new RegExp(`deadlock[^]*PPU thread 1000 .* waits in ${call}`));
    expect(status).toBe(1);
  });

  test('runs its other threads while one waits for input', async () => {
    const { child, printed, ended } = start([program, 'copy-beside-thread']);
    await printed('the other thread ran');
    child.stdin.end('late\n');
    expect(await ended).toEqual({ status: 0, stdout: 'the other thread ran\nlate\n' });
  });

  test('can be interrupted while it waits for input', async () => {
    const { child, printed, ended } = start([program, 'copy-beside-thread']);
    await printed('the other thread ran');
    child.kill('SIGINT');
    expect((await ended).status).toBe(128 + 2);
  });

  test('may handle the interrupt itself', async () => {
    const { child, printed, ended } = start([program, 'pause']);
    await printed('ready');
    child.kill('SIGINT');
    expect(await ended).toEqual({ status: 4, stdout: 'ready\ncaught 00000002\n' });
  });

  test('ends with SIGPIPE when its reader goes away', async () => {
    const { child, printed, ended } = start([program, 'flood']);
    await printed('ready');
    child.stdout.destroy();
    expect((await ended).status).toBe(128 + 13);
  });

  test.each([
    ['cut short', (bytes) => bytes.subarray(0, 600), /beyond the end of the file/],
    ['built for ELFv2', (bytes) => bytes.fill(2, 51, 52), /ELFv2.*-mabi=elfv1/],
    ['linked above 4 GiB', (bytes) => bytes.fill(1, 64 + 19, 64 + 20), /needs addresses/],
  ])('that is %s is refused', (_, damage, message) => {
    const path = join(scratch(), 'damaged');
    copyFileSync(program, path);
    writeFileSync(path, damage(readFileSync(program)));
    const { status, stderr } = simulate([path]);
    expect(stderr).toMatch(message);
    expect(stderr.trim().split('\n')).toHaveLength(1);
    expect(status).toBe(126);
  });
});
