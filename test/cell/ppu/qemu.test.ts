import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { fixture, lacks, scratch } from '../../support/tools.ts';
import { wordsToBytes } from './bare-machine.ts';
import { buildProgram, randomProgram, runOnPpu, runOnQemu, stateOf } from './differential.ts';
import { comparableRows } from './random-code.ts';

const noQemu = lacks('qemu-ppc64', 'qemu-ppc');
const SEED = Number(process.env.PPU_SEED ?? 1);

function expectSameAsQemu(program) {
  const [theirs, ours] = [runOnQemu(program, scratch()), runOnPpu(program)];
  expect(theirs.equals(program.data)).toBe(false);
  if (ours.equals(theirs)) return;
  for (const [index, words] of program.sequences.entries()) {
    expect(stateOf(ours, index), wordsToBytes(words).toString('hex')).toEqual(stateOf(theirs, index));
  }
  expect.unreachable('the records differ outside any register');
}

const some = (rows, count) => (_, random) => Array.from({ length: count }, () => random.among(rows));

describe.each([64, 32])('%i-bit code', (bits) => {
  const rows = comparableRows(bits);

  test.skipIf(noQemu)('each instruction alone does what it does under qemu', () => {
    expectSameAsQemu(randomProgram(bits, SEED, 2 * rows.length, (index) => [rows[index >> 1]]));
  });

  test.skipIf(noQemu)('random sequences do', () => {
    expectSameAsQemu(randomProgram(bits, SEED, 150, some(rows, 40)));
  });

  test.skipIf(noQemu)('and so do loops that run long enough to be translated again', () => {
    const quick = rows.filter(({ mnemonic }) => !/^(bc|mtctr|f|icbi|lsw|stsw)/.test(mnemonic));
    expectSameAsQemu(randomProgram(bits, SEED, 40, some(quick, 10), 12_000));
  });

  // Each line is a sequence and the digest of the state in which qemu 7.2 left it. PPU_RECORD=1 makes them anew.
  test('every instruction gives the results that were recorded from qemu', () => {
    const path = fixture('ppu', `qemu-${bits}.txt`);
    const digest = (output, index) =>
      createHash('sha256')
        .update(JSON.stringify(stateOf(output, index)))
        .digest('hex')
        .slice(0, 12);
    const linesOf = ({ sequences }, output) =>
      sequences.map((words, index) => `${wordsToBytes(words).toString('base64')} ${digest(output, index)}`);
    if (process.env.PPU_RECORD) {
      const groups = Math.ceil(rows.length / 8);
      const fresh = randomProgram(bits, 1, 2 * groups, (index) =>
        rows.filter((_, row) => row % groups === index % groups),
      );
      writeFileSync(path, `${linesOf(fresh, runOnQemu(fresh, scratch())).join('\n')}\n`);
    }
    const recorded = readFileSync(path, 'utf8').trimEnd().split('\n');
    const program = buildProgram(bits, 1, recorded.length, (index) => {
      const bytes = Buffer.from(recorded[index].split(' ')[0], 'base64');
      return Array.from({ length: bytes.length / 4 }, (_, at) => bytes.readUInt32BE(4 * at));
    });
    expect(linesOf(program, runOnPpu(program))).toEqual(recorded);
  });
});
