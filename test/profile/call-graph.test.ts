import fc from 'fast-check';
import { expect, test } from 'vitest';
import { callGraph } from '../../src/profile/call-graph.ts';
import { callTree, walkCallTree } from '../../src/profile/call-tree.ts';
import { makeSession } from '../support/made-session.ts';
import { scratch } from '../support/tools.ts';
import { load } from './load.ts';

const frame = fc.record({ name: fc.constantFrom(...'abcdefghijklmnop'), line: fc.nat(2) });
const sample = fc.record({
  stack: fc.array(frame, { minLength: 1, maxLength: 9 }),
  count: fc.integer({ min: 1, max: 9 }),
  cpu: fc.nat(1),
  truncated: fc.boolean(),
});
const namesOf = ({ stack, truncated }) => [...(truncated ? ['[truncated]'] : []), ...stack.map(({ name }) => name)];

test('the graph has what counting every stack on its own gives', async () => {
  const property = fc.asyncProperty(
    fc.array(sample, { minLength: 1, maxLength: 150, size: 'max' }),
    async (samples) => {
      const home = scratch();
      makeSession(home, samples);
      const profile = await load(home);

      const expected = {};
      for (const sample of samples) {
        const names = namesOf(sample);
        const calls = names.slice(1).flatMap((name, at) => [`${names[at]} calls ${name}`, `${name} from ${names[at]}`]);
        for (const fact of new Set([`in ${names.at(-1)}`, ...names.map((name) => `under ${name}`), ...calls])) {
          expected[`${fact} ${sample.cpu}`] = (expected[`${fact} ${sample.cpu}`] ?? 0) + sample.count;
        }
      }
      const actual = {};
      const note = (fact, counts) => {
        for (const [at, count] of counts.entries()) if (count > 0) actual[`${fact} ${profile.columns[at].cpu}`] = count;
      };
      for (const { symbol, counts, inclusive, callers, callees } of callGraph(profile)) {
        note(`in ${symbol.name}`, counts);
        note(`under ${symbol.name}`, inclusive);
        for (const callee of callees) note(`${symbol.name} calls ${callee.symbol.name}`, callee.counts);
        for (const caller of callers) note(`${symbol.name} from ${caller.symbol.name}`, caller.counts);
      }
      expect(actual).toEqual(expected);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

test('a tree has inlined functions when they are asked for', async () => {
  const home = scratch();
  const inlined = [{ name: 'inner' }, { name: 'outer' }];
  makeSession(home, [
    { stack: [{ name: 'main', line: 1, inlined }, 'leaf'], count: 2 },
    { stack: ['main'], count: 1 },
  ]);
  const profile = await load(home);
  const paths = (options) => {
    const found = [];
    walkCallTree(callTree(profile, profile.samples, options), ({ self, total }, path) =>
      found.push(`${path.map(({ symbol }) => symbol.name).join(';')} ${self}/${total}`),
    );
    return found;
  };
  expect(paths({})).toEqual(['main 1/3', 'main;leaf 2/2']);
  expect(paths({ inlined: true })).toEqual([
    'main 1/3',
    'main;outer 0/2',
    'main;outer;inner 0/2',
    'main;outer;inner;leaf 2/2',
  ]);
});
