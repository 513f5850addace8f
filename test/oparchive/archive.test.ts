import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { makeSession } from '../support/made-session.ts';
import { unpackOprofileDemo } from '../support/oprofile-demo.ts';
import { fixture, lacks, outside, run, scratch, succeed } from '../support/tools.ts';

const filesIn = (directory) =>
  readdirSync(directory, { recursive: true })
    .filter((path) => statSync(join(directory, path)).isFile())
    .sort();

function importedDemo() {
  const demo = unpackOprofileDemo();
  succeed('opimport', ['oprofile_data'], { cwd: demo.home });
  return { ...demo, archive: join(scratch(), 'archive') };
}

describe.skipIf(lacks('objdump'))("OProfile's demo", () => {
  test('every kind of report reads the same from a moved archive, once the originals are gone', () => {
    const { home, archive } = importedDemo();
    const reports = [
      ['opreport', '-c'],
      ['opreport', '-l', '{', 'session:previous', '}', '{', '}'],
      ['opannotate', '--source'],
      ['opannotate', '--assembly', '-i', 'rotate'],
    ];
    // The heading of an annotation repeats the command line and the places where files were found.
    const body = ({ stdout }) => stdout.split('\n').filter((line) => !/Command line|\/home\/demo/.test(line));
    const before = reports.map(([tool, ...args]) => body(succeed(tool, args, { cwd: home })));
    succeed('oparchive', ['-o', archive, 'session:current,previous'], { cwd: home });
    rmSync(home, { recursive: true });
    const cwd = scratch();
    renameSync(archive, join(cwd, 'moved'));
    expect(reports.map(([tool, ...args]) => body(succeed(tool, ['archive:moved', ...args], { cwd })))).toEqual(before);
    expect(before[2].join('\n')).toMatch(/ 266 .*:.*x/);
  });
});

test('-l lists what would be copied, and -x and --no-sources take files and samples out', () => {
  const { home, archive } = importedDemo();
  const listed = succeed('oparchive', ['-l', '-o', archive], { cwd: home }).stdout.trim().split('\n');
  const names = ['demo', 'demo.c', 'libscramble.so', 'oprofile_data/samples/current/samples.db', 'scramble.c'];
  expect([listed.sort(), existsSync(archive)]).toEqual([names.map((name) => join(home, name)), false]);

  succeed('oparchive', ['-x', '--no-sources', '-o', archive], { cwd: home });
  expect(filesIn(archive)).toEqual(['home/demo/demo', 'oprofile_data/samples/current/samples.db']);
  expect(succeed('opreport', ['--format=folded', `archive:${archive}`]).stdout).toBe('square 342\n');
});

test('what the specification leaves out is nowhere in the archive, and a private session stays private', () => {
  const [cwd, archive] = [scratch(), scratch()];
  makeSession(cwd, [
    { stack: ['main', 'work'] },
    { stack: ['secret_main', 'secret_work'], application: '/opt/secret' },
  ]);
  chmodSync(join(cwd, 'oprofile_data/samples/current'), 0o700);
  expect(succeed('oparchive', ['-o', archive, '/opt/app'], { cwd }).stderr).toContain(
    'not archived: cannot find /opt/app',
  );
  expect(succeed('opreport', ['--format=folded', `archive:${archive}`]).stdout).toBe('main;work 1\n');
  const session = join(archive, 'oprofile_data/samples/current');
  expect(readFileSync(join(session, 'samples.db'), 'latin1')).not.toContain('secret');
  expect(statSync(session).mode & 0o077).toBe(0);
});

describe.skipIf(lacks('gcc', 'objcopy', 'nm'))('a stripped program with a separate debug file', () => {
  test.each([
    ['beside it', '.', []],
    ['under --image-path', 'symbols', ['--image-path', 'symbols']],
  ])('found %s gives lines from the archive alone', (_, folder, options) => {
    const [cwd, archive] = [scratch(), scratch()];
    mkdirSync(join(cwd, folder), { recursive: true });
    copyFileSync(fixture('formats/layers.c'), join(cwd, 'layers.c'));
    outside('gcc', ['-O2', '-g', '-pie', '-fpie', 'layers.c', '-o', 'layers'], { cwd });
    const offset = Number.parseInt(/(\w+) T outer/.exec(outside('nm', ['layers'], { cwd }))[1], 16);
    outside('objcopy', ['--only-keep-debug', 'layers', `${folder}/layers.debug`], { cwd });
    outside('objcopy', ['--strip-all', `--add-gnu-debuglink=${folder}/layers.debug`, 'layers'], { cwd });
    chmodSync(join(cwd, 'layers'), 0o4755);
    const { size, mtimeMs } = statSync(join(cwd, 'layers'));
    const image = { kind: 'elf', path: join(cwd, 'layers'), size, modified: mtimeMs };
    makeSession(cwd, [{ stack: [{ image, offset }], application: image }]);

    succeed('oparchive', ['-o', archive, ...options], { cwd });
    rmSync(cwd, { recursive: true });
    expect(succeed('opreport', ['-lg', `archive:${archive}`]).stdout).toMatch(/layers.c:20 +outer/);
    expect(statSync(join(archive, image.path)).mode & 0o7777).toBe(0o755);
  });
});

test('paths from a session never lead outside the archive', () => {
  const [cwd, parent] = [scratch(), scratch()];
  const source = join(cwd, 'a.c');
  writeFileSync(source, 'int x;\n');
  const climbing = `${'../'.repeat(12)}${source.slice(1)}`;
  const frame = { name: 'f', image: `/${climbing}`, file: climbing, line: 1 };
  makeSession(cwd, [{ stack: [frame], application: frame.image }]);
  const { mtimeMs, ino } = statSync(source);
  succeed('oparchive', ['-o', join(parent, 'out')], { cwd });
  expect(filesIn(parent)).toEqual(['out/oprofile_data/samples/current/samples.db', `out${source}`].sort());
  expect(statSync(source)).toMatchObject({ mtimeMs, ino });

  const [linked, elsewhere] = [scratch(), scratch()];
  symlinkSync(elsewhere, join(linked, source.split('/')[1]));
  expect(run('oparchive', ['-o', linked], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('is a link'),
  });
  expect(readdirSync(elsewhere)).toEqual([]);
});

test('an archive is never written over a session', () => {
  const cwd = scratch();
  const database = makeSession(cwd, [{ stack: ['f'] }]);
  const before = readFileSync(database);
  expect(run('oparchive', ['-o', '.'], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("holds a session 'current'"),
  });
  expect(run('oparchive', [], { cwd }).stderr).toContain('-o DIR');
  expect(readFileSync(database)).toEqual(before);
});
