import { ARITHMETIC } from './arithmetic.ts';
import { PPU_CONTROL } from './control.ts';
import { FLOATING_POINT } from './float.ts';
import type { PpuInstruction } from './instruction.ts';
import { LOADS_AND_STORES } from './load-store.ts';
import { LOGICAL } from './logical.ts';
import { VECTOR_FLOATING_POINT } from './vector-float.ts';
import { VECTOR_INTEGER } from './vector-integer.ts';
import { VECTOR_MEMORY } from './vector-memory.ts';
import { VECTOR_PERMUTES } from './vector-permute.ts';

/**
 * PowerPC 2.02 with VMX: IBM's SDK 3.0 Programming Tutorial, "The PowerPC Processor Element".
 * "Book I" in this folder is IBM's PowerPC User Instruction Set Architecture. Its sections are cited by title, since
 * their numbers differ between versions.
 * Where two rows match one word, the earlier is meant.
 */
export const INSTRUCTIONS: readonly PpuInstruction[] = [
  ...ARITHMETIC,
  ...LOGICAL,
  ...LOADS_AND_STORES,
  ...PPU_CONTROL,
  ...FLOATING_POINT,
  ...VECTOR_INTEGER,
  ...VECTOR_PERMUTES,
  ...VECTOR_FLOATING_POINT,
  ...VECTOR_MEMORY,
];

const BY_OPCODE = Array.from({ length: 64 }, (): PpuInstruction[] => []);
for (const row of INSTRUCTIONS) BY_OPCODE[row.encoding >>> 26].push(row);

export function decodePpu(word: number): PpuInstruction | undefined {
  const rows = BY_OPCODE[word >>> 26];
  for (let index = 0; index < rows.length; index++) {
    if ((word & rows[index].mask) === rows[index].encoding) return rows[index];
  }
  return undefined;
}
