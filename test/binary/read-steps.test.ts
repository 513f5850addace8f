import { beforeAll, describe, expect, test } from 'vitest';
import { withoutTables } from '../../bench/hidden-tables.ts';
import { ElfFile } from '../../src/binary/elf/elf-file.ts';
import { CodeSymbols } from '../../src/binary/symbols/code-symbols.ts';
import { ImageInstructions } from '../../src/binary/unwind/reading/image-instructions.ts';
import { SampledThread } from '../../src/binary/unwind/sampled-thread.ts';
import { StackWalker } from '../../src/binary/unwind/stack-walker.ts';
import { ImageSteps } from '../../src/binary/unwind/steps.ts';
import { lacks, outside } from '../support/tools.ts';
import { build, captureStacks, onArm, onX86 } from './captured-stacks.ts';

/**
 * Each sample's walk beside libgcc's backtrace. `view` may hide or change what the walker sees of the thread, and
 * `within` keeps only the samples in those functions of the program.
 */
function walks(machine, program, scene, { open, count = 25, within, view = (thread) => thread } = {}) {
  const { samples, space } = captureStacks({ ...machine, program, scene, count, open });
  const { architecture } = machine;
  const walker = new StackWalker(architecture, (_, message) => expect.fail(message));
  const symbols = new CodeSymbols(ElfFile.open(program));
  const isWanted = (address) => {
    const { name, bias } = space.find(address);
    return !within || (name === '' && within.includes(symbols.atOffset(address + bias)?.name));
  };
  // libgcc gives up in a PLT stub that has no tables.
  const judged = samples.filter(({ backtrace }) => backtrace.length > 1 && isWanted(backtrace[0]));
  expect(judged.length).toBeGreaterThan(0);
  return judged.map((sample) => {
    const end = walker.walk(view(new SampledThread(architecture).load(sample), sample), space);
    const addresses = [...walker.addresses.subarray(0, walker.depth)];
    const isPrefix = addresses.every((it, index) => [0, architecture.callStep].includes(sample.backtrace[index] - it));
    return { end, isPrefix, missing: sample.backtrace.length - walker.depth };
  });
}

const SCENES = ['qsort', 'realigned', 'thread', 'signal', 'noreturn'];
const WHOLE = { end: 'outermost', isPrefix: true, missing: 0 };

describe.each([
  { title: 'x86-64, stripped', machine: onX86, flags: ['-fomit-frame-pointer', '-s'] },
  { title: 'AArch64', machine: onArm, flags: ['-fomit-frame-pointer'] },
  {
    title: 'AArch64 with signed return addresses',
    machine: onArm,
    flags: ['-mbranch-protection=standard'],
    scenes: ['qsort'],
  },
])('$title, with the tables of program and C library hidden', ({ machine, flags, scenes = SCENES }) => {
  describe.skipIf(machine.skip)('stacks', () => {
    let program = '';
    beforeAll(() => {
      program = build(machine, flags);
    });

    test.each(scenes)('%s: the frames are libgcc’s', (scene) => {
      for (const walk of walks(machine, program, scene, { open: withoutTables })) expect(walk).toEqual(WHOLE);
    });
  });
});

test.skipIf(onX86.skip || lacks('objdump'))(
  'a prologue that has yet to push the old stack pointer goes by its register',
  () => {
    const program = build(onX86, ['-O0']);
    const listing = outside('objdump', ['--disassemble=realigned', program]);
    const push = Number.parseInt(/^ *([\da-f]+):.*push +%r10$/m.exec(listing)[1], 16);
    const elf = withoutTables(program);
    const { rule } = new ImageSteps(elf, onX86.architecture).at(elf.offsetOfAddress(push), false);
    expect(rule).toMatchObject({ cfaRegister: 10, cfaOffset: 0, cfaExpression: undefined });
  },
);

test.skipIf(onX86.skip)('a return address that follows no call is not believed', () => {
  const program = build(onX86, ['-fomit-frame-pointer']);
  const view = (thread, { backtrace }) => ({
    register: (number) => thread.register(number),
    word: (address) => (thread.word(address) === backtrace[1] ? backtrace[1] - 2 : thread.word(address)),
    chainedReturn: () => Number.NaN,
  });
  // A stub's caller needs no check, and the C library may have frame pointers to fall back on.
  const within = ['compare', 'saver', 'leaf'];
  for (const walk of walks(onX86, program, 'qsort', { open: withoutTables, count: 100, within, view })) {
    expect(walk).toMatchObject({ end: 'unconfirmed', isPrefix: true });
  }
});

describe('a blocked thread, of which only sp and pc are known', () => {
  const blocked =
    ({ architecture: { stackPointer, programCounter } }) =>
    (thread) => ({
      register: (number) => ([stackPointer, programCounter].includes(number) ? thread.register(number) : Number.NaN),
      word: (address) => thread.word(address),
      chainedReturn: () => Number.NaN,
    });

  test
    .skipIf(onX86.skip)
    .each([
      { flags: ['-O0'] },
      { flags: ['-fno-omit-frame-pointer', '-fstack-protector-all', '-s'] },
      { flags: ['-O0'], open: withoutTables },
    ])('has a whole stack when built with $flags', ({ flags, open }) => {
    const program = build(onX86, flags);
    for (const scene of ['sleep', 'recursion']) {
      for (const walk of walks(onX86, program, scene, { open, view: blocked(onX86) })) expect(walk).toEqual(WHOLE);
    }
  });

  test.skipIf(onX86.skip)('is cut at a frame whose size varies', () => {
    const all = walks(onX86, build(onX86, ['-O0']), 'sleep-in-alloca', { view: blocked(onX86) });
    expect(all.every(({ isPrefix }) => isPrefix)).toBe(true);
    expect(all.map(({ end }) => end)).toContain('unsized');
  });

  test.skipIf(onArm.skip)('on AArch64 is whole unless its return address is still in the link register', () => {
    const all = walks(onArm, build(onArm, ['-O0']), 'sleep', { view: blocked(onArm) });
    expect(all.every(({ isPrefix }) => isPrefix)).toBe(true);
    expect(all).toContainEqual(WHOLE);
  });
});

describe.each([
  { machine: onX86, objdump: 'objdump', path: '/lib/x86_64-linux-gnu/libc.so.6' },
  { machine: onArm, objdump: 'aarch64-linux-gnu-objdump', path: '/usr/aarch64-linux-gnu/lib/libc.so.6' },
])('$path', ({ machine, objdump, path }) => {
  describe.skipIf(machine.skip || lacks(objdump))('read without its tables', () => {
    let listing = [];
    beforeAll(() => {
      const text = outside(objdump, ['-d', '-z', '-j', '.text', '--no-show-raw-insn', path]);
      const lines = [...text.matchAll(/^ *([0-9a-f]+):\t(.*)$/gm)].map(([, at, words]) => [Number(`0x${at}`), words]);
      listing = lines.slice(1).map(([next], index) => ({ address: lines[index][0], text: lines[index][1], next }));
    });

    test('instructions are as long as objdump says', () => {
      const code = new ImageInstructions(ElfFile.open(path));
      expect(listing.length).toBeGreaterThan(100_000);
      expect(listing.filter(({ address, next }) => code.at(address)?.length !== next - address)).toEqual([]);
    });

    // Before any check. Most of the differences are in code that runs on the way to an abort, or whose tables are wrong.
    test('frames are as large as the tables say', () => {
      const elf = ElfFile.open(path);
      const [tabled, read] = [elf, withoutTables(path)].map((it) => new ImageSteps(it, machine.architecture));
      const tally = { asked: 0, compared: 0, different: 0 };
      for (const { address, text } of listing.filter((_, index) => index % 149 === 0)) {
        const [wanted, found] = [tabled, read].map((steps) => steps.at(elf.offsetOfAddress(address), false));
        if (wanted.kind !== 'simple' || wanted.isRead || /nop|xchg +%ax/.test(text)) continue;
        const { cfaRegister, cfaOffset } = found.rule ?? found;
        tally.asked++;
        if (!found.isRead || cfaRegister !== wanted.cfaRegister) continue;
        tally.compared++;
        if (cfaOffset !== wanted.cfaOffset) tally.different++;
      }
      expect(tally.compared / tally.asked).toBeGreaterThan(0.97);
      expect(tally.different / tally.compared).toBeLessThan(0.003);
    });
  });
});
