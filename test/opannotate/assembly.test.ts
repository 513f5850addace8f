import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { build, SOURCE } from '../naming/programs.ts';
import { makeSession } from '../support/made-session.ts';
import { lacks, outside, run } from '../support/tools.ts';

/** Two functions with 200 KB of other code between them. */
const FAR_APART = `#include <stdio.h>
int counter;
int first(int n) { counter += n; return puts("first"); }
void between(void) { __asm__(".rept 50001\\nnop\\nnop\\nnop\\nnop\\n.endr"); }
int main(int argc, char **argv)
{
	for (int i = 0; i < argc; i++) first(i);
	return 0;
}
`;

function recorded(program, counts, image = program.image) {
  const samples = Object.entries(counts).map(([line, count]) => {
    return { application: image, stack: [{ offset: program.offsetOfLine(line) }], count };
  });
  makeSession(program.home, samples);
  return (args = [], env = {}) => run('opannotate', ['--assembly', ...args], { cwd: program.home, env });
}

/** The lines of one function, without our margin. */
const linesOf = (listing, name) =>
  listing
    .replace(/^.{15}:/gm, (margin) => (/^[\d .]+:$/.test(margin) ? '' : margin))
    .split(new RegExp(`^\\w+ <${name}>:.*\\n`, 'm'))[1]
    .split(/\n\n[\da-f]{8}|\n\nDisassembly|\n*$/)[0];

describe.skipIf(lacks('gcc', 'objdump'))('assembly', () => {
  test('of functions far apart is what objdump gives, from one run that skips the rest', () => {
    const program = build({ source: FAR_APART });
    const spy = join(program.home, 'spy');
    writeFileSync(spy, '#!/bin/sh\necho run >> "$0.runs"\nobjdump "$@" | tee "$0.output"\n');
    chmodSync(spy, 0o755);
    const { status, stdout } = recorded(program, { 3: 1, 7: 3 })([], { OBJDUMP: spy });

    const whole = outside('objdump', ['-d', '--no-show-raw-insn', program.path]);
    for (const name of ['first', 'main']) expect(linesOf(stdout, name)).toBe(linesOf(whole, name));
    expect(stdout).toMatch(
      new RegExp(`<main>.* 3 75.0000 \\*/[\\s\\S]*\n +3 75.0000 : +${program.offsetOfLine(7).toString(16)}:`),
    );
    expect([status, readFileSync(`${spy}.runs`, 'utf8')]).toEqual([0, 'run\n']);
    expect(readFileSync(`${spy}.output`).length).toBeLessThan(whole.length / 100);
  });

  test('has the source lines that objdump would show', () => {
    const program = build();
    const { stdout } = recorded(program, { 8: 1 })(['--source']);
    const whole = outside('objdump', ['-S', '--disassemble=main', '--no-show-raw-insn', program.path]);
    expect(linesOf(stdout, 'main')).toBe(linesOf(whole, 'main'));
  });

  test('passes more arguments to objdump, and tells of its failure', () => {
    const annotate = recorded(build(), { 3: 1 });
    expect(annotate(['--objdump-params', '-l --show-raw-insn']).stdout).toMatch(
      /app.c:3\n +1 100.000 : +\w+:\t[\da-f]{2}/,
    );
    expect(annotate(['--objdump-params=--bogus'])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('--bogus'),
    });
    expect(annotate([], { OBJDUMP: '/nowhere' }).stderr).toMatch(/not installed; install binutils/);
  });

  test('of a stripped program shows the code around its samples', () => {
    const program = build({ source: FAR_APART });
    outside('strip', [program.path]);
    const { stdout } = recorded(program, { 3: 1, 7: 3 })();
    for (const [line, margin] of [
      [3, '1 25.0000'],
      [7, '3 75.0000'],
    ]) {
      expect(stdout).toMatch(
        new RegExp(`<\\(no symbols\\)>.*\n +${margin} : +${program.offsetOfLine(line).toString(16)}:\t\\w`),
      );
    }
  });

  test('of an image that is in no file comes from the session', () => {
    const program = build();
    const annotate = recorded(program, { 3: 1 }, { kind: 'vdso', path: '[vdso]', content: readFileSync(program.path) });
    rmSync(program.path);
    expect(annotate().stdout).toMatch(/:\[vdso\]: +file format elf[\s\S]*<hot>:[\s\S]*1 100.000 :/);
  });

  test.skipIf(process.arch !== 'x64')('of a kernel comes from its vmlinux, at addresses above 2^63', () => {
    const source = `__asm__(".text\\n.globl _text\\n_text: .fill 64, 1, 0x90");\n${SOURCE}`;
    const flags = ['-no-pie', '-nostdlib', '-Wl,-e,main,-Ttext=0xffffffff81000000'];
    const { home, image } = build({ source, flags });
    const samples = [{ stack: [{ image: { ...image, kind: 'kernel' }, offset: 65 }] }];
    makeSession(home, samples);
    const { stdout } = run('opannotate', ['--assembly', '--source'], { cwd: home });
    expect(stdout).toMatch(/^ffffffff81000040 <hot>:[\s\S]* 1 100.000 :ffffffff81000041:\tmov[\s\S]*hot line/m);
  });

  test('from another build is refused', () => {
    const program = build();
    const annotate = recorded(program, { 3: 1 });
    build({ home: program.home, source: SOURCE.replace('+ 1', '+ 2') });
    const { status, stdout, stderr } = annotate();
    expect([status, stdout]).toEqual([1, '']);
    expect(stderr).toMatch(/no assembly for app: .* is not the build that was recorded/);
  });
});
