/** The instruction set, and the decoder. */
import { CONTROL } from './control.ts';
import { type Definition, type Instruction, UNITS } from './definition.ts';
import { FLOATING } from './floating.ts';
import { FORMS, registerIn } from './forms.ts';
import { INTEGER } from './integer.ts';
import { SHIFTS } from './shifts.ts';
import { SHUFFLES } from './shuffles.ts';

export const DEFINITIONS: readonly Definition[] = [...INTEGER, ...SHIFTS, ...SHUFFLES, ...FLOATING, ...CONTROL];

/** Stands for every word that is no instruction. */
export const UNDEFINED: Definition = {
  mnemonic: '.long',
  opcode: 0,
  form: FORMS.bare,
  unit: UNITS.oddNoOp,
  service: () => 'illegal',
};

const BY_OPCODE = new Array<Definition>(1 << 11).fill(UNDEFINED);
for (const definition of DEFINITIONS) {
  BY_OPCODE.fill(definition, definition.opcode, definition.opcode + (1 << (11 - definition.form.opcodeBits)));
}

export function decode(word: number, address: number): Instruction {
  const definition = BY_OPCODE[word >>> 21];
  const { form } = definition;
  return {
    definition,
    address,
    word,
    reads: form.reads.map((field) => registerIn(word, form, field)),
    writes: form.writes ? registerIn(word, form, 't') : undefined,
    service: definition.service?.(word),
  };
}
