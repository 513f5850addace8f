import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { UserError } from '../../src/base/user-error.ts';
import { ImageFiles } from '../../src/naming/image-files.ts';
import { findSources } from '../../src/opimport/find-sources.ts';
import { convert } from '../../src/opimport/staging.ts';
import { UnusableSessionError } from '../../src/session/database.ts';
import { SessionDirectory } from '../../src/session/session-directory.ts';
import { mutants } from '../support/mutants.ts';
import { unpackOprofileDemo } from '../support/oprofile-demo.ts';
import { scratch } from '../support/tools.ts';
import { MACHINES, sampleFile, writeOprofileDirectory } from './oprofile-files.ts';
import { compressed, DEMO, endOfRound, fork, kernelSymbol, lost, mmap, perfData, sample } from './perf-files.ts';

const { root, data } = unpackOprofileDemo();
const quiet = () => {};
const context = { files: new ImageFiles({ root }), notice: quiet, trace: quiet, progress: quiet };

/** Imports `source` with each mutant in the place of `path`. Each is either imported or refused in the user's terms. */
function expectSurvival(source, path, regions) {
  const original = readFileSync(path);
  const output = scratch();
  const outcomes = { imported: 0, refused: 0 };
  for (const mutant of mutants(original, regions)) {
    writeFileSync(path, mutant);
    const directory = new SessionDirectory(output, quiet);
    try {
      for (const session of findSources(source, {}, context)) convert(session, directory, context);
      outcomes.imported++;
    } catch (error) {
      // The session that was being written is ours, and bad input must never be taken for damage to it.
      if (!(error instanceof UserError) || error instanceof UnusableSessionError) throw error;
      outcomes.refused++;
    } finally {
      directory.release();
    }
  }
  writeFileSync(path, original);
  expect(Math.min(outcomes.imported, outcomes.refused)).toBeGreaterThan(0);
}

test('damaged perf.data files', () => {
  const [base, text] = [0x40_0000, -0x7f00_0000];
  const records = [
    mmap(0, -1, text, 0x100_0000, text, '[kernel.kallsyms]_text'),
    mmap(0, -1, -0x3f00_0000, 0x1000, 0, '[module]'),
    kernelSymbol(1, -0x3e00_0000, 64, 'bpf_prog'),
    mmap(2, 7, base, 0x2000, 0, DEMO.path),
    mmap(3, 7, 0x10000, 0x1000, 0, '//anon'),
    fork(4, 8, 7),
    endOfRound(),
    ...[base + DEMO.square, 0x10010, text + 64, -0x3f00_0000, -0x3e00_0000].map((address, index) =>
      sample(5, 8, address, { callers: [base + DEMO.parent + 9], event: index % 2 }),
    ),
    lost(6, 3),
  ];
  const events = [0, 2].map((config) => ({ type: 1, config, name: 'event' }));
  const path = join(scratch(), 'perf.data');
  const bytes = perfData(records, { events, buildIds: DEMO.buildIds });
  writeFileSync(path, bytes);
  const regions = [bytes, ...records].map((part) => ({ offset: bytes.indexOf(part), size: part.length }));
  expectSurvival(path, path, [...regions, ...Array(8).fill(regions[0]), { offset: 120, size: 288 }]);
});

test('damaged compressed records', () => {
  const records = Buffer.concat(compressed([mmap(2, 7, 0x1000, 0x2000, 0, DEMO.path), sample(5, 7, 0x2000)]));
  const path = join(scratch(), 'perf.data');
  const bytes = perfData([records]);
  writeFileSync(path, bytes);
  expectSurvival(path, path, [{ offset: bytes.indexOf(records), size: records.length }]);
});

test("damaged sample files of OProfile's", () => {
  const session = join(data, 'samples/current');
  const calls = '{root}/home/demo/demo/{dep}/{root}/home/demo/demo/{cg}/{root}/home/demo/demo';
  expectSurvival(session, join(session, calls, 'CPU_CLK_UNHALTED.1000000.0.all.all.all'), [{ offset: 0, size: 240 }]);

  const name = '{root}/home/demo/demo/{dep}/{root}/home/demo/demo/SPU_CYCLES.100000.0.all.all.3';
  const [machine, file] = [MACHINES['ppc32, OProfile 0.9.7'], { embeddedOffset: 128, nodes: [[0x180, 9]] }];
  const directory = writeOprofileDirectory(scratch(), machine, { [name]: file });
  const used = sampleFile(machine, file).findLastIndex(Boolean) + 1;
  expectSurvival(directory, join(directory, 'samples/current', name), [{ offset: 0, size: used }]);
});

test('damaged abi files', () => {
  expectSurvival(join(data, 'samples/previous'), join(data, 'abi'));
});
