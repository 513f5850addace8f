import { existsSync, readdirSync, renameSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { listSessions } from '../../src/session/layout.ts';
import { unpackOprofileDemo } from '../support/oprofile-demo.ts';
import { run, scratch, succeed } from '../support/tools.ts';
import { abiText, MACHINES, writeOprofileDirectory } from './oprofile-files.ts';
import { countsBy, snapshot, stored, totalOf } from './stored.ts';

const SESSIONS = ['cpus', 'current', 'events', 'previous', 'threads'];
const DEMO_FILE =
  'samples/threads/{root}/home/demo/demo/{dep}/{root}/home/demo/demo/CPU_CLK_UNHALTED.1000000.0.8369.8369.all';

function imported(machine, files, args = []) {
  const output = scratch();
  const { stderr } = succeed('opimport', [writeOprofileDirectory(scratch(), machine, files), '-o', output, ...args]);
  return { ...stored(output), stderr };
}

describe('what OProfile 1.4 recorded', () => {
  test("every session arrives with the counts of OProfile's own reports", () => {
    const output = scratch();
    succeed('opimport', [unpackOprofileDemo().data, '--session-dir', output]);
    expect(listSessions(output)).toEqual(SESSIONS);
    const current = stored(output);
    expect(countsBy(current.samples, ({ place }) => place)).toMatchObject({
      'elf /home/demo/demo 1066': 226,
      'elf /home/demo/libscramble.so 1075': 1,
    });
    expect(countsBy(stored(output, 'cpus').samples, ({ cpu }) => cpu)).toEqual({ 0: 370, 1: 180 });
    expect(countsBy(stored(output, 'events').samples, ({ event }) => event)).toEqual({
      CPU_CLK_UNHALTED: 528,
      RETIRED_INSTRUCTIONS: 207,
    });
    expect(Object.keys(countsBy(stored(output, 'threads').samples, ({ tid }) => tid))).toEqual(['8369', '8372']);
    const acrossImages = current.arcs.filter(({ caller, place }) => caller.includes('demo ') && place.includes('.so'));
    expect(countsBy(acrossImages, () => 'calls')).toEqual({ calls: 44 + 177 });
    // OProfile's statistics call these lost samples as well, yet all 563 are there.
    expect(current.runs[0].shortfalls).toEqual([{ kind: 'degraded', cause: expect.any(String), count: 126 }]);
    expect(current.runs[0].machine).toMatchObject({ cpuType: 'x86-64/generic', mhz: expect.closeTo(2096.01) });
  });

  test("importing in place keeps OProfile's files, byte for byte, as a directory that can be imported again", () => {
    const { home, data } = unpackOprofileDemo();
    const before = snapshot(data);
    succeed('opimport', ['oprofile_data'], { cwd: home });
    expect(listSessions(data)).toEqual(SESSIONS);
    expect(totalOf(data, 'current')).toBe(563);
    expect(snapshot(join(data, 'oprofile-originals'))).toEqual(before);

    const again = run('opimport', ['oprofile_data'], { cwd: home });
    expect(again).toMatchObject({ status: 1, stderr: expect.stringContaining('needs no import') });
  });

  test('sessions that exist are kept: current rotates, and the other imports get new names', () => {
    const { data } = unpackOprofileDemo();
    const output = scratch();
    succeed('opimport', [join(data, 'samples/cpus'), '-o', output]);
    succeed('opimport', [join(data, 'samples/events'), '-o', output, '--session', 'threads']);
    succeed('opimport', [data, '-o', output]);
    expect(Object.fromEntries(listSessions(output).map((name) => [name, totalOf(output, name)]))).toEqual({
      current: 563,
      previous: 550,
      'previous-imported': 559,
      threads: 735,
      'threads-imported': 546,
      cpus: 550,
      events: 735,
    });
    const taken = run('opimport', [join(data, 'samples/cpus'), '-o', output, '--session', 'threads']);
    expect(taken).toMatchObject({ status: 1, stderr: expect.stringContaining('exists already') });
  });

  test('one damaged file stops the import and nothing changes; --force leaves that file out', () => {
    const { home, data } = unpackOprofileDemo();
    truncateSync(join(data, DEMO_FILE), 200);
    const before = snapshot(home);
    for (const args of [['oprofile_data'], ['oprofile_data', '-o', 'new/place']]) {
      const { status, stderr } = run('opimport', args, { cwd: home });
      expect([status, stderr]).toEqual([1, expect.stringMatching(/^opimport: .*8369.all is cut short.*--force\n$/)]);
    }
    expect(snapshot(home)).toEqual(before);
    expect(existsSync(join(home, 'new'))).toBe(false);

    expect(succeed('opimport', ['-f', 'oprofile_data'], { cwd: home }).stderr).toContain('it is left out');
    const kept = stored(data, 'threads').samples.map(({ tid, image }) => `${tid} ${basename(image.path)}`);
    expect(new Set(kept)).toEqual(new Set(['8369 libscramble.so', '8372 demo', '8372 libscramble.so']));
  });

  test('the abi file may be elsewhere, and the wrong one is noticed', () => {
    const { home, data } = unpackOprofileDemo();
    const refusal = (...args) => run('opimport', [data, '-o', 'out', ...args], { cwd: home }).stderr;
    renameSync(join(data, 'abi'), join(home, 'abi'));
    expect(refusal()).toMatch(/there is no .*abi.*--abi/);
    for (const [machine, message] of [
      ['i386, OProfile 1.4', 'not laid out as'],
      ['ppc64, OProfile 0.9.9', 'not in the byte order'],
    ]) {
      writeFileSync(join(home, 'other'), abiText(MACHINES[machine]));
      expect(refusal('-a', 'other')).toContain(message);
    }
    expect(refusal('-a', 'demo.c')).toContain('demo.c is not an OProfile abi file');
    expect(readdirSync(home)).not.toContain('out');
    expect(refusal('-a', 'abi', '-V')).toMatch(/8369.all: \d+ addresses[\s\S]*imported 563 samples/);
  });

  test('a single sample file is refused with the command that imports its directory', () => {
    const { data } = unpackOprofileDemo();
    expect(run('opimport', [join(data, DEMO_FILE)], { cwd: scratch() }).stderr).toContain(`'opimport ${data}'`);
  });
});

describe.each(Object.entries(MACHINES))('files from %s', (_, machine) => {
  const app = '{root}/bin/my app/{dep}';
  const event = 'CYCLES.100000.0.all.all.all';

  test('user, kernel and anonymous samples and calls keep their places', () => {
    const heap = '{anon:[heap]}/7.0xf7000000.0xf7001000';
    const { samples, arcs, runs } = imported(machine, {
      [`${app}/{root}/bin/my app/${event}`]: { nodes: [[0x1234, 3_000_000_000]], mtime: 1_200_000_000 },
      [`${app}/{root}/boot/vmlinux/${event}`]: { nodes: [[0x80, 2]], kernel: 1 },
      [`${app}/${heap}/${event}`]: { nodes: [[0x10, 5]] },
      [`{kern}/ext4/{dep}/{kern}/ext4/${event}`]: { nodes: [[0x40, 6]], kernel: 1 },
      [`${app}/{kern}/no-vmlinux/${event}`]: {
        nodes: [
          [0xffffffff81000000n, 1],
          [0xffffffff81000010n, 3],
        ],
        kernel: 1,
      },
      [`${app}/{root}/bin/my app/{cg}/{root}/ext4/${event}`]: { nodes: [[0x1238, 0x44, 7]], calleeKernel: 1 },
      [`${app}/{root}/bin/my app/{cg}/{anon:anon}/7.0xf7000000.0xf7001000/${event}`]: { nodes: [[0x1240, 0x10, 8]] },
    });
    const region = 'anonymous [heap] (tgid:7 range:0xf7000000-0xf7001000) f7000010';
    expect(countsBy(samples, ({ application, place }) => `${application}: ${place}`)).toEqual({
      '/bin/my app: elf /bin/my app 1234': 3_000_000_000,
      '/bin/my app: kernel /boot/vmlinux 80': 2,
      [`/bin/my app: ${region}`]: 5,
      'ext4: module ext4 40': 6,
      '/bin/my app: unknown no-vmlinux 0': 4,
    });
    expect(countsBy(arcs, ({ caller, place }) => `${caller} > ${place}`)).toEqual({
      'elf /bin/my app 1238 > module ext4 44': 7,
      [`elf /bin/my app 1240 > ${region}`]: 8,
    });
    expect(samples.find(({ offset }) => offset === 0x1234).image.modified).toBe(1_200_000_000_000);
    expect(runs[0]).toMatchObject({ callgraph: true, separateCpu: false, machine: { mhz: 3200.5, cpuType: 'timer' } });
  });

  if (!machine.cell) return;
  test('SPU images that one file embeds stay apart, and so do the PPU and the SPUs', () => {
    const file = (name, cpu) => `${app}/{root}/bin/my app/${name}.100000.0.all.all.${cpu}`;
    const { samples, runs } = imported(machine, {
      [file('SPU_CYCLES', 0)]: { cpuType: 43, embeddedOffset: 0x2380, nodes: [[0x180, 9]] },
      [file('SPU_CYCLES', 5)]: { cpuType: 43, embeddedOffset: 0x9000, nodes: [[0x180, 4]] },
      [file('CYCLES', 0)]: { cpuType: 43, nodes: [[0x180, 2]] },
    });
    expect(countsBy(samples, ({ cpu, image }) => `${cpu} ${image.embedded?.offset}`)).toEqual({
      [`0 ${0x2380}`]: 9,
      [`5 ${0x9000}`]: 4,
      '100 undefined': 2,
    });
    expect(runs[0].machine).toMatchObject({ cpuType: 'ppc64/cell-be', simulated: false });
  });
});

test("losses are carried over from operf's and from the kernel driver's statistics", () => {
  const { runs, stderr } = imported(MACHINES['x86-64, OProfile 1.4'], {
    '{root}/a/{dep}/{root}/a/CYCLES.100000.0.all.all.all': { nodes: [[1, 50]] },
    'stats/lost_records_by_kernel': '11',
    'stats/lost_no_mapping': '5',
    'stats/lost_bt_no_mapping': '3',
    'stats/cpu0/sample_lost_overflow': '100\n',
    'stats/cpu1/sample_lost_overflow': '200\n',
    'stats/throttled/CYCLES': '',
  });
  expect(countsBy(runs[0].shortfalls, ({ kind }) => kind)).toEqual({ lost: 11 + 2 + 300, degraded: 3 + 50 });
  expect(stderr).toContain('50 samples (313 more were lost)');
});
