import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ByteReader } from '../../src/binary/byte-reader.ts';
import { ElfFile } from '../../src/binary/elf/elf-file.ts';
import { findSymbol } from '../../src/binary/elf/symbols.ts';
import { CallFrames } from '../../src/binary/unwind/call-frames.ts';
import { ExpressionMachine } from '../../src/binary/unwind/expression.ts';
import { Warnings } from '../../src/binary/warnings.ts';
import { fixture, lacks, outside, scratch } from '../support/tools.ts';

const X86_REGISTERS = 'rax rdx rcx rbx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip'.split(' ');
const x86Number = (name) => X86_REGISTERS.indexOf(name);
const armNumber = (name) => (name === 'sp' ? 31 : Number(name.slice(1)) + (name[0] === 'v' ? 64 : 0));
const powerNumber = (name) => Number(name.slice(1));

const signed = (offset) => (offset < 0 ? `${offset}` : `+${offset}`);

/** As readelf prints a rule, where `u` is both "not saved" and "undefined". */
function spell(rule) {
  if (!rule || rule.kind === 'undefined') return 'u';
  if ('offset' in rule) return (rule.kind === 'at-offset' ? 'c' : 'v') + signed(rule.offset);
  return { 'in-register': `r${rule.register}`, 'at-expression': 'exp', 'is-expression': 'vexp' }[rule.kind];
}

function compareWithReadelf(path, numberOf) {
  const frames = new CallFrames(ElfFile.open(path));
  const differences = [];
  let rows = 0;
  for (const entry of outside('readelf', ['--debug-dump=frames-interp,no-follow-links', '-W', path]).split('\n\n')) {
    const [title, heading, ...lines] = entry.trim().split('\n');
    const end = Number.parseInt(/ FDE .*\.\.([0-9a-f]+)/.exec(title)?.[1], 16);
    if (!end || !heading) continue;
    const columns = heading.trim().split(/\s+/).slice(2);
    const table = lines.map((line) =>
      line
        .replace(/ \(\w+\)/g, '')
        .trim()
        .split(/\s+/),
    );
    table.forEach(([location, cfa, ...saved], index) => {
      const start = Number.parseInt(location, 16);
      const next = Number.parseInt(table[index + 1]?.[0], 16) || end;
      const theirs = [cfa.replace(/^\w+(?=[+-])/, numberOf), ...saved.map((it) => (it === 's' ? 'u' : it))].join(' ');
      for (const address of start < next ? [start, next - 1] : []) {
        const rule = frames.ruleAt(address);
        const ours =
          rule &&
          [
            rule.cfaExpression ? 'exp' : rule.cfaRegister + signed(rule.cfaOffset),
            ...columns.map((name) => spell(rule.registers.get(name === 'ra' ? rule.returnRegister : numberOf(name)))),
          ].join(' ');
        if (ours !== theirs || rule.start !== start || rule.end !== next) differences.push({ location, ours, theirs });
      }
      rows++;
    });
  }
  expect(differences.slice(0, 5)).toEqual([]);
  return rows;
}

for (const [path, numberOf] of [
  ['/lib/x86_64-linux-gnu/libc.so.6', x86Number],
  ['/usr/aarch64-linux-gnu/lib/libc.so.6', armNumber],
  ['/usr/powerpc64-linux-gnu/lib/libc.so.6', powerNumber],
  ['/usr/powerpc-linux-gnu/lib/libc.so.6', powerNumber],
]) {
  test.skipIf(lacks('readelf') || !existsSync(path))(`every rule of ${path} is readelf’s`, () => {
    expect(compareWithReadelf(path, numberOf)).toBeGreaterThan(10_000);
  });
}

test
  .skipIf(lacks('readelf', 'gcc') || process.arch !== 'x64')
  .each([['-Wa,--gdwarf-cie-version=1'], ['-Wa,--gdwarf-cie-version=4'], ['-fno-dwarf2-cfi-asm -gdwarf64'], ['-gz']])(
  '.debug_frame with %s is read as readelf does',
  (flags) => {
    const program = join(scratch(), 'stacks');
    const source = fixture('binary/stacks.c');
    outside('gcc', ['-O2', '-g', '-fno-asynchronous-unwind-tables', ...flags.split(' '), '-o', program, source]);
    expect(compareWithReadelf(program, x86Number)).toBeGreaterThan(50);
  },
);

test.skipIf(lacks('gcc') || process.arch !== 'x64')('a CIE of an unknown kind costs only its own functions', () => {
  const cwd = scratch();
  // Each function has a version 1 CIE that says: the CFA is rsp plus `size`.
  const described = (name, augmentation, size) => `
    .text; .globl ${name}; ${name}: ret
    .section .debug_frame
    0: .long 2f - 1f; 1: .long -1; .byte 1; .asciz "${augmentation}"; .byte 1, 0x78, 16, 0x0c, 7, ${size}; .balign 8
    2: .long 20, 0b; .quad ${name}, 1`;
  const functions = [described('before', '', 8), described('foreign', 'vendor', 16), described('after', '', 24)];
  writeFileSync(join(cwd, 'frames.s'), `${functions.join('')}\n`);
  outside('gcc', ['-nostdlib', '-static', '-Wl,-e,before', '-o', 'frames', 'frames.s'], { cwd });

  const elf = ElfFile.open(join(cwd, 'frames'));
  const warnings = [];
  const frames = new CallFrames(elf, new Warnings(undefined, (text) => warnings.push(text)));
  const sizes = ['before', 'foreign', 'after'].map((name) => frames.ruleAt(findSymbol(elf, name).value)?.cfaOffset);
  expect(sizes).toEqual([8, undefined, 24]);
  expect(warnings).toEqual([expect.stringContaining('CIE of an unknown kind')]);
});

const BASE = 0x7ffc_1234_5678;

test.each([
  ['breg7 -8; deref', '7778 06', 0x1_0000_0102],
  ['bregx 7 0; const1s -64; and', '920700 09c0 1a', 0x7ffc_1234_5640],
  ['breg7 0; lit7; or; lit1; xor', '7700 37 21 31 27', 0x7ffc_1234_567e],
  ['breg7 -8; deref_size 1', '7778 9401', 2],
  ['lit1 lit2 lit3 rot; minus; mul', '313233 17 1c 1e', -3],
  ['lit9 lit2 swap over; div; plus', '3932 16 14 1b 22', 6],
  ['lit9 lit4 mod; dup; pick 1; shl; plus_uconst 200', '3934 1d 12 1501 24 23c801', 202],
  ['consts -9; lit1; shra; abs; not; neg', '1177 31 26 19 20 1f', 6],
  ['const2u 512; lit4; shr; lit0; drop; nop', '0a0002 34 25 30 13 96', 32],
  ['lit5; lit1 lit2 lt; bra +1; neg', '35 3132 2d 280100 1f', 5],
  ['lit5; lit1 lit2 ge; bra +1; neg', '35 3132 2a 280100 1f', -5],
  ['memory that was not captured', '7700 06 30 1a', Number.NaN],
  ['an endless loop', '2ffdff', Number.NaN],
  ['too few operands', '13 13 22', Number.NaN],
  ['an unknown operation', '3030 e0', Number.NaN],
  ['a missing operand', '0c01', Number.NaN],
])('expression: %s', (_, code, expected) => {
  const machine = new ExpressionMachine({
    register: (number) => (number === 7 ? BASE : Number.NaN),
    word: (address) => (address === BASE - 8 ? 0x1_0000_0102 : Number.NaN),
  });
  expect(machine.evaluate(new ByteReader(Buffer.from(code.replaceAll(' ', ''), 'hex'), true, 'test'), 0)).toBe(
    expected,
  );
});
