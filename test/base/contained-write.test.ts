import { linkSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeInside } from '../../src/base/contained-write.ts';
import { scratch } from '../support/tools.ts';

test.each(['/a/b.c', 'a/b.c', '../a/b.c', '/x/../../../a/./b.c', '//a//b.c'])('%s lands inside', (path) => {
  const parent = scratch();
  expect(writeInside(join(parent, 'out'), path, 'text')).toBe(join(parent, 'out/a/b.c'));
  expect(readdirSync(parent, { recursive: true }).sort()).toEqual(['out', 'out/a', 'out/a/b.c']);
});

test('links in the output directory lead nowhere', () => {
  const [output, elsewhere] = [scratch(), scratch()];
  writeFileSync(join(elsewhere, 'precious'), 'kept');
  symlinkSync(elsewhere, join(output, 'folder'));
  symlinkSync(join(elsewhere, 'precious'), join(output, 'soft'));
  symlinkSync(join(elsewhere, 'absent'), join(output, 'dangling'));
  linkSync(join(elsewhere, 'precious'), join(output, 'hard'));

  expect(() => writeInside(output, '/folder/precious', 'new')).toThrow(/folder is a link/);
  for (const name of ['soft', 'dangling', 'hard'])
    expect(readFileSync(writeInside(output, name, 'new'), 'utf8')).toBe('new');
  expect(readdirSync(elsewhere)).toEqual(['precious']);
  expect(readFileSync(join(elsewhere, 'precious'), 'utf8')).toBe('kept');
});

test('a path that names a directory is refused', () => {
  const output = scratch();
  mkdirSync(join(output, 'folder'));
  expect(() => writeInside(output, '..', 'text')).toThrow(/names no file/);
  expect(() => writeInside(output, 'folder', 'text')).toThrow(/is a directory/);
});
