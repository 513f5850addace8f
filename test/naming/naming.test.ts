import { copyFileSync, mkdirSync, readFileSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadedBuildId } from '../../src/binary/loaded-build-id.ts';
import { ImageFiles } from '../../src/naming/image-files.ts';
import { nameOffsets } from '../../src/naming/name-offsets.ts';
import { makeSession } from '../support/made-session.ts';
import { lacks, outside, scratch, succeed } from '../support/tools.ts';
import { build, SOURCE } from './programs.ts';

function outcome(image, offset, search) {
  const { names, problems } = nameOffsets(image, [offset], new ImageFiles(search));
  return [names[0]?.symbol?.name, names[0]?.position?.line, ...problems.map(({ kind }) => kind)];
}
const NAMED = ['hot', 3];
const refused = (kind) => [undefined, undefined, kind];

function moveTo(from, to) {
  mkdirSync(dirname(to), { recursive: true });
  renameSync(from, to);
}

describe.skipIf(lacks('gcc', 'objdump'))('an ELF image', () => {
  test('is known by its build id, whatever its time', () => {
    const { home, path, image, offsetOfLine } = build({ flags: ['-Wl,--build-id'] });
    utimesSync(path, 5, 5);
    expect(outcome(image, offsetOfLine(3))).toEqual(NAMED);
    const kept = scratch();
    moveTo(path, join(kept, 'deep/down/app'));
    expect(outcome(image, offsetOfLine(3))).toEqual(refused('missing'));
    build({ home, source: SOURCE.replace('+ 1', '+ 2') });
    expect(outcome(image, offsetOfLine(3))).toEqual(refused('other-build'));
    expect(outcome(image, offsetOfLine(3), { imagePath: [home, kept] })).toEqual(NAMED);
    moveTo(join(kept, 'deep/down/app'), join(kept, path));
    expect(outcome(image, offsetOfLine(3), { root: kept })).toEqual(NAMED);
    expect(outcome(image, offsetOfLine(3), { archive: kept })).toEqual(NAMED);
    writeFileSync(path, 'not ELF');
    expect(outcome(image, offsetOfLine(3))).toEqual(refused('unreadable'));
  });

  test('is otherwise known by size and time, or by what an import has', () => {
    const { home, path, image, offsetOfLine } = build({ flags: ['-Wl,--build-id=none'] });
    const offset = offsetOfLine(3);
    const imported = { kind: 'elf', path, modified: Math.floor(image.modified / 1000) * 1000 };
    expect(outcome(image, offset)).toEqual(NAMED);
    expect(outcome(imported, offset)).toEqual(NAMED);
    expect(outcome({ ...image, size: image.size + 1 }, offset)).toEqual(refused('other-build'));
    expect(outcome({ kind: 'elf', path }, offset, { root: scratch() })).toEqual(refused('missing'));
    utimesSync(path, 5, 5);
    expect(outcome(image, offset, { imagePath: [home] })).toEqual(refused('other-build'));
    expect(outcome(imported, offset)).toEqual(refused('other-build'));
    expect(outcome(imported, offset, { imagePath: [home] })).toEqual([...NAMED, 'doubt']);
  });

  test('may lie inside another file, or in no file', () => {
    const { home, path, offsetOfLine } = build();
    const content = readFileSync(path);
    writeFileSync(join(home, 'host'), Buffer.concat([Buffer.alloc(640), content]));
    const embedded = { kind: 'elf', path: join(home, 'host'), embedded: { offset: 640, name: 'inner' } };
    expect(outcome(embedded, offsetOfLine(3))).toEqual(NAMED);
    expect(outcome({ kind: 'vdso', path: '[vdso]', content }, offsetOfLine(3))).toEqual(NAMED);
  });

  test('of a module is found by the name that the kernel gives it', () => {
    const { home } = build();
    outside('gcc', ['-c', 'app.c', '-o', 'my-driver.ko'], { cwd: home });
    const main = Number.parseInt(/(\w+) T main/.exec(outside('nm', [join(home, 'my-driver.ko')]))[1], 16);
    const module = { kind: 'module', path: 'my_driver' };
    expect([main - 1, main].map((offset) => outcome(module, offset, { imagePath: [home] })[0])).toEqual([
      'hot',
      'main',
    ]);
  });

  test('is named by a report if its recorder was killed', () => {
    const { home, image, offsetOfLine } = build();
    makeSession(home, [{ application: image, stack: [{ offset: offsetOfLine(3) }] }], { killed: true });
    expect(succeed('opreport', ['-d', '-g'], { cwd: home }).stdout).toMatch(/hot\n.* app.c:3\n/);
  });
});

describe.skipIf(lacks('gcc', 'objcopy'))('a recorded program', () => {
  const source = SOURCE.replace('return n * n + 1;', 'for (volatile int i = 0; i < 50000000; i++); return 0;');
  const hottest = (cwd, ...args) => succeed('opreport', ['-n', '-d', '-g', '-x', ...args], { cwd }).stdout;

  test('keeps its names after it is rebuilt or deleted', () => {
    const { home, path } = build({ source });
    succeed('operf', ['./app'], { cwd: home });
    const before = hottest(home);
    expect(before).toMatch(/^.* app.c:2 +hot\n/);
    build({ home, source: `\n\nint pad(void) { return 1; }\n${source.replaceAll('hot', 'other')}` });
    expect(hottest(home)).toBe(before);
    rmSync(path);
    expect(hottest(home)).toBe(before);
  });

  test('gets names from a debug file or an unstripped copy that turns up later', () => {
    const { home, path } = build({ source, flags: ['-Wl,--build-id'] });
    const [debug, whole] = [join(scratch(), 'app.debug'), scratch()];
    copyFileSync(path, join(whole, 'app'));
    outside('objcopy', ['--only-keep-debug', path, debug]);
    outside('objcopy', ['--strip-all', `--add-gnu-debuglink=${debug}`, path]);
    succeed('operf', ['./app'], { cwd: home });
    expect(hottest(home)).toMatch(/^.*\(no symbols\)\n/);
    expect(hottest(home, '--image-path', whole)).toMatch(/^.* app.c:2 +hot\n/);
    copyFileSync(build().path, join(home, 'app.debug'));
    expect(succeed('opreport', ['-l'], { cwd: home }).stderr).toMatch(/ignoring .*app.debug: .* another build/);
    copyFileSync(debug, join(home, 'app.debug'));
    expect(hottest(home)).toMatch(/^.* app.c:2 +hot\n/);
  });
});

describe('the kernel', () => {
  const addressOf = (name) => new RegExp(`^(\\w+) T ${name}$`, 'm').exec(readFileSync('/proc/kallsyms', 'utf8'))?.[1];
  const [text, schedule] = ['_text', 'schedule'].map((name) => BigInt(`0x${addressOf(name) ?? 0}`));
  const kernel = { kind: 'kernel', path: 'kallsyms' };

  test.skipIf(text === 0n || !loadedBuildId())('is named from kallsyms if it is the recorded build', () => {
    expect(outcome({ ...kernel, buildId: loadedBuildId() }, Number(schedule - text) + 1)).toEqual([
      'schedule',
      undefined,
    ]);
  });

  test('is not, if it is another or an unknown build', () => {
    for (const buildId of ['0123', undefined])
      expect(outcome({ ...kernel, buildId }, 64)).toEqual(refused('other-build'));
  });
});
