import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UserError } from '../../src/base/user-error.ts';
import { globMatcher } from '../../src/profile/glob.ts';
import { formatShare } from '../../src/profile/percent.ts';
import { parseSpecifications, TAGS } from '../../src/profile/specification.ts';
import { makeSession } from '../support/made-session.ts';
import { outside, scratch } from '../support/tools.ts';
import { load } from './load.ts';

test('what stands outside the braces applies to both, unless a side has its own', () => {
  expect(parseSpecifications('app session:a cpu:1,0x2 { lib } { session:b,c }'.split(' '))).toEqual([
    { words: ['app', 'lib'], session: ['a'], cpu: [1, 2] },
    { words: ['app'], session: ['b', 'c'], cpu: [1, 2] },
  ]);
});

test.each([[['{session:a}', '{}']], [['{session:a}{}']], [['{ session:a } { }']], [['{session:a', '}', '{ }']]])(
  'braces may touch: %j',
  (words) => {
    expect(parseSpecifications(words)).toEqual([{ session: ['a'] }, {}]);
  },
);

test('commas and braces can be part of a path', () => {
  expect(parseSpecifications(['/srv/{id}', 'a,b', 'image:c\\,d', 'archive:e,f'])).toEqual([
    { words: ['/srv/{id}', 'a,b'], image: ['c,d'], archive: ['e,f'] },
  ]);
});

test('any words at all give a profile or a message', async () => {
  const home = scratch();
  makeSession(home, [{ stack: ['main', 'f'], tid: 3, cpu: 1 }]);
  const pieces = [
    ...TAGS.map((tag) => `${tag}:`),
    ...'{}*?[]!-\\,/.\0 1',
    'all',
    'current',
    'app',
    '0x',
    'x'.repeat(5000),
  ];
  const word = fc.array(fc.oneof(fc.constantFrom(...pieces), fc.string({ unit: 'binary' })), { maxLength: 4 });
  const outcomes = new Set();
  const property = fc.asyncProperty(fc.array(word, { maxLength: 3 }), async (words) => {
    try {
      const [specification] = parseSpecifications(words.map((parts) => parts.join('')));
      await load(home, { specification });
      outcomes.add('profile');
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      outcomes.add('message');
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 2500 });
  expect(outcomes.size).toBe(2);
});

test("patterns match as the shell's do", () => {
  const piece = fc.constantFrom('a', 'b', '/', '*', '?', '[a-b]', '[!a]', '[]a]', '\\*');
  const cases = fc.sample(fc.tuple(fc.string({ unit: piece, maxLength: 4 }), fc.stringMatching(/^[ab/*]{0,4}$/)), {
    seed: 1,
    numRuns: 3000,
  });
  const script = cases.map(([pattern, text]) => `case 'x${text}' in x${pattern}) echo true;; *) echo false;; esac`);
  const verdicts = outside('sh', [], { input: script.join('\n') }).split('\n');
  expect(cases.filter(([pattern, text], at) => String(globMatcher(pattern)(text)) !== verdicts[at])).toEqual([]);
  expect(globMatcher(`${'*a'.repeat(100)}b`)('a'.repeat(4000))).toBe(false);
});

test('shares are rounded as printf rounds them', () => {
  const shares = [
    [1, 128],
    [3, 128],
    [1, 3200],
    [2, 3],
    [999_999, 1_000_000],
  ];
  const exact = shares.map(([count, total]) => ((count / total) * 100).toFixed(60));
  const printed = outside('printf', ['%7.4f\\n', ...exact], { env: { ...process.env, LC_ALL: 'C' } });
  expect(shares.map((share) => `${formatShare(...share)}\n`).join('')).toBe(printed);
  expect([formatShare(1, 1), formatShare(0, 0), formatShare(1, 400_000)]).toEqual(['100.000', '      0', '2.5e-04']);
});
