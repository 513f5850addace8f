import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { fixture, lacks, outside, projectRoot, scratch, succeed } from '../support/tools.ts';

// With no objdump to fall back on, what is listed comes from our own disassemblers.
const annotate = (cwd, ...args) => succeed('opannotate', args, { cwd, env: { OBJDUMP: '/nowhere' } }).stdout;
const functionIn = (listing, name) => listing.split(/^(?=[\da-f]{8,} <)/m).find((text) => text.includes(`<${name}>:`));
const instructionsOf = (text) => text.match(/[\da-f]+:\t.*/g).map((line) => line.replace(/\s+/g, ' '));

describe('a prebuilt Cell program in any directory', () => {
  const cwd = scratch();
  const program = join(cwd, 'copy/mandelbrot');
  beforeAll(() => {
    cpSync(join(projectRoot, 'examples/cell'), join(cwd, 'copy'), { recursive: true });
    succeed('operf', [program], { cwd });
  });

  test('has the source of both sides', () => {
    const listing = annotate(cwd, '--source');
    for (const name of ['lay_out_points', 'escape_steps'])
      expect(listing).toMatch(new RegExp(`:.*\\S.* /\\* ${name} total:`));
  });

  test('has its embedded SPU code with pipes, pairs and waits', () => {
    const listing = annotate(cwd, '--assembly', '--source', 'mandelbrot.spu');
    expect(listing).toContain(`${program}(mandelbrot.spu):     file format elf32-spu`);
    const code = functionIn(listing, 'escape_steps');
    expect(code).toMatch(/\tfm\w* .*# even/);
    expect(code).toMatch(/\tbr\w* .*<escape_steps\+0x\w+> +# odd/);
    expect(code).toMatch(/# even paired.*\n(?:[^\t]*:[^\t]*\n)*.*# odd {2}paired/);
    expect(code).toMatch(/waits \d+ for \$\d+/);
    const [total, ...counts] = [/total: +(\d+)/.exec(code), ...code.matchAll(/^ +(\d+) +[\d.]+ :/gm)].map(
      ([, n]) => +n,
    );
    expect(counts.reduce((sum, count) => sum + count)).toBe(total);
  });

  test.skipIf(lacks('powerpc64-linux-gnu-objdump'))('has the PowerPC code that objdump gives', () => {
    const ours = instructionsOf(functionIn(annotate(cwd, '--assembly'), 'lay_out_points'));
    const all = outside('powerpc64-linux-gnu-objdump', ['-d', '-Mcell', '--no-show-raw-insn', program]);
    const theirs = instructionsOf(functionIn(all, '.lay_out_points').replaceAll('<.', '<'));
    // What follows the return is the function's traceback table.
    const untilReturn = (lines) => lines.slice(0, lines.findLastIndex((line) => line.endsWith('blr')) + 1);
    expect(untilReturn(ours)).toEqual(untilReturn(theirs));
    expect(untilReturn(ours).length).toBeGreaterThan(10);
  });
});

test('overlays at one address each have their own code, lines and samples', () => {
  const cwd = scratch();
  succeed('operf', [fixture('cell-runs/overlays.spu')], { cwd });
  const listing = annotate(cwd, '--assembly', '--source');
  const [first, second] = ['first', 'second'].map((name) => functionIn(listing, name));
  const [entry] = instructionsOf(first);
  const sharing = instructionsOf(second).find((line) => line.split(':')[0] === entry.split(':')[0]);
  expect(sharing ?? entry).not.toBe(entry);
  expect(first).toMatch(/,1000\b[\s\S]*n < 1000;/);
  expect(second).toMatch(/n < 3000;[\s\S]*,3000\b/);
  expect(second).toMatch(/<second\+0x\w+>/);
  const [one, three] = [first, second].map((code) => Number(/total: +(\d+)/.exec(code)[1]));
  expect(three / one).toBeCloseTo(3, 0);
});
