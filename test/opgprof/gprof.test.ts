import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { makeSession } from '../support/made-session.ts';
import { unpackOprofileDemo } from '../support/oprofile-demo.ts';
import { fixture, lacks, outside, run, scratch, succeed } from '../support/tools.ts';

const { home } = unpackOprofileDemo();
succeed('opimport', ['oprofile_data'], { cwd: home });

/** From gprof's flat profile, each function's own samples and the number in its `calls` column. */
function flatProfile(binary, cwd, file = 'gmon.out') {
  const rows = outside('gprof', ['-b', '-p', binary, file], { cwd }).matchAll(
    /^ *[\d.]+ +[\d.]+ +([\d.]+) +(\d+ )?.*? (\S+)$/gm,
  );
  return Object.fromEntries([...rows].map(([, self, calls, name]) => [name, [Number(self), Number(calls ?? 0)]]));
}

describe.skipIf(lacks('gprof'))('gprof', () => {
  test("finds the samples and arcs of OProfile's own call graph", () => {
    succeed('opgprof', [], { cwd: home });
    expect(flatProfile('demo', home)).toEqual({
      square: [342, 342],
      parent: [0, 437],
      child: [0, 126],
      descend: [0, 82],
    });
    expect(outside('gprof', ['-b', '-q', 'demo'], { cwd: home })).toMatch(/82\/342 +descend.*\n.*260\/342 +parent/);
  });

  test('runs as opgprof suggests, whatever the file is called', () => {
    const { stderr } = succeed('opgprof', ['-o', "it's a.out"], { cwd: home });
    expect(outside('sh', ['-c', /Read them with: (.*)/.exec(stderr)[1]], { cwd: home })).toContain('square');
  });

  test('reads a library, with threads added up, and without what is below the threshold', () => {
    const listing = (...options) => {
      succeed('opgprof', ['libscramble.so', 'session:threads', '-o', 'library.out', ...options], { cwd: home });
      return outside('gprof', ['-b', '-p', 'libscramble.so', 'library.out'], { cwd: home });
    };
    // scramble's 74 samples show only in the share: some gprofs credit nothing to the last function of a file.
    expect(listing()).toMatch(/ 66.52 +147.00 +147.00 +rotate/);
    expect(listing('-t', '50')).toMatch(/100.00 +147.00 +147.00 +rotate/);
  });

  test('gets counts too large for a bin, arcs from stacks, and the last byte of a function that ends at an odd address', () => {
    const cwd = scratch();
    const image = join(home, 'demo');
    // square is 0x1050 to 0x1084, and descend follows at once.
    const [lastOfSquare, firstOfDescend, inParent] = [0x1084, 0x1085, 0x10d0].map((offset) => ({ image, offset }));
    const samples = [
      { stack: [inParent, lastOfSquare], count: 200_000 },
      { stack: [inParent, firstOfDescend], count: 7 },
    ];
    makeSession(
      cwd,
      samples.map((sample) => ({ ...sample, application: image })),
    );
    succeed('opgprof', [image], { cwd });
    expect(flatProfile(image, cwd)).toEqual({ square: [200_000, 200_000], descend: [7, 7] });
  });

  test('agrees with opreport on a big-endian 32-bit program, from the simulated Cell', () => {
    const [cwd, program] = [scratch(), fixture('cell-runs/calls.ppc32')];
    succeed('operf', ['-g', '-e', 'CYCLES:100000', program], { cwd });
    succeed('opgprof', [], { cwd });
    const { functions } = JSON.parse(succeed('opreport', ['--format=json'], { cwd }).stdout);
    const ours = functions.filter(({ self }) => self[0] > 0).map(({ name, self }) => [name, self[0]]);
    const theirs = Object.entries(flatProfile(program, cwd)).flatMap(([name, [self]]) =>
      self > 0 ? [[name, self]] : [],
    );
    expect(ours.length).toBeGreaterThan(0);
    expect(theirs.sort()).toEqual(ours.sort());
  });
});

test.each([
  [['session:events'], "add 'event:CPU_CLK_UNHALTED count:1000000' or"],
  [['demo', 'libscramble.so'], 'name one of'],
  [['-o', 'demo'], 'would be overwritten'],
])('%j is refused', (args, words) => {
  const before = readFileSync(join(home, 'demo'));
  const { status, stderr } = run('opgprof', ['-o', 'refused.out', ...args], { cwd: home });
  expect([status, stderr]).toEqual([1, expect.stringContaining(words)]);
  expect([existsSync(join(home, 'refused.out')), readFileSync(join(home, 'demo'))]).toEqual([false, before]);
});
