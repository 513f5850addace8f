import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CELL, makeSession, TIMER } from '../support/made-session.ts';
import { reportsOn } from './reports.ts';

const libc = '/lib/libc.so';
const inLibc = (name) => ({ name, image: libc });

describe('two programs that share a library', () => {
  const { rows, refusal, text, cwd, database } = reportsOn([
    { application: '/opt/one', stack: [{ name: 'work', file: '/src/z.c' }], count: 50 },
    { application: '/opt/one', stack: [inLibc('copy')], count: 10 },
    { application: '/opt/two', stack: [{ name: '_ZN2ns3addEii', file: '/src/a.cc' }], count: 15 },
    { application: '/opt/two', stack: [inLibc('copy')], count: 25 },
  ]);
  const names = (...args) => rows(...args).map((row) => row.split(' ').slice(2).join(' '));

  test('are listed apart, or with the library merged', () => {
    expect(rows()).toEqual([
      '60 60.0000 one',
      '\t50 83.3333 one',
      '\t10 16.6667 libc.so',
      '40 40.0000 two',
      '\t25 62.5000 libc.so',
      '\t15 37.5000 two',
    ]);
    expect(rows('-%', '-t', '50')).toEqual(['60 60.0000 one', '\t50 50.0000 one', '\t10 10.0000 libc.so']);
    expect(rows('--merge=lib')).toEqual(['50 50.0000 one', '35 35.0000 libc.so', '15 15.0000 two']);
    expect(rows('-m', 'lib', '-s', 'image', '-r')).toEqual(['15 15.0000 two', '50 50.0000 one', '35 35.0000 libc.so']);
    expect(text('-l')).toContain('samples  %        image name               app name                 symbol name\n');
  });

  test.each([
    ['image', ['libc.so two copy', 'libc.so one copy', 'one one work', 'two two ns::add(int, int)']],
    ['app-name', ['one one work', 'libc.so one copy', 'libc.so two copy', 'two two ns::add(int, int)']],
    ['debug', ['libc.so two copy', 'libc.so one copy', 'two two ns::add(int, int)', 'one one work']],
    ['vma,app-name', ['one one work', 'libc.so one copy', 'libc.so two copy', 'two two ns::add(int, int)']],
  ])('sort by %s', (keys, order) => expect(names('-l', '-s', keys)).toEqual(order));

  test.each([
    [['two'], ['libc.so copy', 'two ns::add(int, int)']],
    [['libc*'], ['libc.so two copy', 'libc.so one copy']],
    [['image:/opt/o?e', 'lib-image:libc.so'], ['libc.so copy']],
    [['image-exclude:two,libc.so'], ['work']],
    [['lib-image-exclude:/lib/*'], ['one work', 'two ns::add(int, int)']],
    [['-i', 'ns::add'], ['ns::add(int, int)']],
    [['-i', 'ns::add(int\\, int)', '-D', 'none', '-i', 'work'], ['work']],
    [['-i', '_ZN2ns3addEii', '--demangle=none'], ['_ZN2ns3addEii']],
  ])('select %j', (args, selected) => expect(names('-l', ...args)).toEqual(selected));

  test.each([
    [['nothing'], /programs \(image:\) are one, two/],
    [['sesion:current'], /taken for an image; the tags are archive:, session:/],
    [['event:LLC_MISSES'], /the session has event:CPU_CLOCK/],
    [['cpu:1'], /--separate-cpu/],
    [['tid:x'], /'x' is not a value for tid:/],
    [['session:gone'], /no session 'gone'.*session:current/],
    [['session:../x'], /cannot name a session/],
    [['session-exclude:cur*'], /selects no session/],
    [['archive:/nowhere'], /oparchive/],
    [['{', 'one', '}'], /two profiles can be compared, not 1/],
    [['-i', 'absent'], /no symbol with samples/],
    [['-t', '101'], /from 0 to 100/],
    [['-c', '-d'], /choose one/],
    [['-c', '{', '}', '{', '}'], /leave out --callgraph/],
    [['-X', '{', '}', '{', '}'], /--xml cannot compare/],
    [['-X', '-t', '99'], /lower --threshold/],
    [['--root', '/nowhere'], /no directory/],
  ])('refuse %j', (args, message) => expect(refusal(...args)).toMatch(message));

  test('go to a file, which a refusal leaves alone and which is never the session', () => {
    expect(text('-l', '-o', 'report')).toBe('');
    expect(readFileSync(join(cwd, 'report'), 'utf8')).toBe(text('-l'));
    writeFileSync(join(cwd, 'report'), 'kept');
    expect(refusal('-o', 'report', 'nothing')).toMatch(/no samples match/);
    expect(readFileSync(join(cwd, 'report'), 'utf8')).toBe('kept');
    expect(refusal('-o', database)).toMatch(/would be overwritten/);
  });
});

describe('columns', () => {
  const misses = (unitMask) => ({ ...TIMER, name: 'MISSES', unitMask, unitMaskDescription: `level ${unitMask}` });

  test('take one axis, and the message says what to merge', () => {
    const { rows, refusal, text } = reportsOn([
      { stack: ['f'], tgid: 7, tid: 7, cpu: 0, count: 1 },
      { stack: ['f'], tgid: 7, tid: 8, cpu: 1, count: 2 },
      { stack: ['f'], tgid: 9, tid: 9, cpu: 1, count: 4 },
    ]);
    expect(refusal()).toMatch(/by thread and by CPU.*--merge=tgid, --merge=cpu/);
    expect(rows('-m', 'cpu')).toEqual(['1 100.000 2 100.000 4 100.000 app']);
    expect(rows('-m', 'tgid')).toEqual(['1 100.000 6 100.000 app']);
    expect(text('-m', 'tid,cpu')).toContain('Processes with a thread group ID of 9\n');
    expect(rows('-m', 'all')).toEqual(['7 100.000 app']);
    expect(rows('cpu:1', 'tgid:9,10')).toEqual(['4 100.000 app']);
  });

  test('keep unit masks apart until they are merged', () => {
    const samples = [0, 1].map((event) => ({ stack: ['f'], event, count: event + 1 }));
    const { rows, text } = reportsOn(samples, { events: [misses(4), misses(1)] });
    expect(rows()).toEqual(['2 100.000 1 100.000 app']);
    expect(reportsOn([{ stack: ['f'] }]).rows('event:cpu-clock')).toEqual(['1 100.000 app']);
    expect(rows('unit-mask:0x4', 'event:misses', 'count:250000')).toEqual(['1 100.000 app']);
    expect(text('-m', 'unitmask')).toMatch(/unit mask of 0x05 \(level 4; level 1\)[\s\S]* 3 100.000 app/);
  });

  test('say when only user code was counted', () => {
    const { text } = reportsOn([{ stack: ['f'] }], { events: [{ ...TIMER, kernel: false }] });
    expect(text()).toContain('Counted CPU_CLOCK events (timer; user code only)');
  });

  test('on a Cell are SPUs and PPU threads, each with its own event', () => {
    const kernel = { kind: 'elf', path: '/opt/app', embedded: { offset: 512, name: 'kernel.spu' } };
    const samples = [
      { stack: ['main'], event: 0, cpu: 101, count: 9 },
      { stack: [{ name: 'dot', image: kernel }], event: 1, cpu: 0, count: 5 },
      { stack: [{ name: 'dot', image: kernel }], event: 1, cpu: 7, count: 3 },
    ];
    const events = ['CYCLES', 'SPU_CYCLES'].map((name) => ({ ...TIMER, name }));
    const { text, rows } = reportsOn(samples, { events, run: { machine: CELL } });
    expect(rows('-l', '--merge=all')).toEqual(['9 100.000 0 0 app main', '0 0 8 100.000 kernel.spu dot']);
    expect(text()).toContain('CPU: Cell Broadband Engine (simulated), speed 3200 MHz\n');
    expect(text()).toContain('Samples on SPU 7 (SPU_CYCLES)\nSamples on PPU thread 1 (CYCLES)\n');
    expect(text()).toMatch(/^ +SPU 0\| +SPU 7\| +PPU thread 1\|$/m);
    expect(rows('-l', '-f', 'kernel.spu')).toEqual(['5 100.000 3 100.000 /opt/app(kernel.spu) dot']);

    const merged = reportsOn(samples, { events, run: { machine: CELL, separateCpu: false } });
    expect(merged.rows('-l')).toEqual(['9 100.000 0 0 app main', '0 0 8 100.000 kernel.spu dot']);
  });
});

describe('differences', () => {
  const helper = (file) => ({ name: 'helper', file });
  const before = [
    { stack: ['steady'], count: 20 },
    { stack: ['gone'], count: 40 },
    { stack: [helper('a.c')], count: 10 },
    { stack: [helper('b.c')], count: 30 },
  ];
  const after = [
    { stack: ['fresh'], count: 30 },
    { stack: [helper('b.c')], count: 30 },
    { stack: [helper('a.c')], count: 100 },
    { stack: ['steady'], count: 40 },
  ].map((sample) => ({ ...sample, application: { kind: 'elf', path: '/opt/app', buildId: 'aa' } }));
  const { cwd, rows, run, refusal } = reportsOn(after);
  makeSession(cwd, before, { name: 'previous' });
  makeSession(cwd, before, { name: 'other', events: [{ ...TIMER, name: 'PAGE_FAULTS' }] });

  test('match functions across a rebuild, and keep two of one name apart', () => {
    expect(rows('{', 'session:previous', '}', '{', '}')).toEqual([
      '100 50.0000 +400.0000 helper',
      '40 --- --- gone',
      '40 20.0000 0 steady',
      '30 15.0000 +++ fresh',
      '30 15.0000 -50.0000 helper',
    ]);
    expect(rows('-t', '60', '{session:previous}', '{}').map((row) => row.split(' ').at(-1))).toEqual([
      'helper',
      'gone',
      'fresh',
    ]);
  });

  test('of unlike events are refused', () => {
    expect(refusal('{', 'session:other', '}', '{', '}')).toMatch(/different columns/);
  });

  test('are not sums: several sessions add up, each build apart', () => {
    const { stdout, stderr } = run('-n', 'session:*', 'session-exclude:other');
    expect(stdout.split(/\s+/).join(' ')).toBe(' 200 66.6667 app 100 33.3333 app ');
    expect(stderr).toContain('2 builds of /opt/app');
  });
});

describe('call graphs from stacks', () => {
  const block = (rows, name) =>
    rows
      .join('\n')
      .split(/-{79}\n?/)
      .find((text) => new RegExp(`^\\d.* ${name}$`, 'm').test(text))
      .trimEnd()
      .split('\n');

  test('count recursion once, and invent none', () => {
    const { rows } = reportsOn([
      { stack: ['main', ...Array(5).fill('descend'), 'leaf'], count: 30 },
      { stack: ['main', 'descend'], count: 10 },
      { stack: ['main', 'leaf'], count: 60 },
    ]);
    expect(block(rows('-c'), 'descend')).toEqual([
      '  30 75.0000 descend',
      '  40 100.000 main',
      '10 10.0000 descend',
      '  30 75.0000 descend',
      '  30 75.0000 leaf',
      '  10 25.0000 descend [self]',
    ]);
    expect(block(rows('-c', '-%', '-i', 'main'), 'main')).toEqual([
      '0 0 main',
      '  60 60.0000 leaf',
      '  40 40.0000 descend',
      '  0 0 main [self]',
    ]);
    expect(rows('-c', '-t', '50').slice(1, -1)).toEqual([
      '  60 66.6667 main',
      '90 90.0000 leaf',
      '  90 100.000 leaf [self]',
    ]);
  });

  test('mark truncated stacks, and take stripped code for one function', () => {
    const stripped = (line) => ({ image: libc, line });
    const { rows } = reportsOn([
      { stack: ['main', stripped(1), stripped(2), 'compare'], count: 3 },
      { stack: ['compare'], truncated: true },
    ]);
    expect(block(rows('-c'), 'compare').slice(0, 2)).toEqual([
      '  1 25.0000 [unknown] [truncated]',
      '  3 75.0000 libc.so (no symbols)',
    ]);
    expect(block(rows('-c'), 'symbols\\)')).toHaveLength(4);
  });

  test('stay whole when libraries are merged', () => {
    const { rows } = reportsOn([
      { application: '/opt/one', stack: [inLibc('start'), 'one', inLibc('copy')], count: 3 },
      { application: '/opt/two', stack: [inLibc('start'), 'two'] },
    ]);
    expect(block(rows('-c', '--merge=all'), 'start')).toEqual([
      '0 0 libc.so start',
      '  3 75.0000 one one',
      '  1 25.0000 two two',
      '  0 0 libc.so start [self]',
    ]);
  });

  test('may be far deeper than the JavaScript stack', () => {
    const { rows } = reportsOn([{ stack: Array.from({ length: 30_000 }, (_, depth) => (depth % 2 ? 'odd' : 'even')) }]);
    expect(block(rows('-c'), 'odd')[0]).toBe('  1 100.000 even');
  });
});

test('names cannot steer a terminal', () => {
  const hostile = { name: 'f\x1b[2J\nfake', image: '/lib/\x1b]0;x\x07.so', file: '/a\r.c', line: 2 };
  const { run } = reportsOn([{ stack: ['main', hostile] }], { events: [{ ...TIMER, name: 'E\x1b[1m' }] });
  for (const args of [[], ['-d', '-g', '-f'], ['-c', '-V', 'all']]) {
    const { stdout, stderr } = run(...args);
    expect(stdout).toContain('\\x1b]0;x\\x07.so');
    expect((stdout + stderr).replace(/[\n\t]/g, '')).not.toMatch(/\p{Cc}/u);
  }
});
