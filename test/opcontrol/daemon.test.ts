import { chmodSync, existsSync, readdirSync, readFileSync, readlinkSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import {
  burner,
  cannotSeeSystem,
  compile,
  expectMilliseconds,
  expectRefusal,
  start,
  stored,
  until,
} from '../support/native.ts';
import { outside, run, scratch, succeed } from '../support/tools.ts';

describe.skipIf(cannotSeeSystem())('the daemon', () => {
  const programs = scratch();
  const [app, other, stacks] = ['app', 'other', 'stacks'].map((name) => join(programs, name));
  beforeAll(() => {
    burner(programs, 'app', 'in_app');
    burner(programs, 'other', 'in_other');
    compile(programs, 'stacks.c', 'stacks', ['-DFRAME=16']);
  });

  /** `--image` keeps each test to the programs that it starts. */
  function setUp(...settings) {
    const HOME = scratch();
    const options = { cwd: HOME, env: { HOME } };
    const opcontrol = (...args) => succeed('opcontrol', args, options).stdout;
    onTestFinished(() => run('opcontrol', ['--shutdown'], options));
    opcontrol('--session-dir=data', '--event=CPU_CLOCK:250000', `--image=${app},${stacks}`, ...settings);
    const pid = () => Number(/pid (\d+)/.exec(opcontrol('--status'))[1]);
    return { HOME, options, opcontrol, pid, session: (name = 'current') => stored(HOME, name, 'data') };
  }

  test('serves the classic way of working', () => {
    const { HOME, options, opcontrol, session } = setUp('--separate=lib');
    expect(opcontrol('--start', '--verbose=sfile')).toBe('Daemon started.\nProfiler running.\n');
    outside(app, ['200']);
    outside(other, ['50']);
    opcontrol('--dump');
    expectMilliseconds(session().count({ symbol: 'in_app' }), 200);
    expect(session().count({ image: 'other' })).toBe(0);
    expect(succeed('opreport', ['-l', '--session-dir=data'], options).stdout).toContain('in_app');

    opcontrol('--session-dir=elsewhere', '--reset');
    opcontrol('--session-dir=data', '--save=first');
    expectRefusal(run('opcontrol', ['--save=first'], options), /already exists/);
    expectRefusal(run('opcontrol', ['--save=../out'], options), /cannot name a session/);
    outside(app, ['50']);
    opcontrol('--reset');
    outside(app, ['100']);
    opcontrol('--stop');
    expect(opcontrol('--status')).toMatch(/^Daemon paused: pid \d+/);
    outside(app, ['200']);
    opcontrol('--start');
    outside(app, ['100']);
    expect(opcontrol('--shutdown', '--status')).toMatch(/^Daemon stopped.\nDaemon not running/);
    expectMilliseconds(session('first').count({ symbol: 'in_app' }), 200);
    expectMilliseconds(session().count({ symbol: 'in_app' }), 200);
    expect(readFileSync(join(HOME, 'data/samples/oprofiled.log'), 'utf8')).toMatch(
      /\[sfile\][\s\S]*Samples received: \d+/,
    );
    expect(existsSync(join(HOME, 'data/lock'))).toBe(false);
  });

  test('applies --separate, --callgraph and the buffer sizes', () => {
    const { opcontrol, pid, session } = setUp(
      '--separate=thread',
      '--callgraph=2',
      '--cpu-buffer-size=500',
      '--event=CPU_CLOCK:1000000',
    );
    opcontrol('--start');
    const rings = [...readFileSync(`/proc/${pid()}/maps`, 'utf8').matchAll(/^(\w+)-(\w+) .*perf_event/gm)];
    expect(rings.map(([, from, to]) => Math.floor((Number(`0x${to}`) - Number(`0x${from}`)) / 2 ** 20))).toContain(32);
    outside(stacks, ['recurse', '5']);
    outside(stacks, ['vdso']);
    opcontrol('--shutdown');
    const { matching } = session();
    expect(
      new Set(matching({ symbol: 'leaf' }).map(({ callers, isTruncated }) => `${callers} ${isTruncated}`)),
    ).toEqual(new Set(['descend,descend true']));
    expect(matching({ symbol: 'leaf' })[0].tid).toBeGreaterThan(0);
    // Without --separate=lib, a library's samples are its own, not its program's.
    expect(new Set(matching({ kind: 'vdso' }).map(({ application }) => application))).toEqual(new Set(['[vdso]']));
  });

  test('is private, and has no network socket', () => {
    const { HOME, options, opcontrol, pid } = setUp();
    opcontrol('--start');
    for (const path of ['.oprofile/daemon', 'data/samples/current'])
      expect(statSync(join(HOME, path)).mode & 0o777).toBe(0o700);
    const daemon = pid();
    const sockets = readdirSync(`/proc/${daemon}/fd`).flatMap((descriptor) => {
      try {
        return /^socket:\[(\d+)\]/.exec(readlinkSync(`/proc/${daemon}/fd/${descriptor}`))?.[1] ?? [];
      } catch {
        return [];
      }
    });
    const unixSockets = readFileSync('/proc/net/unix', 'utf8');
    expect(sockets.length).toBeGreaterThan(0);
    for (const inode of sockets) expect(unixSockets).toMatch(new RegExp(` ${inode}\\b`));
    chmodSync(join(HOME, '.oprofile/daemon'), 0o755);
    expectRefusal(run('opcontrol', ['--stop'], options), /others may enter it/);
    chmodSync(join(HOME, '.oprofile/daemon'), 0o700);
    expectRefusal(run('operf', ['-d', 'data', 'true'], options), /another recording/);
  });

  test('says when its recording has failed, and can start another', async () => {
    const { HOME, options, opcontrol, session } = setUp();
    const [preload, fault] = ['preload.cjs', 'fault'].map((name) => join(HOME, name));
    // The recorder reads the clock each time that it wakes. That fails once, when the file is there.
    writeFileSync(
      preload,
      `const fs = require('node:fs'), fault = ${JSON.stringify(fault)}, { bigint } = process.hrtime;
      process.hrtime.bigint = () => {
        if (!fs.existsSync(fault)) return bigint();
        fs.rmSync(fault);
        throw new Error('the clock broke');
      };`,
    );
    succeed('opcontrol', ['--start'], { cwd: HOME, env: { HOME, NODE_OPTIONS: `--require ${preload}` } });
    opcontrol('--dump');
    writeFileSync(fault, '');
    await until(() => !existsSync(fault), 'the fault');
    const { stdout, stderr } = succeed('opcontrol', ['--status'], options);
    expect(stdout).toMatch(/^Daemon paused/);
    expect(stderr).toContain('sampling has stopped: the clock broke');
    expect(readFileSync(join(HOME, 'data/samples/oprofiled.log'), 'utf8')).toContain('the clock broke');
    opcontrol('--start');
    outside(app, ['100']);
    opcontrol('--shutdown');
    expectMilliseconds(session().count({ symbol: 'in_app' }), 100);
  });

  test('recovers from a crash, and never signals the pid in a stale lock', async () => {
    const { HOME, opcontrol, pid, session } = setUp();
    opcontrol('--start');
    outside(app, ['100']);
    opcontrol('--dump');
    process.kill(pid(), 'SIGKILL');
    await until(
      () => run('opcontrol', ['--status'], { env: { HOME } }).stdout.startsWith('Daemon not running'),
      'the crash',
    );
    const bystander = start('cat', []);
    writeFileSync(join(HOME, 'data/lock'), `${bystander.child.pid}\n`);
    expect(opcontrol('--shutdown', '--start')).toBe('Daemon not running\nDaemon started.\nProfiler running.\n');
    outside(app, ['100']);
    opcontrol('--shutdown');
    expectMilliseconds(session().count({ symbol: 'in_app' }), 200);
    bystander.child.stdin.end();
    expect(await bystander.exited).toEqual({ status: 0, signal: null });
  });
});
