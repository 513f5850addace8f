import { beforeAll, describe, expect, test } from 'vitest';
import { withoutTables } from '../../bench/hidden-tables.ts';
import { ElfFile } from '../../src/binary/elf/elf-file.ts';
import { CodeSymbols } from '../../src/binary/symbols/code-symbols.ts';
import { X86_64 } from '../../src/binary/unwind/architecture.ts';
import { SampledThread } from '../../src/binary/unwind/sampled-thread.ts';
import { StackWalker } from '../../src/binary/unwind/stack-walker.ts';
import { stepAtDepth } from '../../src/binary/unwind/step.ts';
import { build, captureStacks, onArm, onX86 } from './captured-stacks.ts';

/** Each sample's walk, with the names of the frames that lie in the program itself. */
function walks(machine, program, scene, { count = 40, open, change = (sample) => sample } = {}) {
  const { samples, space } = captureStacks({ ...machine, program, scene, count, open });
  const walker = new StackWalker(machine.architecture, (_, message) => expect.fail(message));
  const thread = new SampledThread(machine.architecture);
  const symbols = new CodeSymbols(ElfFile.open(program));
  return samples.map((sample) => {
    const end = walker.walk(thread.load(change(sample)), space);
    const addresses = [...walker.addresses.subarray(0, walker.depth)];
    const names = addresses.flatMap((address, index) => {
      const { name, bias } = walker.mappings[index];
      return name === '' ? symbols.atOffset(address + bias)?.name : [];
    });
    const inVdso = walker.mappings[0].name.includes('vdso');
    return { end, addresses, names, inVdso, guessed: walker.guessed, backtrace: sample.backtrace };
  });
}

/** How far before libgcc's address each of ours is. */
const distances = ({ addresses, backtrace }) => addresses.map((address, index) => backtrace[index] - address);
const within = (walks, name) => {
  const found = walks.filter(({ names }) => names.includes(name));
  expect(found.length).toBeGreaterThan(0);
  return found;
};

describe.each([
  { title: 'x86-64', machine: onX86, flags: ['-fomit-frame-pointer'] },
  { title: 'AArch64', machine: onArm, flags: ['-fomit-frame-pointer'], losesStackPointer: true },
  { title: 'AArch64 with signed return addresses', machine: onArm, flags: ['-mbranch-protection=standard'] },
])('$title', ({ machine, flags, losesStackPointer }) => {
  describe.skipIf(machine.skip)('stacks', () => {
    const { callStep } = machine.architecture;
    let program = '';
    beforeAll(() => {
      program = build(machine, flags);
    });

    test.each(['qsort', 'library', 'realigned', 'recursion', 'thread'])('%s: the frames are libgcc’s', (scene) => {
      for (const walk of walks(machine, program, scene)) {
        expect(walk.end).toBe('outermost');
        // libgcc gives up in a PLT stub that has no tables.
        if (walk.backtrace.length > 1)
          expect(distances(walk)).toEqual(walk.backtrace.map((_, i) => (i ? callStep : 0)));
        expect(walk.names).toContain('run');
      }
    });

    test('a signal handler leads back to the interrupted code, whose address is exact', () => {
      for (const walk of within(walks(machine, program, 'signal'), 'handler')) {
        expect(walk.end).toBe('outermost');
        expect(walk.names.slice(-5)).toEqual(['handler', 'signalled', 'run', 'main', '_start']);
        expect(walk.addresses).toHaveLength(walk.backtrace.length);
        // The innermost frame, the trampoline, and the instruction after the system call.
        expect(distances(walk).filter((distance) => distance !== callStep)).toEqual([0, 0, 0]);
      }
    });

    test('a call that ends its function belongs to that function', () => {
      for (const { names } of within(walks(machine, program, 'noreturn'), 'spin')) {
        expect(names.slice(-5)).toEqual(['never_returns', 'ends_with_call', 'run', 'main', '_start']);
      }
    });

    test('generated code is crossed by its frame pointer, and that is counted', () => {
      for (const { end, names, guessed } of within(walks(machine, program, 'jit'), 'spin')) {
        expect({ end, guessed }).toEqual({ end: losesStackPointer ? 'no-tables' : 'outermost', guessed: 1 });
        const further = losesStackPointer ? [] : ['run', 'main', '_start'];
        expect(names.slice(names.indexOf('spin'))).toEqual(['spin', 'jitted', ...further]);
      }
    });
  });
});

describe.each([
  { title: 'x86-64', machine: onX86 },
  { title: 'AArch64', machine: onArm },
])('$title, with a short copy of the stack', ({ machine }) => {
  const change = (sample) => ({ ...sample, stackLength: 2048 });
  const deep = (flags) => within(walks(machine, build(machine, flags), 'recursion', { change }), 'spin');
  const isPrefix = (walk) => distances(walk).every((distance) => distance >= 0 && distance <= 4);

  test.skipIf(machine.skip)('the walk is marked as cut, and invents nothing', () => {
    for (const walk of deep(['-fomit-frame-pointer'])) {
      expect(walk.end).toBe('beyond-copy');
      expect(walk.addresses.length).toBeGreaterThan(8);
      expect(isPrefix(walk)).toBe(true);
    }
  });

  test.skipIf(machine.skip)('the kernel’s chain of frame pointers carries it on to main', () => {
    for (const walk of deep(['-fno-omit-frame-pointer'])) {
      expect(walk.names.filter((name) => name === 'recursive')).toHaveLength(61);
      expect(walk.names).toContain('main');
      expect(isPrefix(walk)).toBe(true);
    }
  });
});

describe.skipIf(onX86.skip)('x86-64', () => {
  test.each([
    { title: 'GNU ld’s, described by an expression', flags: [] },
    { title: 'one with no tables', flags: ['-Wl,--no-ld-generated-unwind-info'] },
  ])('the vDSO and a PLT, $title, are crossed', ({ flags }) => {
    const all = walks(onX86, build(onX86, flags), 'stepped', { count: 200 });
    for (const { end, names } of within(all, 'labs@plt')) {
      expect({ end, names }).toEqual({
        end: 'outermost',
        names: ['labs@plt', 'library_calls', 'run', 'main', '_start'],
      });
    }
    expect(new Set(all.filter(({ inVdso }) => inVdso).map(({ end }) => end))).toEqual(new Set(['outermost']));
  });

  test.each([
    { title: '.debug_frame', flags: ['-g', '-fno-asynchronous-unwind-tables'] },
    { title: '.eh_frame without its search table', flags: ['-Wl,--no-eh-frame-hdr'] },
  ])('$title serves as well', ({ flags }) => {
    for (const { end, names, guessed } of within(walks(onX86, build(onX86, flags), 'qsort'), 'compare')) {
      expect({ end, guessed }).toEqual({ end: 'outermost', guessed: 0 });
      expect(names.slice(-5)).toEqual(['compare', 'sorting', 'run', 'main', '_start']);
    }
  });

  test('generated code that supplies its own steps needs no frame pointer', () => {
    const program = build(onX86, ['-fomit-frame-pointer']);
    const { samples, space } = captureStacks({ program, scene: 'stub', count: 10 });
    const walker = new StackWalker(X86_64);
    const thread = new SampledThread(X86_64);
    const inStub = samples.filter(({ backtrace }) => backtrace.length > 1 && !space.find(backtrace.at(-1)).code.elf());
    expect(inStub.length).toBeGreaterThan(0);
    for (const sample of inStub) {
      space.find(sample.backtrace.at(-1)).code.steps = (depth) => ({ at: () => stepAtDepth(X86_64, depth) });
      expect(walker.walk(thread.load(sample), space, 8)).toBe('outermost');
      expect(walker.guessed).toBe(0);
    }
  });

  test('the dynamic loader’s start is an outermost frame', () => {
    const loader = ElfFile.open(ElfFile.open(process.execPath).interpreter);
    const address = 0x10000 + loader.offsetOfAddress(loader.header.entry) + 4;
    const thread = { register: () => address, word: () => Number.NaN, chainedReturn: () => Number.NaN };
    const mapping = { start: 0x10000, end: 0x1000000, bias: -0x10000, code: { elf: () => loader } };
    expect(new StackWalker(X86_64).walk(thread, { find: () => mapping })).toBe('outermost');
  });

  test('generated code with no frame pointer ends the walk, and says so', () => {
    const program = build(onX86, ['-fomit-frame-pointer']);
    const ends = within(walks(onX86, program, 'stub', { change: withoutFramePointer }), 'spin').map(({ end }) => end);
    expect(new Set(ends)).toEqual(new Set(['no-tables']));
  });
});

function withoutFramePointer(sample) {
  sample.view.setBigUint64(sample.registersAt + 8 * X86_64.perfRegisterSlots[X86_64.framePointer], 1n, true);
  return sample;
}

// libgcc is no judge of the two instructions after `leave`: the tables say rbp is still saved, and it skips a caller.
test.skipIf(onX86.skip).each([{ tables: 'with' }, { tables: 'without', open: withoutTables }])(
  'every instruction of a function that realigns its stack has all its callers, $tables tables',
  ({ open }) => {
    const all = walks(onX86, build(onX86, ['-O0']), 'stepped-realigned', { count: 200, open });
    const stacks = within(all, 'realigned').map(({ end, names }) => `${end}: ${names.join(' ')}`);
    const callers = 'realigned realigning run main _start';
    expect(new Set(stacks)).toEqual(new Set([`outermost: ${callers}`, `outermost: touch ${callers}`]));
    const isJudged = ({ addresses, backtrace }) => addresses.length === backtrace.length;
    expect(new Set(all.filter((walk) => !isJudged(walk)).map(({ addresses }) => addresses[0])).size).toBeLessThan(3);
    for (const walk of all.filter(isJudged)) {
      expect(distances(walk)).toEqual(walk.backtrace.map((_, i) => (i ? X86_64.callStep : 0)));
    }
  },
);
