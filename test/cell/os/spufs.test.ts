import { describe, expect, test } from 'vitest';
import { bare, simulate, TARGETS } from './guest.ts';

// The checks are in the program, which prints the line of the first that fails.
describe.each(TARGETS)('spufs, from a $bits-bit program', ({ bits }) => {
  const program = bare('spufs', bits);

  test.each(['mailboxes', 'problem-state', 'proxy-dma', 'stops'])('%s', (mode) => {
    expect(simulate([program, mode])).toMatchObject({ status: 0, stdout: 'done\n' });
  });

  test("serves an SPU's system calls inside spu_run", () => {
    expect(simulate([program, 'system-calls'])).toMatchObject({ status: 0, stdout: 'from the SPU\ndone\n' });
  });
});

describe('spufs', () => {
  const program = bare('spufs', 64);

  test.each([
    ['gives more contexts than SPUs their turns', 'crowd', []],
    ['works on a blade', 'crowd', ['--cell-nodes', '2']],
    ['makes and removes contexts and gangs', 'lifetimes', []],
  ])('%s', (_, mode, operf) => {
    expect(simulate([program, mode], { operf })).toMatchObject({ status: 0, stdout: 'done\n' });
  });

  test('ends the program on a DMA to nowhere, naming the SPU and the address', () => {
    const { status, stderr } = simulate([program, 'bad-dma']);
    expect(stderr).toMatch(/SPU 0 .*0x100\b/);
    expect(status).toBe(128 + 11);
  });

  test('names both sides of a deadlock', () => {
    const { status, stderr } = simulate([program, 'deadlock']);
    expect(stderr).toMatch(/waits in spu_run[\s\S]*SPU 0 .*mailbox/);
    expect(status).toBe(1);
  });
});
