import { linkSync, mkdirSync, readdirSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { makeSession } from '../support/made-session.ts';
import { lacks, outside, run, scratch, toolEnvironment, toolPath } from '../support/tools.ts';

const TEXT = 'int f(void) {\n  /* café */ work();\n}\n';
const LISTING = `               :int f(void) { /* f total:      7 100.000 */
     7 100.000 :  /* café */ work();
               :}
`;

function write(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  utimesSync(path, 1000, 1000);
}

/** A session with samples on line 2 of each file, where `~` stands for its directory. */
function annotating(files, { application = '~/bin/app', line = 2 } = {}) {
  const home = scratch();
  const at = (path) => path.replace('~', home);
  const samples = files.map((file, index) => {
    return { application: at(application), stack: [{ name: 'f', file: at(file), line }], count: 7 - index };
  });
  makeSession(home, samples);
  const annotate = (args = [], options = {}) =>
    run('opannotate', ['--source', ...args.map(at)], { cwd: home, ...options });
  return { home, at, annotate };
}

const body = (stdout) => stdout.split('*/\n\n\n')[1];

describe('source as people save it', () => {
  const utf16 = Buffer.from(`\ufeff${TEXT}`, 'utf16le');
  test.each([
    ['UTF-8', TEXT],
    ['a byte-order mark', `\ufeff${TEXT}`],
    ['CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['CR', TEXT.replaceAll('\n', '\r')],
    ['no final newline', TEXT.trimEnd()],
    ['UTF-16LE', utf16],
    ['UTF-16BE', Buffer.from(utf16).swap16()],
    ['UTF-16 without a mark', utf16.subarray(2)],
    ['UTF-32', Buffer.from(Uint32Array.from(`\ufeff${TEXT}`, (character) => character.codePointAt(0)).buffer)],
  ])('%s', (_, content) => {
    const { at, annotate } = annotating(['~/f.c']);
    write(at('~/f.c'), content);
    const { stdout, stderr } = annotate();
    expect([body(stdout), stderr]).toEqual([LISTING, '']);
  });

  test('Latin-1 keeps its bytes', () => {
    const { at, annotate } = annotating(['~/f.c']);
    write(at('~/f.c'), Buffer.from(TEXT, 'latin1'));
    expect(body(annotate([], { encoding: 'latin1' }).stdout)).toBe(LISTING);
  });

  test.skipIf(lacks('script'))('control characters are spelled out for a terminal', () => {
    const { home, at } = annotating(['~/f.c']);
    write(at('~/f.c'), 'one\n\t"\x1b[31m"\n');
    const command = `'${toolPath('opannotate')}' --source`;
    const shown = outside('script', ['-qec', command, '/dev/null'], { cwd: home, env: toolEnvironment });
    expect(shown).toContain(':\t"\\x1b[31m"');
  });
});

describe('a source file', () => {
  test('that is missing is named, and its functions still have totals', () => {
    const { status, stdout, stderr } = annotating(['/build/src/f.c']).annotate();
    expect([status, body(stdout)]).toEqual([0, ' /* f total:      7 100.000 */\n']);
    expect(stderr).toMatch(/\/build\/src\/f.c; .* --search-dirs/);
  });

  test('that is a pipe or a device counts as missing', () => {
    const { at, annotate } = annotating(['~/pipe.c', '/dev/zero']);
    outside('mkfifo', [at('~/pipe.c')]);
    expect(annotate().stderr).toContain('pipe.c, /dev/zero;');
  });

  test.each([
    ['~/moved/build/src/f.c', ['-d', '/nowhere,~/moved'], /^$/],
    ['~/moved/f.c', ['-d', '~/moved', '-b', '/bui,/build/src/'], /^$/],
    ['~/moved/src/f.c', ['-d', '~/moved'], /using .*moved\/src\/f.c for \/build\/src\/f.c/],
    ['~/root/build/src/f.c', ['--root', '~/root'], /^$/],
  ])('that moved to %s is found with %j', (place, args, notice) => {
    const { at, annotate } = annotating(['/build/src/f.c']);
    write(at(place), TEXT);
    const { stdout, stderr } = annotate(args);
    expect(body(stdout)).toBe(LISTING);
    expect(stderr).toMatch(notice);
  });

  test.each(['f.c', './f.c', 'examples/cell/f.c', 'elsewhere/f.c'])('recorded as %s is found by its binary', (file) => {
    const { at, annotate } = annotating([file], { application: '~/package/examples/cell/app' });
    write(at('~/package/examples/cell/f.c'), TEXT);
    write(at('~/f.c'), 'another file\nof that name\n');
    expect(body(annotate().stdout)).toBe(LISTING);
  });

  test('that changed gets a warning, and loses no samples', () => {
    const { at, annotate } = annotating(['~/f.c']);
    write(at('~/f.c'), TEXT);
    utimesSync(at('~/f.c'), Date.now() / 1000 + 5, Date.now() / 1000 + 5);
    expect(annotate().stderr).toMatch(/f.c is newer than the recorded app/);
    write(at('~/f.c'), 'short\n');
    const { stdout, stderr } = annotate();
    expect(stderr).toMatch(/f.c has changed: it has 1 lines/);
    expect(stdout).toContain('     7 100.000 :/* line 2, which this file no longer has */');
  });

  test('shows samples that have no line in it', () => {
    const { at, annotate } = annotating(['~/f.c'], { line: 0 });
    write(at('~/f.c'), TEXT);
    expect(annotate().stdout).toContain('<credited to line zero>      7 100.000 :\n');
  });
});

test.each([
  [[], ['/p/src/a.c', '/p/lib/b.c', '/p/lib/c.h']],
  [['--include-file', '*.c', '--exclude-file', 'src'], ['/p/lib/b.c']],
  [
    ['--include-file', 'lib/c.h,/p/src/*'],
    ['/p/src/a.c', '/p/lib/c.h'],
  ],
  [['-t', '35'], ['/p/src/a.c']],
])('files are chosen by %j', (args, files) => {
  const { stdout } = annotating(['/p/src/a.c', '/p/lib/b.c', '/p/lib/c.h']).annotate(args);
  expect([...stdout.matchAll(/for file : "(.*)"/g)].map(([, file]) => file)).toEqual(files);
});

test.each([
  [['-b', '/x'], /--search-dirs/],
  [['-a', '-o', 'out'], /--output-dir is for source files/],
  [['--include-file', 'z.c'], /no file is left/],
  [['{', '}', '{', '}'], /only opreport compares/],
])('%j is refused', (args, message) => {
  expect(annotating(['/a.c']).annotate(args)).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

describe('--output-dir', () => {
  const filesBelow = (directory) =>
    readdirSync(directory, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name));

  test('gets each file with its lines in place, again and again', () => {
    const { home, at, annotate } = annotating(['~/f.c']);
    write(at('~/f.c'), TEXT);
    for (const _ of [1, 2]) expect(annotate(['-o', 'out'])).toMatchObject({ status: 0, stdout: '' });
    const written = readFileSync(join(home, 'out', home, 'f.c'), 'utf8');
    expect(written.slice(0, LISTING.length)).toBe(LISTING);
    expect(written).toMatch(/Total samples for file[\s\S]*Command line: opannotate --source -o out/);
  });

  test('is not left by way of ..', () => {
    const { at, annotate } = annotating(['../../escaped.c', '/a/../../../also.c']);
    expect(annotate(['-o', '~/x/y/out']).status).toBe(0);
    expect(filesBelow(at('~/x')).sort()).toEqual([at('~/x/y/out/also.c'), at('~/x/y/out/escaped.c')]);
  });

  test('is not left by way of a link', () => {
    const { at, annotate } = annotating(['/gone/f.c']);
    write(at('~/outside/keep'), 'kept');
    mkdirSync(at('~/one'));
    symlinkSync(at('~/outside'), at('~/one/gone'));
    mkdirSync(at('~/two/gone'), { recursive: true });
    symlinkSync(at('~/outside/keep'), at('~/two/gone/f.c'));
    for (const directory of ['one', 'two']) expect(annotate(['-o', directory]).status).toBe(1);
    expect(filesBelow(at('~/outside')).map((path) => readFileSync(path, 'utf8'))).toEqual(['kept']);
  });

  test('never replaces a source file', () => {
    const { home, at, annotate } = annotating(['~/f.c']);
    write(at('~/f.c'), TEXT);
    write(join(home, 'copy', home, 'f.c'), TEXT);
    mkdirSync(join(home, 'linked', home), { recursive: true });
    linkSync(at('~/f.c'), join(home, 'linked', home, 'f.c'));
    symlinkSync('/', at('~/top'));
    for (const directory of ['/', 'top', 'copy', 'linked']) {
      expect(annotate(['-o', directory])).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('would overwrite'),
      });
      expect(readFileSync(join(directory === '/' ? '' : join(home, directory), home, 'f.c'), 'utf8')).toBe(TEXT);
    }
  });
});

test('options that change nothing are no reason to refuse', () => {
  const { status, stdout, stderr } = annotating(['/a.c']).annotate(['-m', 'lib', '--objdump-params', '-l']);
  expect([status, stdout]).toEqual([0, expect.stringContaining('/a.c')]);
  expect(stderr).toContain('--objdump-params makes no difference without --assembly');
});
