import fc from 'fast-check';
import koffi from 'koffi';
import { expect, test } from 'vitest';
import { VariableArguments } from '../../../src/cell/launcher/library-call.ts';
import { LocalStore } from '../../../src/cell/launcher/local-store.ts';
import { formatText } from '../../../src/cell/launcher/stdio/printf.ts';
import { charactersOf, scanText } from '../../../src/cell/launcher/stdio/scanf.ts';

// The judge is the host's C library, which is what served these calls on a real Cell.
const libc = koffi.load(null);
const snprintf = libc.func('int snprintf(void *, size_t, const char *, ...)');
const sscanf = libc.func('int sscanf(const char *, const char *, ...)');

const ARGUMENTS = 0x100;
const OBJECTS = 0x1000;

function hostFormat(format, type, value) {
  const text = Buffer.alloc(1024);
  return text.toString('latin1', 0, snprintf(text, text.length, format, type, value));
}

function spuFormat(format, ...writers) {
  const store = new LocalStore(new Uint8Array(0x40000));
  store.putString(OBJECTS, 'some text');
  for (const [index, write] of writers.entries()) write(store.bytes(ARGUMENTS + 16 * index, 16));
  return formatText(format, new VariableArguments(store, ARGUMENTS, 0), store);
}

const word = (value) => (bytes) => bytes.writeInt32BE(value);
const directive = (conversions) =>
  fc
    .tuple(
      fc.subarray([...'-+ #0']),
      fc.constantFrom('', '1', '9', '30'),
      fc.constantFrom('', '.', '.0', '.1', '.3', '.17', '.40'),
      fc.constantFrom(...conversions),
    )
    .map(([flags, width, precision, conversion]) => `<%${flags.join('')}${width}${precision}${conversion}>`);
const check = (...args) => fc.assert(fc.property(...args), { seed: 99, numRuns: 3000 });

test('printf of integers', () => {
  check(directive(['d', 'i', 'u', 'o', 'x', 'X', 'hd', 'hhu', 'hx']), fc.integer(), (format, value) => {
    expect(spuFormat(format, word(value))).toBe(hostFormat(format, 'int', value));
  });
  check(directive(['lld', 'llu', 'llx']), fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }), (format, value) => {
    expect(spuFormat(format, (bytes) => bytes.writeBigInt64BE(value))).toBe(hostFormat(format, 'int64_t', value));
  });
});

test('printf of doubles', () => {
  const ties = fc.integer({ min: -4000, max: 4000 }).map((sixteenths) => sixteenths / 16);
  const powers = fc.integer({ min: -30, max: 30 }).map((power) => Number(`1e${power}`));
  check(directive([...'fFeEgGaA']), fc.oneof(fc.double({ noNaN: true }), ties, powers), (format, value) => {
    expect(spuFormat(format, (bytes) => bytes.writeDoubleBE(value))).toBe(hostFormat(format, 'double', value));
  });
});

test('printf of strings, characters and pointers, with widths as arguments', () => {
  const values = [-8, 4, OBJECTS, 65, 0x1234, 0].map(word);
  expect(spuFormat('%*.*s|%3c|%p|%s|100%%', ...values)).toBe('some    |  A|0x1234|(null)|100%');
});

test("arguments beyond the registers lie above the caller's chain and link", () => {
  const store = new LocalStore(new Uint8Array(0x40000));
  for (const slot of [0, 1, 2, 3]) store.putWords(ARGUMENTS + 16 * slot, [slot]);
  expect(formatText('%d %d', new VariableArguments(store, ARGUMENTS, ARGUMENTS + 16), store)).toBe('0 3');
});

test.each([
  ['  -12 0x1F 017 ff', '%d %i %i %x', [4, 4, 4, 4]],
  ['123456 70000', '%2d%*1d%d %hd', [4, 4, 2]],
  ['-9000000000', '%lld', [8]],
  ['1.5e3 -.25 0x1.8p1 inf', '%f %lf %lf %f', [4, 8, 8, 4]],
  ['key=some value;x', '%[a-z]=%[^;];%c', [0, 0, 0]],
  ['one two', '%2s%s%n', [0, 0, 4]],
  ['50% done', '%d%% %s', [4, 0]],
  ['7,8', '%d;%d', [4, 4]],
  ['abc', '%d', [4]],
  ['   ', '%d', [4]],
  ['5', '%d %d', [4, 4]],
])('scanf of "%s"', (text, format, sizes) => {
  const objects = sizes.map((size) => Buffer.alloc(size || 16));
  const expected = sscanf(text, format, ...objects.flatMap((object) => ['void *', object]));
  const store = new LocalStore(new Uint8Array(0x40000));
  for (const index of sizes.keys()) store.putWords(ARGUMENTS + 16 * index, [OBJECTS + 16 * index]);

  expect(scanText(charactersOf(text), format, new VariableArguments(store, ARGUMENTS, 0), store).next().value).toBe(
    expected,
  );
  expect(sizes.map((size, index) => store.bytes(OBJECTS + 16 * index, size || 16))).toEqual(
    objects.map((object, index) => (sizes[index] ? object.reverse() : object)),
  );
});
