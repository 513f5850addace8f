import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { disassemblePowerPc } from '../../../src/cell/ppu/disassemble.ts';
import { INSTRUCTIONS } from '../../../src/cell/ppu/isa/table.ts';
import { lacks, outside, scratch } from '../../support/tools.ts';
import { wordsToBytes } from './bare-machine.ts';
import { seeded } from './random-code.ts';

const OBJDUMP = 'powerpc64-linux-gnu-objdump';
const START = 0x1000_0000;
const textOf = ({ mnemonic, operands }) => `${mnemonic} ${operands}`.trim();

test('lists code with the extended mnemonics, and says where a branch goes', () => {
  const words = [0x7c08_02a6, 0xf821_ff81, 0x3920_03e8, 0x7949_0fa4, 0x2fa9_0000, 0x41fe_fff0, 0x4e80_0020, 0];
  const listing = disassemblePowerPc(wordsToBytes(words), START);
  expect(listing.map(textOf)).toEqual([
    'mflr r0',
    'stdu r1,-128(r1)',
    'li r9,1000',
    'sldi r9,r10,1',
    'cmpdi cr7,r9,0',
    'beq+ cr7,10000004',
    'blr',
    '.long 0x0',
  ]);
  expect(listing.filter(({ target }) => target !== undefined)).toMatchObject([
    { address: START + 20, target: START + 4 },
  ]);
});

test.skipIf(lacks(OBJDUMP))("every instruction reads as it does in objdump's Cell dialect", () => {
  const random = seeded(1);
  // Extended mnemonics turn on fields that are zero, full or equal.
  const tellingField = (word, shift) =>
    (word & ~(31 << shift)) |
    (random.among([0, 31, (word >> 21) & 31, random.below(32), 1 << random.below(5)]) << shift);
  // objdump has names for the privileged registers.
  const rows = INSTRUCTIONS.filter(({ mnemonic }) => !/^m[ft]spr/.test(mnemonic));
  const cases = rows.flatMap((row) =>
    Array.from({ length: 60 }, () => ({
      row,
      word: row.encoding | ([21, 16, 11, 6, 1].reduce(tellingField, random.word()) & ~row.mask),
    })),
  );
  const bytes = wordsToBytes(cases.map(({ word }) => word));
  const path = join(scratch(), 'code');
  writeFileSync(path, bytes);
  const theirs = outside(OBJDUMP, [
    '-Dz',
    '-bbinary',
    '-mpowerpc:common64',
    '-EB',
    '-Mcell',
    `--adjust-vma=${START}`,
    path,
  ])
    .match(/^ *[0-9a-f]+:\t.*/gm)
    .map((line) => line.split('\t')[2].replace(/ +/, ' ').replace('0x', '').trim());

  // objdump refuses the invalid forms of an instruction, which are listed here by their fields.
  const compared = disassemblePowerPc(bytes, START)
    .map((listed, index) => ({ ours: textOf(listed), theirs: theirs[index], row: cases[index].row }))
    .filter((pair) => !pair.theirs.startsWith('.long'));
  expect(compared.filter((pair) => pair.ours !== pair.theirs)).toEqual([]);
  const judged = new Set(compared.map(({ row }) => row.mnemonic));
  expect(rows.map(({ mnemonic }) => mnemonic).filter((mnemonic) => !judged.has(mnemonic))).toEqual(['popcntb', 'isel']);
});
