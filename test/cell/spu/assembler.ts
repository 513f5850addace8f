/** Just enough of an assembler for tests. Opcodes come from our table, which listing.test.ts checks against objdump. */
import { FORMS } from '../../../src/cell/spu/instructions/forms.ts';
import { DEFINITIONS } from '../../../src/cell/spu/instructions/table.ts';

const byMnemonic = new Map(DEFINITIONS.map((definition) => [definition.mnemonic, definition]));
const FEATURES = { p: 1 << 20, d: 1 << 19, e: 1 << 18 };

function immediateBits(form, value) {
  if (form === FORMS.toInteger) return (173 - value) << 14;
  if (form === FORMS.toFloat) return (155 - value) << 14;
  if (form === FORMS.loadOffset || form === FORMS.storeOffset) return ((value >> 4) & 0x3ff) << 14;
  const [bits, shift] = { 11: [7, 14], 8: [10, 14], 9: [16, 7], 7: [18, 7] }[form.opcodeBits];
  return (value & ((1 << bits) - 1)) << shift;
}

function operandBits(form, kind, value, address) {
  if (kind === 'i') return immediateBits(form, value);
  if (kind === '@') return (((value - (form.target === 'relative' ? address : 0)) >> 2) & 0xffff) << 7;
  if (kind === 'h') {
    const distance = (value - address) >> 2;
    return (distance & 0x7f) | (((distance >> 7) & 3) << (form === FORMS.hintIndirect ? 14 : 23));
  }
  return value << { t: form === FORMS.rrr ? 21 : 0, a: 7, b: 14, c: 0, ch: 7, sp: 7 }[kind];
}

function encode(statement, address, labels) {
  const [name, ...operands] = statement.split(/[\s,()]+/).filter(Boolean);
  const values = operands.map((operand) => labels[operand] ?? Number(operand.replace(/^\$(ch|sp)?/, '')));
  if (values.some(Number.isNaN)) throw new Error(`cannot assemble "${statement}"`);
  if (name === '.long' || name === 'stop') return values[0] ?? 0;
  const { opcode, form } = byMnemonic.get(name) ?? byMnemonic.get(name.slice(0, -1));
  const kinds = form.syntax.match(/\w+|@/g) ?? [];
  const start = (opcode << 21) | (byMnemonic.has(name) ? 0 : FEATURES[name.at(-1)]);
  return values.reduce((word, value, index) => word | operandBits(form, kinds[index], value, address), start);
}

/** Statements are separated by semicolons or line ends, and may start with `label:`. */
export function assemble(source, origin = 0) {
  const labels = {};
  const statements = [];
  for (const line of source.split(/[;\n]/)) {
    const [, label, statement] = /^\s*(?:(\w+):)?\s*(.*?)\s*$/.exec(line);
    if (label) labels[label] = origin + 4 * statements.length;
    if (statement) statements.push(statement);
  }
  const bytes = Buffer.alloc(4 * statements.length);
  for (const [index, statement] of statements.entries()) {
    bytes.writeUInt32BE(encode(statement, origin + 4 * index, labels) >>> 0, 4 * index);
  }
  return { bytes, labels };
}
