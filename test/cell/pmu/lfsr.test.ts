import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cyclesUntilCapture, initialValue } from '../../../src/cell/pmu/lfsr.ts';

function stepsToAllOnes(start) {
  let steps = 0;
  let value = start;
  do {
    const feedback = ((value >> 23) & 1) ^ ((value >> 22) & 1) ^ ((value >> 17) & 1) ^ (value & 1);
    value = (value >> 1) | (feedback << 23);
    steps++;
  } while (value !== 0xffffff);
  return steps;
}

test.each([
  [1, 0xfffffe],
  [24, 0x00007d],
  [60_000, 0x135101],
  [65_535, 0x3eb952],
  [65_536, 0x7d72a5],
  [100_000, 0xbe054e],
  [500_000, 0xfc47c7],
  [1_000_000, 0x3838b0],
  [3_200_000, 0x0cb517],
  [10_000_000, 0x36520c],
  [16_777_214, 0x7fffff],
  [16_777_215, 0xffffff],
])('a period of %i starts from %i', (period, value) => {
  expect(initialValue(period)).toBe(value);
  expect(cyclesUntilCapture(value)).toBe(period);
});

test("it agrees with the table in the Linux driver's first version", () => {
  const entries = [0, 1, 2, 255].map((entry) => initialValue(2 ** 24 - 1 - 65536 * entry));
  expect(entries).toEqual([16777215, 3797240, 13519805, 4110674]);
});

test('jumping agrees with plain stepping, both ways', () => {
  const agrees = (number) => {
    expect(stepsToAllOnes(initialValue(number))).toBe(number);
    expect(cyclesUntilCapture(number)).toBe(stepsToAllOnes(number));
  };
  fc.assert(fc.property(fc.integer({ min: 1, max: 2 ** 24 - 1 }), agrees), { seed: 24, numRuns: 30 });
});
