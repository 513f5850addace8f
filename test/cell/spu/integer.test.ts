/** Each integer instruction against its definition, restated on big integers in the manual's left-to-right order. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { evaluator, join, split } from './rig.ts';

const evaluate = evaluator();
const signed = BigInt.asIntN;
const all = (truth) => (truth ? -1n : 0n);
const each = (bits, operation) => (inputs) => {
  const [a, b, c, t] = [inputs.a, inputs.b, inputs.c, inputs.t].map((value) => split(value, bits));
  return join(a.map((_, lane) => operation(a[lane], b[lane], c[lane], t[lane])));
};
const word0 = (value) => value >> 96n;
const low = (word) => word & 0xffffn;
const rotate = (bits, value, count) => (value << count) | (value >> (BigInt(bits) - count));
const ones = (value) => value.toString(2).replaceAll('0', '').length;
const byteSum = (word) => split(word, 8).reduce((sum, byte) => sum + byte);
const gather =
  (bits) =>
  ({ a }) =>
    split(a, bits).reduce((found, lane) => (found << 1n) | (lane & 1n), 0n) << 96n;
const mask =
  (count) =>
  ({ a }) =>
    join(Array.from({ length: count }, (_, lane) => -((word0(a) >> BigInt(count - 1 - lane)) & 1n)));
const insert =
  (pattern) =>
  ({ a, b }) => {
    const bytes = Array.from({ length: 16 }, (_, index) => 0x10 + index);
    return join(bytes.toSpliced(Number((word0(a) + word0(b)) & 15n) & -pattern.length, pattern.length, ...pattern));
  };
const shifts = (bits) => {
  const range = BigInt(2 * bits - 1);
  return [
    each(bits, (a, b) => rotate(bits, a, b % BigInt(bits))),
    each(bits, (a, b) => a >> (-b & range)),
    each(bits, (a, b) => signed(bits, a) >> (-b & range)),
    each(bits, (a, b) => a << (b & range)),
  ];
};
const sized = (stem, operation) => ({
  [stem]: each(32, (a, b) => operation(32, a, b)),
  [`${stem}h`]: each(16, (a, b) => operation(16, a, b)),
  [`${stem}b`]: each(8, (a, b) => operation(8, a, b)),
});
const named = (names, values) => Object.fromEntries(names.split(' ').map((name, index) => [name, values[index]]));

const UNARY = {
  clz: each(32, (a) => Math.clz32(Number(a))),
  cntb: each(8, ones),
  xsbh: each(16, (a) => signed(8, a)),
  xshw: each(32, (a) => signed(16, a)),
  xswd: each(64, (a) => signed(32, a)),
  orx: ({ a }) => split(a, 32).reduce((found, word) => found | word) << 96n,
  ...named('gb gbh gbb', [32, 16, 8].map(gather)),
  ...named('fsm fsmh fsmb', [4, 8, 16].map(mask)),
};

const BINARY = {
  a: each(32, (a, b) => a + b),
  ah: each(16, (a, b) => a + b),
  sf: each(32, (a, b) => b - a),
  sfh: each(16, (a, b) => b - a),
  cg: each(32, (a, b) => (a + b) >> 32n),
  bg: each(32, (a, b) => b >= a),
  addx: each(32, (a, b, _, t) => a + b + (t & 1n)),
  sfx: each(32, (a, b, _, t) => b - a - 1n + (t & 1n)),
  cgx: each(32, (a, b, _, t) => (a + b + (t & 1n)) >> 32n),
  bgx: each(32, (a, b, _, t) => (t & 1n ? b >= a : b > a)),
  and: ({ a, b }) => a & b,
  andc: ({ a, b }) => a & ~b,
  nand: ({ a, b }) => ~(a & b),
  or: ({ a, b }) => a | b,
  orc: ({ a, b }) => a | ~b,
  nor: ({ a, b }) => ~(a | b),
  xor: ({ a, b }) => a ^ b,
  eqv: ({ a, b }) => ~(a ^ b),
  ...sized('ceq', (_, a, b) => all(a === b)),
  ...sized('cgt', (bits, a, b) => all(signed(bits, a) > signed(bits, b))),
  ...sized('clgt', (_, a, b) => all(a > b)),
  avgb: each(8, (a, b) => (a + b + 1n) / 2n),
  absdb: each(8, (a, b) => (a > b ? a - b : b - a)),
  sumb: each(32, (a, b) => (byteSum(b) << 16n) | byteSum(a)),
  mpy: each(32, (a, b) => signed(16, a) * signed(16, b)),
  mpys: each(32, (a, b) => (signed(16, a) * signed(16, b)) >> 16n),
  mpyu: each(32, (a, b) => low(a) * low(b)),
  mpyh: each(32, (a, b) => ((a >> 16n) * low(b)) << 16n),
  mpyhh: each(32, (a, b) => signed(16, a >> 16n) * signed(16, b >> 16n)),
  mpyhha: each(32, (a, b, _, t) => signed(16, a >> 16n) * signed(16, b >> 16n) + t),
  mpyhhu: each(32, (a, b) => (a >> 16n) * (b >> 16n)),
  mpyhhau: each(32, (a, b, _, t) => (a >> 16n) * (b >> 16n) + t),
  ...named('rot rotm rotma shl roth rothm rotmah shlh', [...shifts(32), ...shifts(16)]),
  rotqbi: ({ a, b }) => rotate(128, a, word0(b) & 7n),
  rotqby: ({ a, b }) => rotate(128, a, 8n * (word0(b) & 15n)),
  rotqbybi: ({ a, b }) => rotate(128, a, word0(b) & 0x78n),
  shlqbi: ({ a, b }) => a << (word0(b) & 7n),
  shlqby: ({ a, b }) => a << (8n * (word0(b) & 31n)),
  shlqbybi: ({ a, b }) => a << (word0(b) & 0xf8n),
  rotqmbi: ({ a, b }) => a >> (-word0(b) & 7n),
  rotqmby: ({ a, b }) => a >> (8n * (-word0(b) & 31n)),
  rotqmbybi: ({ a, b }) => a >> (8n * (-(word0(b) >> 3n) & 31n)),
  ...named('cbx chx cwx cdx', [[3], [2, 3], [0, 1, 2, 3], [0, 1, 2, 3, 4, 5, 6, 7]].map(insert)),
};

const TERNARY = {
  selb: ({ a, b, c }) => (b & c) | (a & ~c),
  mpya: each(32, (a, b, c) => signed(16, a) * signed(16, b) + c),
  shufb: ({ a, b, c }) => {
    const bytes = [...split(a, 8), ...split(b, 8)];
    return join(split(c, 8).map((at) => (at >= 0xe0 ? 0x80 : at >= 0xc0 ? 0xff : at >= 0x80 ? 0 : bytes[at & 31n])));
  },
};

/** Lane width, then the instructions that act as if RB held their immediate in each lane. */
const IMMEDIATE = [
  [32, 'ai sfi andi ori xori ceqi cgti clgti mpyi mpyui roti rotmi rotmai shli'],
  [32, 'rotqbii rotqbyi shlqbii shlqbyi rotqmbii rotqmbyi cbd chd cwd cdd'],
  [16, 'ahi sfhi andhi orhi xorhi ceqhi cgthi clgthi rothi rothmi rotmahi shlhi'],
  [8, 'andbi orbi xorbi ceqbi cgtbi clgtbi'],
].flatMap(([bits, names]) => names.split(' ').map((name) => [name, bits]));

const word = fc.oneof(
  fc.integer(),
  fc.integer({ min: -70, max: 70 }),
  fc.constantFrom(0, -1, 0x7fffffff, -0x80000000, 0x80008000, 0xffff),
);
const vector = fc.oneof(
  fc.array(word, { minLength: 4, maxLength: 4 }).map(join),
  fc.array(fc.noBias(fc.nat(255)), { minLength: 16, maxLength: 16 }).map(join),
);
const inputs = fc.record({ a: vector, b: vector, c: vector, t: vector });
function agrees(instruction, given, expected) {
  expect(evaluate(instruction, given).result.toString(16), instruction).toBe(
    BigInt.asUintN(128, expected).toString(16),
  );
}

for (const [operands, definitions] of [
  ['$4', UNARY],
  ['$4,$5', BINARY],
  ['$4,$5,$6', TERNARY],
]) {
  test.each(Object.entries(definitions))('%s', (name, definition) => {
    fc.assert(
      fc.property(inputs, (given) => agrees(`${name} $3,${operands}`, given, definition(given))),
      { seed: 1, numRuns: 80 },
    );
  });
}

test.each(IMMEDIATE)('%s', (name, bits) => {
  const inserts = /^c.d$/.test(name);
  const definition = BINARY[name.replace(/d$/, 'x')] ?? BINARY[name.slice(0, -1)] ?? BINARY[name.slice(0, -2)];
  const values =
    inserts || /^(rot|shl)/.test(name)
      ? [-64, -33, -32, -17, -16, -15, -3, 0, 1, 15, 16, 31, 32]
      : [-512, -1, 0, 129, 511];
  const samples = fc.sample(inputs, { seed: 2, numRuns: 8 });
  for (const value of values) {
    const instruction = inserts ? `${name} $3,${value}($4)` : `${name} $3,$4,${value}`;
    const b = join(new Array(128 / bits).fill(value));
    for (const given of [...samples, { ...samples[0], a: b }]) agrees(instruction, given, definition({ ...given, b }));
  }
});

test.each([
  ['il $3,-2', 0xfffffffe_fffffffe_fffffffe_fffffffen],
  ['ilh $3,0x8001', 0x80018001_80018001_80018001_80018001n],
  ['ilhu $3,0x8001', 0x80010000_80010000_80010000_80010000n],
  ['ila $3,0x3fff0', 0x0003fff0_0003fff0_0003fff0_0003fff0n],
  ['iohl $3,0x8001', 0x00008001_00008001_00008001_00108003n],
  ['fsmbi $3,0xc401', 0xffff0000_00ff0000_00000000_000000ffn],
  ['mfspr $3,$sp1', 0n],
])('%s', (instruction, expected) => agrees(instruction, { t: 0x100002n }, expected));
