import { readdirSync, readFileSync } from 'node:fs';
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { expandAbbreviations } from '../../src/cli/abbreviations.ts';
import { releaseOf } from '../../src/cli/released-options.ts';
import { fixture, succeed } from '../support/tools.ts';

/** Each option of a `--usage` text, as `-p|--pid <pid>`. */
const optionsIn = (usage) =>
  usage
    .slice(usage.indexOf('\n'))
    .replace(/\s+/g, ' ')
    .match(/(?<=\[)-[^\]]+/g);
const longOf = (option) => /--[\w-]+/.exec(option)[0];

function commandWith(tool, longOptions) {
  return longOptions.reduce((command, long) => command.option(long), new Command(tool).helpOption(false));
}

const released = readdirSync(fixture('releases')).flatMap((release) =>
  readdirSync(fixture('releases', release)).map((file) => [file.replace('.usage', ''), release]),
);

test.each(released)('%s keeps the options of release %s, shortened ones too', (tool, release) => {
  const before = optionsIn(readFileSync(fixture('releases', release, `${tool}.usage`), 'utf8'));
  const now = optionsIn(succeed(tool, ['--usage']).stdout);
  const spelling = (option) => option.split(' ')[0];
  expect(now.map(spelling)).toEqual(expect.arrayContaining(before.map(spelling)));

  const command = commandWith(tool, now.map(longOf));
  const longs = before.map(longOf);
  for (const long of longs) {
    for (let length = 3; length <= long.length; length++) {
      const typed = long.slice(0, length);
      const didWork = longs.filter((other) => other.startsWith(typed)).length === 1;
      if (didWork) expect(expandAbbreviations([typed], command, false), typed).toEqual([long]);
    }
  }
});

test.each(released)('%s knows which of its options release %s had', (tool, release) => {
  const longs = optionsIn(readFileSync(fixture('releases', release, `${tool}.usage`), 'utf8')).map(longOf);
  expect(longs.filter((long) => releaseOf(tool, long) >= Number(release))).toEqual([]);
});

test('a new option can be shortened where no released one is in its way', () => {
  const command = commandWith('operf', ['--events', '--every', '--ever-after']);
  expect(expandAbbreviations(['--eve', '--every', '--ever-'], command, false)).toEqual([
    '--events',
    '--every',
    '--ever-after',
  ]);
  expect(() => expandAbbreviations(['--ever'], command, false)).toThrow(/write --every or --ever-after/);
});
