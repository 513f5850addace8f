import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { expectRefusal } from '../support/native.ts';
import { projectRoot, run, succeed } from '../support/tools.ts';

const { bin, version } = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));

test('every launcher is installed', () =>
  expect(readdirSync(join(projectRoot, 'bin'))).toEqual(Object.keys(bin).sort()));

describe.each(Object.keys(bin))('%s', (tool) => {
  test('has --version, --usage and --help, and its page tells of every option', () => {
    expect(succeed(tool, ['-v']).stdout).toBe(`${tool}: opkit ${version}\n`);
    expect(succeed(tool, ['--usa']).stdout).toMatch(new RegExp(`^Usage: ${tool} `));
    const options = succeed(tool, ['--help']).stdout.match(/(?<=^ {2}(-., )?)--[a-z-]+/gm);
    const page = readFileSync(join(projectRoot, 'docs', `${tool}.md`), 'utf8');
    const shared = readFileSync(join(projectRoot, 'docs/profile-specification.md'), 'utf8');
    expect(options).toContain('--help');
    expect(
      options.filter((option) => !/^--(help|usage|version)$/.test(option) && !(page + shared).includes(option)),
    ).toEqual([]);
  });

  test('refuses an unknown option, whose control characters stay text', () => {
    expectRefusal(run(tool, ['--zz\x1b[2J']), /unknown option '--zz\\x1b\[2J'/);
  });
});
