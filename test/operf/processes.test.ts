import { chmodSync, chownSync, copyFileSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  burner,
  cannotMount,
  cannotSeeSystem,
  compile,
  expectMilliseconds,
  expectRefusal,
  isRoot,
  start,
  startTool,
  stored,
  TIMER,
  unless,
} from '../support/native.ts';
import { lacks, outside, run, scratch, succeed, toolPath } from '../support/tools.ts';

const cwd = scratch();
const record = (...command) => ({ ...run('operf', [...TIMER, ...command], { cwd }), ...stored(cwd) });
const unplaced = ({ count }) => count({ image: '[unknown]' }) + count({ application: '[unknown]' });

beforeAll(() => {
  compile(cwd, 'lives.c', 'lives', ['-no-pie']);
  burner(cwd, 'other', 'in_other', ['-no-pie']);
  for (const name of ['a', 'b']) burner(cwd, `${name}.so`, `in_${name}`, ['-shared', '-fPIC']);
});

describe('mappings', () => {
  test("a child that never execs is named from its parent's", () => {
    expectMilliseconds(record('./lives', 'fork').count({ symbol: 'in_child', application: 'lives' }), 200);
  });

  test('exec of another binary at the same address drops the old ones', () => {
    const { count } = record('./lives', 'exec', './other', '300');
    expectMilliseconds(count({ image: 'lives' }), 100);
    expectMilliseconds(count({ symbol: 'in_other', application: 'other' }), 300);
  });

  test('libraries that take turns at one address each get their own samples', () => {
    const { stdout, count } = record('./lives', 'libraries');
    expect(new Set(stdout.trim().split('\n')).size).toBe(1);
    expectMilliseconds(count({ symbol: 'in_a', image: 'a.so' }), 200);
    expectMilliseconds(count({ symbol: 'in_b', image: 'b.so' }), 300);
  });

  test('hundreds of brief processes lose nothing for want of one', () => {
    const profile = record('sh', '-c', 'seq 300 | xargs -P 16 -I N ./other 2');
    expect(unplaced(profile)).toBe(0);
    expect(profile.runs[0].shortfalls.filter(({ cause }) => !cause.includes('buffers had room'))).toEqual([]);
    expectMilliseconds(profile.count({ symbol: 'in_other' }), 600);
    expect(profile.count({ application: 'kallsyms' })).toBe(0);
  });

  test.each([
    ['deleted', [], (path) => rmSync(path)],
    ['replaced', [], (path) => renameSync(burner(cwd, 'new', 'in_new'), path)],
    [
      'replaced, without a build id,',
      ['-Wl,--build-id=none'],
      (path) => renameSync(burner(cwd, 'new', 'in_new'), path),
    ],
  ])('a binary %s while it runs keeps its names', async (_, flags, change) => {
    const path = compile(cwd, 'lives.c', 'doomed', flags);
    const operf = startTool('operf', [...TIMER, path, 'wait'], { cwd });
    await operf.hasSaid('ready');
    change(path);
    operf.child.stdin.end();
    await operf.ended();
    expectMilliseconds(stored(cwd).count({ symbol: 'in_child', image: 'doomed' }), 200);
  });

  test('a deleted binary keeps its names after more files than can be held open', async () => {
    const many = 'for n in $(seq 30); do cp /bin/true copy$n; ./copy$n; done; cp other last; ./last 600; rm last';
    await start('sh', ['-c', 'ulimit -n 64; exec "$@"', 'sh', toolPath('operf'), ...TIMER, 'sh', '-c', many], {
      cwd,
    }).ended();
    expectMilliseconds(stored(cwd).count({ symbol: 'in_other', image: 'last' }), 600);
  });

  test.skipIf(cannotMount())("a binary in another mount namespace is named from the process's view", () => {
    mkdirSync(join(cwd, 'mount'));
    copyFileSync(join(cwd, 'lives'), join(cwd, 'mount/app'));
    const inside = 'mount -t tmpfs none mount && cp other mount/app && mount/app 700';
    expectMilliseconds(record('unshare', '-rm', 'sh', '-c', inside).count({ symbol: 'in_other', image: 'app' }), 700);
  });

  test('JIT functions are named though addresses are reused and entries come late', () => {
    compile(cwd, 'jit.c', 'jit');
    const { stdout, count } = record('./jit');
    rmSync(stdout.trim());
    expectMilliseconds(count({ symbol: 'first function' }), 100);
    expectMilliseconds(count({ symbol: 'second' }), 300);
    expectMilliseconds(count({ symbol: 'late' }), 200);
  });

  test("Node's JIT functions are named", () => {
    const script = `function hotLoop(n) { let x = 1; for (let i = 0; i < n; i++) x = (x * 31 + i) | 0; return x }
      const start = process.cpuUsage();
      while (process.cpuUsage(start).user < 6e5) hotLoop(1e6); console.log(process.pid)`;
    const { stdout, count } = record(process.execPath, '--perf-basic-prof', '--no-turbo-inlining', '-e', script);
    rmSync(`/tmp/perf-${stdout.trim()}.map`);
    const generated = count(({ kind }) => kind === 'jit' || kind === 'anonymous');
    expect(count(({ symbol }) => /hotLoop/.test(symbol)) / generated).toBeGreaterThan(0.9);
  });
});

describe('the command', () => {
  test('has its threads followed after the main one exits', () => {
    expectMilliseconds(record('./lives', 'main-exits').count({ symbol: 'in_thread' }), 300);
  });

  test('ends the recording, though it leaves a child behind', async () => {
    const operf = startTool('operf', ['sh', '-c', 'exec 3<&0; ./lives wait <&3 & ./other 50'], { cwd });
    expect(await operf.exited).toEqual({ status: 0, signal: null });
    expect(stored(cwd).runs[0].ended).toBeDefined();
  });

  test.each([
    [['./other', '200', '3'], 3, 'in_other'],
    [['./lives', 'crash'], 139, 'in_parent'],
  ])('%j gives status %i and a whole profile', (command, status, symbol) => {
    const profile = record(...command);
    expect(profile.status).toBe(status);
    expectMilliseconds(profile.count({ symbol }), 200);
  });

  test.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ])('gets a %s sent to operf', async (signal, status) => {
    const operf = startTool('operf', [...TIMER, './lives', 'wait'], { cwd, detached: true });
    await operf.hasSaid('ready');
    operf.child.kill(signal);
    expect((await operf.ended()).status).toBe(status);
    expectMilliseconds(stored(cwd).count({ symbol: 'in_parent' }), 200);
  });

  test('gets a signal that came while operf was starting a thread', () => {
    const preload = join(cwd, 'signal-early.cjs');
    writeFileSync(preload, "if (!require('node:worker_threads').isMainThread) process.kill(process.pid, 'SIGTERM');");
    const env = { NODE_OPTIONS: `--require "${preload}"` };
    expect(run('operf', ['--waits', 'sleep', '20'], { cwd, env }).status).toBe(143);
  });

  test.skipIf(lacks('script'))('keeps its terminal, and gets Ctrl-C once', async () => {
    const program = `trap 'echo caught' INT; test -t 0 && test -t 1 && echo ready; read -r line; sleep 1; exit 7`;
    writeFileSync(join(cwd, 'ask'), `#!/bin/sh\n${program}\n`, { mode: 0o755 });
    const terminal = start('script', ['-qec', `exec '${toolPath('operf')}' ./ask`, '/dev/null'], {
      cwd,
      env: { SHELL: '/bin/sh' },
    });
    await terminal.hasSaid('ready');
    terminal.child.stdin.write('\x03');
    await terminal.hasSaid('caught');
    terminal.child.stdin.write('\n');
    const { status, stdout } = await terminal.ended();
    expect(stdout.match(/caught/g)).toHaveLength(1);
    expect(status).toBe(7);
  });

  test('may be a script, with any path and arguments, that reads a pipe', () => {
    const name = `a b,c'd"é`;
    writeFileSync(join(cwd, name), '#!/bin/sh\nprintf "[%s]" "$0" "$@"; cat\n');
    chmodSync(join(cwd, name), 0o755);
    const args = ['-l', '--sess', '', 'x y', '$HOME', '--', '日本'];
    const { stdout } = succeed('operf', [`./${name}`, ...args], { cwd, input: 'piped' });
    expect(stdout).toBe(`${[`./${name}`, ...args].map((word) => `[${word}]`).join('')}piped`);
  });

  test('gets the descriptors that operf was given, and none of its own', async () => {
    const list = `sh -c 'cat <&7; ls /proc/$$/fd' 3>&1 4>&1 7<<E | cat\nhello\nE`;
    const outputOf = async (prefix) => (await start('bash', ['-c', `${prefix} ${list}`], { cwd }).ended()).stdout;
    expect(await outputOf(`'${toolPath('operf')}'`)).toBe(await outputOf(''));
  });
});

test.skipIf(unless(isRoot, 'root'))('a setgid program, which the kernel hides, is counted and said', () => {
  const hidden = burner(cwd, 'hidden', 'in_hidden');
  chownSync(hidden, 0, 65534);
  chmodSync(hidden, 0o2755);
  const { stderr, count } = record('sh', '-c', './other 50; ./hidden 50; true');
  expect(count({ symbol: 'in_hidden' })).toBe(0);
  expect(stderr).toMatch(/ 1 program went unsampled because it is setuid/);
  expectRefusal(run('ocount', [hidden]), /setgid.*--system-wide/);
});

describe('running processes', () => {
  test('--pid follows threads that come and go, until the process ends', async () => {
    const target = start('./lives', ['attached'], { cwd });
    await target.hasSaid('ready');
    const operf = startTool('operf', [...TIMER, '--pid', String(target.child.pid)], { cwd });
    await operf.hasSaid('Ctrl-C');
    target.child.stdin.end();
    expect((await operf.ended()).status).toBe(0);
    const profile = stored(cwd);
    expectMilliseconds(profile.count({ symbol: 'in_thread', application: 'lives' }), 400);
    expectMilliseconds(profile.count({ symbol: 'in_parent' }), 200);
    expect(unplaced(profile)).toBe(0);
  });

  test('--pid samples no thread twice when threads are born while it attaches, and SIGINT ends it', async () => {
    const target = start('./lives', ['churn'], { cwd });
    await target.hasSaid('ready');
    const operf = startTool('operf', [...TIMER, '-t', `--pid=${target.child.pid}`], { cwd });
    await operf.hasSaid('Ctrl-C');
    await sleep(700);
    operf.child.kill('SIGINT');
    expect((await operf.ended()).status).toBe(0);
    expect(target.child.exitCode).toBe(null);
    const { matching, count } = stored(cwd);
    const threads = new Set(matching({ symbol: 'in_thread' }).map(({ tid }) => tid));
    expectMilliseconds(count({ symbol: 'in_thread' }), 2 * threads.size);
  });

  test.skipIf(cannotSeeSystem())('--system-wide sees processes that began before it and after', async () => {
    const [before, after] = [compile(cwd, 'lives.c', 'before'), burner(cwd, 'after', 'in_after')];
    const target = start(before, ['wait'], { cwd });
    await target.hasSaid('ready');
    const operf = startTool('operf', [...TIMER, '--system-wide', '-t', '-d', 'system'], { cwd });
    await operf.hasSaid('Ctrl-C');
    target.child.stdin.end();
    const late = start(after, ['300']);
    await Promise.all([target.ended(), late.ended()]);
    operf.child.kill('SIGINT');
    expect((await operf.ended()).status).toBe(0);
    const { count } = stored(cwd, 'current', 'system');
    expectMilliseconds(count({ tgid: target.child.pid, symbol: 'in_child', application: 'before' }), 200);
    expectMilliseconds(count({ tgid: late.child.pid, symbol: 'in_after', application: 'after' }), 300);
    expect(count({ tgid: target.child.pid, symbol: 'in_parent' })).toBe(0);
  });
});

// The kernel's mark for a build id passes from a system-wide event to the records of all other events.
test.skipIf(cannotSeeSystem() || lacks('perf'))('perf record works while --system-wide records', async () => {
  const PERF_RECORD = ['record', '-q', '--no-buildid-cache', '--no-bpf-event', '-e', 'cpu-clock'];
  const program = burner(cwd, 'beside', 'in_beside');
  const operf = startTool('operf', [...TIMER, '--system-wide', '-t', '-d', 'beside-perf'], { cwd });
  await operf.hasSaid('Ctrl-C');
  outside('perf', [...PERF_RECORD, '-o', 'plain.data', program, '50'], { cwd });
  expect(outside('perf', ['report', '--stdio', '-i', 'plain.data'], { cwd })).toContain('in_beside');

  operf.child.kill('SIGINT');
  expect((await operf.ended()).status).toBe(0);
  expect(stored(cwd, 'current', 'beside-perf').count({ symbol: 'in_beside' })).toBeGreaterThan(0);
});
