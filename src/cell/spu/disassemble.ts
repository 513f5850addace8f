/** An instruction as GNU objdump writes it. */
import { hex } from '../../base/address.ts';
import type { Instruction } from './instructions/definition.ts';
import { channelIn, FEATURE, type Field, FORMS, registerIn, targetOf } from './instructions/forms.ts';
import { UNDEFINED } from './instructions/table.ts';

export interface Disassembly {
  readonly mnemonic: string;
  readonly operands: string;
  /** What objdump puts after `#`. */
  readonly comment?: string;
}

export type AddressText = (address: number) => string;

function suffixes({ word, definition }: Instruction): string {
  const isSync = definition.mnemonic === 'sync';
  if (!isSync && !definition.branch?.indirect && definition.form !== FORMS.hintIndirect) return '';
  return (
    (word & FEATURE.channelsOrPrefetch ? (isSync ? 'c' : 'p') : '') +
    (word & FEATURE.disableInterrupts ? 'd' : '') +
    (word & FEATURE.enableInterrupts ? 'e' : '')
  );
}

export function disassemble(instruction: Instruction, addressText: AddressText): Disassembly {
  const { word, address, definition } = instruction;
  if (definition === UNDEFINED) return { mnemonic: `.long 0x${hex(word)}`, operands: '' };
  const { form } = definition;
  const immediate = form.immediate?.(word) ?? 0;
  const operands = form.syntax.replace(/\w+|@/g, (operand) => {
    if (operand === 'i') return `${immediate}`;
    if (operand === '@') return immediate === 0 ? '0' : addressText(targetOf(word, form, address));
    if (operand === 'h') return addressText((address + (form.hinted?.(word) ?? 0)) >>> 0);
    if (operand === 'ch' || operand === 'sp') return `$${operand}${channelIn(word)}`;
    return `$${registerIn(word, form, operand as Field)}`;
  });
  const isScale = form === FORMS.toFloat || form === FORMS.toInteger;
  const noted =
    form.target === 'relative' && immediate !== 0 ? address + immediate : form.target || isScale ? 0 : immediate;
  return {
    mnemonic: definition.mnemonic + suffixes(instruction),
    operands,
    comment: noted > 16 ? hex(noted) : undefined,
  };
}
