/** Builders for families of operations that take consecutive opcodes. */
import { type Code, node, type Operand, plain, typed, type ValueType } from './code.ts';

/** The names in a space-separated list, where `_` skips an opcode. */
type Names<List extends string, Found = never> = List extends `${infer Name} ${infer Rest}`
  ? Names<Rest, Found | Name>
  : Exclude<Found | List, '_'>;

type Family<List extends string, Builder> = Record<Names<List>, Builder>;

/** An opcode above 0xff is its prefix byte followed by one more byte: 0xfd0c is `v128.const`. */
export function opcodeBytes(opcode: number): number[] {
  if (opcode <= 0xff) return [opcode];
  // The second byte is a LEB128.
  return opcode & 0x80 ? [opcode >> 8, opcode & 0xff, 1] : [opcode >> 8, opcode & 0xff];
}

function family<List extends string, Builder>(
  first: number,
  list: List,
  build: (bytes: readonly number[]) => Builder,
): Family<List, Builder> {
  const members = list.split(' ').map((name, index) => [name, build(opcodeBytes(first + index))]);
  return Object.fromEntries(members.filter(([name]) => name !== '_'));
}

export function unary<List extends string>(
  type: ValueType,
  first: number,
  list: List,
): Family<List, (a: Operand) => Code> {
  return family(first, list, (bytes) => (a) => plain(typed(type, a), bytes));
}

export function binary<List extends string>(
  type: ValueType,
  first: number,
  list: List,
  secondType: ValueType = type,
): Family<List, (a: Operand, b: Operand) => Code> {
  return family(
    first,
    list,
    (bytes) => (a, b) => node('plain', typed(type, a), typed(secondType, b), bytes, undefined),
  );
}

// The alignment is only a hint, so every access claims none.
const unaligned = (bytes: readonly number[]): number[] => [...bytes, 0];

export function loads<List extends string>(
  first: number,
  list: List,
): Family<List, (address: Operand, offset?: number) => Code> {
  return family(first, list, (bytes) => {
    const opcode = unaligned(bytes);
    return (address, offset) => node('unsigned', typed('i32', address), undefined, opcode, offset ?? 0);
  });
}

export function stores<List extends string>(
  type: ValueType,
  first: number,
  list: List,
): Family<List, (address: Operand, value: Operand, offset?: number) => Code> {
  return family(first, list, (bytes) => {
    const opcode = unaligned(bytes);
    return (address, value, offset) => node('unsigned', typed('i32', address), typed(type, value), opcode, offset ?? 0);
  });
}

export function extracts<List extends string>(
  first: number,
  list: List,
): Family<List, (vector: Code, lane: number) => Code> {
  return family(first, list, (bytes) => (vector, lane) => plain(vector, [...bytes, lane]));
}

export function replace(type: ValueType, opcode: number): (vector: Code, lane: number, value: Operand) => Code {
  return (vector, lane, value) => plain([vector, typed(type, value)], [...opcodeBytes(opcode), lane]);
}
