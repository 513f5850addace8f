import { readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { unpackOprofileDemo } from '../support/oprofile-demo.ts';
import { fixture, lacks, scratch, succeed } from '../support/tools.ts';

const references = readdirSync(fixture('oprofile/expected')).map((name) => {
  const [, command, output] = /^\$ (.*)\n([\s\S]*)$/.exec(readFileSync(fixture('oprofile/expected', name), 'utf8'));
  const [tool, ...args] = command.split(' ');
  return { name, tool, args, output };
});
const noObjdump = lacks('x86_64-linux-gnu-objdump');
const env = { OBJDUMP: 'x86_64-linux-gnu-objdump' };

/** Takes out what may differ: the wording of descriptions, and white space in XML. */
function essence(output) {
  if (!output.startsWith('<?xml')) return output.replace(/(Counted \w+ events) \(.*?\)/g, '$1');
  return output.replace(/\s+/g, ' ').replace(/> /g, '>').replace(/ \/>/g, '/>').replaceAll('><', '>\n<');
}

describe("OProfile's own output for the same samples", () => {
  let home = '';
  beforeAll(() => {
    ({ home } = unpackOprofileDemo());
    succeed('opimport', ['oprofile_data'], { cwd: home });
  });

  test('is all there', () => expect(references).toHaveLength(25));

  for (const { name, tool, args, output } of references) {
    test.skipIf(noObjdump && args.includes('--assembly'))(name, () => {
      expect(essence(succeed(tool, args, { cwd: home, env }).stdout)).toBe(essence(output));
    });
  }
});

describe('binaries that are not beside the session', () => {
  const expected = (name) => essence(references.find((reference) => reference.name === name).output);
  const fromHeadings = (output) => output.slice(output.indexOf('Interpretation'));

  test.each(['--root', '--image-path'])('are found with %s, and so are their sources', (option) => {
    const { root, data } = unpackOprofileDemo();
    const cwd = scratch();
    renameSync(data, join(cwd, 'oprofile_data'));
    succeed('opimport', ['oprofile_data'], { cwd });

    const without = succeed('opreport', ['-l'], { cwd });
    expect(without.stdout).toMatch(/342 +60.7460 +demo +\(no symbols\)/);
    expect(without.stderr).toMatch(/cannot find \/home\/demo\/demo; .*--image-path or --root/);
    expect(essence(succeed('opreport', ['-d', '-g', option, root], { cwd }).stdout)).toBe(expected('details.txt'));
    const source = succeed('opannotate', ['--source', option, root], { cwd }).stdout;
    expect(fromHeadings(essence(source))).toBe(fromHeadings(expected('source.txt')));
  });
});
