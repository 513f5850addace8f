import { cpSync, mkdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { unpackOprofileDemo } from '../support/oprofile-demo.ts';
import { lacks, outside, projectRoot, scratch, succeed } from '../support/tools.ts';
import { MACHINES, writeOprofileDirectory } from './oprofile-files.ts';
import { countsBy, stored } from './stored.ts';

const OPROFILES_COUNTS = { square: 342, rotate: 147, scramble: 74 };
const bySymbol = (directory) => countsBy(stored(directory).samples, ({ symbol }) => symbol);

/** The session directory alone, away from the program. */
function separated() {
  const demo = unpackOprofileDemo();
  const data = join(scratch(), 'data');
  cpSync(demo.data, data, { recursive: true });
  return { ...demo, data, output: scratch() };
}

test.each([
  ['--root', 'root'],
  ['--image-path', 'home'],
])('%s names the samples at import, for good, or at report time', (option, place) => {
  const demo = separated();
  const later = scratch();
  expect(succeed('opimport', [demo.data, '-o', later]).stderr).toContain('cannot find /home/demo/demo');
  expect(bySymbol(later)).toEqual({ undefined: 563 });
  expect(succeed('opreport', ['-l', '--session-dir', later, option, demo[place]]).stdout).toMatch(/^342 .* square$/m);

  succeed('opimport', [demo.data, '-o', demo.output, option, demo[place]]);
  rmSync(demo.home, { recursive: true });
  expect(bySymbol(demo.output)).toEqual(OPROFILES_COUNTS);
});

test('a copy with another time gives names, and every report repeats the doubt', () => {
  const { data, root, home, output } = separated();
  utimesSync(join(home, 'demo'), 1e9, 1e9);
  succeed('opimport', [data, '-o', output, '--root', root]);
  expect(bySymbol(output)).toEqual(OPROFILES_COUNTS);
  expect(succeed('opreport', ['-l', '--session-dir', output]).stderr).toContain(
    'could not be shown to be the recorded build',
  );
});

test("an embedded SPU image gets its own name and symbols, and so do OProfile's stack stubs", () => {
  const program = join(projectRoot, 'examples/cell/mandelbrot');
  const host = readFileSync(program);
  const embeddedOffset = host.indexOf('\x7fELF', 1, 'latin1');
  // The first segment of the SPU's ELF holds its entry point.
  const word = (at) => host.readUInt32BE(embeddedOffset + at);
  const entryOffset = word(24) - word(word(28) + 8) + word(word(28) + 4);
  const mtime = Math.floor(statSync(program).mtimeMs / 1000);
  const data = writeOprofileDirectory(scratch(), MACHINES['ppc64, OProfile 0.9.9'], {
    [`{root}${program}/{dep}/{root}${program}/SPU_CYCLES.100000.0.all.all.2`]: {
      cpuType: 43,
      mtime,
      embeddedOffset,
      nodes: [
        [entryOffset, 4],
        [0x1003_ff00, 2],
      ],
    },
  });
  const output = scratch();
  succeed('opimport', [data, '-o', output]);
  expect(countsBy(stored(output).samples, ({ image, symbol }) => `${image.embedded.name} ${symbol}`)).toEqual({
    'mandelbrot.spu _start': 4,
    'mandelbrot.spu __send_to_ppe(stack)': 2,
  });
});

test.skipIf(lacks('as', 'objcopy'))("JIT code is named from the object file that OProfile's agent left", () => {
  const regions = '{root}/bin/java/{dep}/{anon:anon}';
  const data = writeOprofileDirectory(scratch(), MACHINES['x86-64, OProfile 1.4'], {
    [`${regions}/7.0x70000000.0x70010000/CYCLES.100000.0.all.all.all`]: {
      nodes: [
        [0x1008, 3],
        [0x1020, 5],
        [0x9000, 1],
      ],
    },
  });
  const cwd = join(scratch(), 'build');
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'jit.s'), '.text\nfirst: .space 32\nsecond: .space 32\n');
  outside('as', ['jit.s', '-o', 'jit.o'], { cwd });
  outside(
    'objcopy',
    ['--change-section-address', '.text=0x70001000', 'jit.o', join(data, 'samples/current', regions, '7.jo')],
    { cwd },
  );
  succeed('opimport', [data, '-o', cwd]);
  expect(bySymbol(cwd)).toEqual({ first: 3, second: 5, undefined: 1 });
});
