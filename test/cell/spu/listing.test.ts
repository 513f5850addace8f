import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { listSpuCode } from '../../../src/cell/spu/listing.ts';
import { lacks, outside, scratch } from '../../support/tools.ts';
import { assemble } from './assembler.ts';

/** Every 11-bit opcode, with its other bits clear, set, and in 30 scattered patterns. */
const words = Buffer.alloc(2048 * 32 * 4);
for (let index = 0; index < 2048 * 32; index++) {
  const rest = index < 2048 ? 0 : index < 4096 ? -1 : Math.imul(index ^ (index >> 7), 0x9e3779b1) >>> 11;
  words.writeInt32BE((index << 21) | (rest & 0x1fffff), 4 * index);
}

const ourLines = () =>
  listSpuCode(words, 0, (address) => `0x${address.toString(16)}`).map(({ mnemonic, operands, comment }) =>
    [mnemonic, operands, comment && `# ${comment}`].filter(Boolean).join('\t'),
  );
const digest = (lines) => createHash('sha256').update(lines.join('\n')).digest('hex');
/** Of what spu-elf-objdump 2.40 prints for `words`. */
const OBJDUMP_DIGEST = 'c58b425c0a6775501be4817dd684e988e67df0964b86f350e95e402dd9448215';

test("the text of every opcode is objdump's, as recorded", () => expect(digest(ourLines())).toBe(OBJDUMP_DIGEST));

test.skipIf(lacks('spu-elf-objdump'))("the text of every opcode is objdump's", () => {
  const path = join(scratch(), 'words');
  writeFileSync(path, words);
  const output = outside('spu-elf-objdump', ['-D', '-z', '-b', 'binary', '-m', 'spu:256K', '--no-show-raw-insn', path]);
  const theirs = [...output.matchAll(/^ *[0-9a-f]+:\t(.*)$/gm)].map((match) => match[1]);
  const ours = ourLines();
  expect(theirs.flatMap((line, index) => (line === ours[index] ? [] : [[line, ours[index]]])).slice(0, 9)).toEqual([]);
  expect(digest(theirs)).toBe(OBJDUMP_DIGEST);
});

test('a listing says which instructions pair, and what the others wait for', () => {
  const { bytes } = assemble('ai $4,$4,16; lqd $3,0($5); dfa $6,$3,$3; lnop; bi $0; ai $7,$6,1; .long 0x00a00000');
  expect(listSpuCode(bytes, 0x100).map(({ pipe, paired, wait, waitsFor }) => [pipe, paired, wait, waitsFor])).toEqual([
    ['even', true, 0, undefined],
    ['odd', true, 0, undefined],
    ['even', false, 5, '$3'],
    ['odd', false, 6, 'double precision'],
    ['odd', false, 0, undefined],
    ['even', false, 0, undefined],
    [undefined, false, 0, undefined],
  ]);
});
