import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { FORMAT_VERSION } from '../../src/session/schema.ts';
import { fixture, outside, scratch, succeed } from '../support/tools.ts';

/**
 * Each folder holds sessions as a release stored them, and what that release printed for them. Neither is ever
 * rewritten, unless a result was wrong.
 */
const versions = readdirSync(fixture('sessions'));

test('there is a fixture for every format version', () => {
  expect(versions.map(Number).sort((a, b) => a - b)).toEqual(
    Array.from({ length: FORMAT_VERSION }, (_, index) => index + 1),
  );
});

describe.each(versions)('format %s', (version) => {
  const directory = scratch();
  outside('tar', ['-xzf', fixture('sessions', version, 'sessions.tar.gz'), '--no-same-owner', '-C', directory]);
  const reports = readFileSync(fixture('sessions', version, 'reports.txt'), 'utf8')
    .split(/^\$ opreport /m)
    .slice(1);

  test.each(reports.map((report) => report.split(/\n(.*)/s)))('opreport %s', (args, expected) => {
    expect(succeed('opreport', [...args.split(' '), '--session-dir', directory]).stdout).toBe(expected);
  });

  test('can be added to', () => {
    succeed('opimport', [`${directory}/samples/native`, '--session-dir', directory]);
    const total = () =>
      Number(
        /^ +(\d+) /m.exec(
          succeed('opreport', ['-m', 'all', 'event:PAGE_FAULTS', 'session:native', '--session-dir', directory]).stdout,
        )[1],
      );
    const before = total();
    succeed('opimport', [
      '--append',
      '--force',
      '--session',
      'native',
      `${directory}/samples/current`,
      '--session-dir',
      directory,
    ]);
    expect(total()).toBe(2 * before);
  });
});
