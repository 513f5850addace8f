import { expect, test } from 'vitest';
import { succeed } from '../../support/tools.ts';
import { program } from './record.ts';

const ocount = (...args) =>
  succeed('ocount', ['-b', ...args])
    .stdout.split('\n')
    .filter(Boolean)
    .map((line) => line.split(','));
const counts = (rows, name) => rows.filter((row) => row.at(-3) === name).map((row) => Number(row.at(-2)));

test.each(['shares.spu', 'shares.ppc64'])('the breakdown of %s adds up to its cycles and its instructions', (name) => {
  const rows = ocount(program(name));
  const [cycles, instructions, single, dual] = [
    'cycles',
    'instructions',
    'cycles: single issue',
    'cycles: dual issue',
  ].map((label) => counts(rows, label)[0]);
  const uses = rows.filter((row) => row.at(-3).startsWith('cycles: '));
  expect(uses.reduce((sum, row) => sum + Number(row.at(-2)), 0)).toBe(cycles);
  expect(single + 2 * dual).toBe(instructions);
});

test('events are exact on each SPU, and add up without -c', () => {
  const args = ['--spus', '2', '-e', 'str_to_lcl_strg', program('shares.spu')];
  const [first, second] = counts(ocount('-c', ...args), 'str_to_lcl_strg');
  // A store in each turn of the loops, and a few in making frames.
  expect(first - 10_000_000).toBeGreaterThanOrEqual(0);
  expect(first - 10_000_000).toBeLessThan(20);
  expect(second).toBe(first);
  expect(counts(ocount(...args), 'str_to_lcl_strg')).toEqual([2 * first]);
});

test('intervals are of simulated time, and a wait that spans them is one edge', () => {
  const rows = ocount(
    '-i',
    '100',
    '-e',
    'stlld_wait_on_chnl0,stlld_wait_on_chnl0:edges',
    program('actions.spu'),
    'doze',
  );
  expect(counts(rows, 'stlld_wait_on_chnl0').slice(1, 3)).toEqual([320_000_000, 320_000_000]);
  expect(counts(rows, 'stlld_wait_on_chnl0:edges')).toEqual([1, 0, 0, 0]);
});
