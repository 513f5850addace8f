import { existsSync, readdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { missingFlags, switchesFor } from '../../src/linux/runtimes/switches.ts';
import { cannotMount, expectRefusal, start, startTool, stored } from '../support/native.ts';
import { findPython } from '../support/runtimes.ts';
import { fixture, lacks, outside, run, scratch, succeed, toolPath } from '../support/tools.ts';

const NO_SWITCHES = { NODE_OPTIONS: undefined, JAVA_TOOL_OPTIONS: undefined, PYTHONPERFSUPPORT: undefined };
const record = (cwd, args, env) => succeed('operf', args, { cwd, env: { ...NO_SWITCHES, ...env } });
const advisedCommands = ({ stderr }) => stderr.match(/(?<=^ +)operf .*/gm) ?? [];
const shareOf = (cwd, pattern) => {
  const { count } = stored(cwd);
  return count(({ symbol, callers }) => [symbol, ...callers].some((name) => pattern.test(name))) / count();
};

describe('node', () => {
  const script = (
    end = '',
  ) => `function hot(n) { let x = 1; for (let i = 0; i < n; i++) x = (x * 31 + i) | 0; return x }
    console.log(process.pid); while (process.cpuUsage().user < 3e5) hot(1e6); ${end}`;
  const node = (end) => [process.execPath, '--no-turbo-inlining', '-e', script(end)];

  test('without its flags ends with commands that can be pasted, and that are not given again', () => {
    const cwd = scratch();
    const [withSwitch, withFlags] = advisedCommands(record(cwd, ['-g', process.execPath, '-p', '"it\'s"']));
    expect(withSwitch).toBe(`operf --runtimes -g ${process.execPath} -p '"it'\\''s"'`);
    const env = { ...process.env, PATH: `${dirname(toolPath('operf'))}:${process.env.PATH}` };
    const said = outside('sh', ['-c', `${withFlags} 2>&1`], { cwd, env });
    expect(said).toMatch(/^(operf: kernel\.perf_event_paranoid is .*\n)?it's\n/);
    expect(said).not.toContain('Record again');
    expect(shareOf(cwd, /^JS:/)).toBeGreaterThan(0);
  });

  test('under --runtimes is named even if it is killed, behind a shell, and leaves nothing behind', () => {
    const cwd = scratch();
    const result = record(cwd, ['--runtimes', 'sh', '-c', '"$@"; true', 'sh', ...node('process.kill(process.pid, 9)')]);
    expect(shareOf(cwd, /^JS:.*hot/)).toBeGreaterThan(0.3);
    expect(advisedCommands(result)).toEqual([]);
    expect(readdirSync(cwd)).toEqual(['oprofile_data']);
    expect(existsSync(`/tmp/perf-${result.stdout.trim()}.map`)).toBe(false);
  });

  test("under --runtimes keeps the user's options, and the files that those asked for", () => {
    const cwd = scratch();
    const command = [process.execPath, '--prof', '--perf-basic-prof', '-p', 'process.pid + " " + process.title'];
    const { stdout } = record(cwd, ['--runtimes', ...command], { NODE_OPTIONS: '--title="a b"' });
    const pid = Number.parseInt(stdout, 10);
    rmSync(`/tmp/perf-${pid}.map`);
    expect(stdout).toBe(`${pid} a b\n`);
    expect(readdirSync(cwd).sort()).toEqual([expect.stringMatching(/^isolate-.*log$/), 'oprofile_data']);
  });

  test('under --runtimes keeps the dump that a script asked for in NODE_OPTIONS', () => {
    const cwd = scratch();
    // Once operf has opened the dump, it has read the process's variables too.
    const untilSeen = `const link = (fd) => { try { return fs.readlinkSync(folder + fd) } catch { return '' } };
      const folder = '/proc/' + process.ppid + '/fd/';
      while (process.uptime() < 30 && !fs.readdirSync(folder).some((fd) => link(fd).endsWith('.dump'))); process.pid`;
    const script = 'NODE_OPTIONS="$NODE_OPTIONS --perf-prof" exec "$@"';
    const { stdout } = record(cwd, ['--runtimes', 'sh', '-c', script, 'sh', process.execPath, '-p', untilSeen]);
    expect(readdirSync(cwd)).toContain(`jit-${stdout.trim()}.dump`);
    expect(existsSync(`/tmp/perf-${stdout.trim()}.map`)).toBe(false);
  });

  test.skipIf(cannotMount())('in a read-only directory keeps its output clean, and is told to move', () => {
    const cwd = scratch();
    const operf = [toolPath('operf'), '-d', scratch(), '--runtimes', process.execPath, '-p', '42'];
    const script = 'mount -t tmpfs -o ro none "$PWD" && cd "$PWD" && exec "$@" 2>&1';
    const said = outside('unshare', ['-rm', 'sh', '-c', script, 'sh', ...operf], { cwd });
    expect(said).toMatch(/^42$/m);
    expect(said).not.toContain('MemoryChunk');
    expect(said).toContain('Run node in a directory where it can write');
  });

  test('whose variable was cleared is not told to use --runtimes', () => {
    const { stderr } = record(scratch(), ['--runtimes', 'env', '-i', process.execPath, '-e', '1']);
    expect(stderr).toContain('so give node the flags --perf-prof');
    expect(advisedCommands({ stderr })).toEqual([]);
  });
});

describe('Python', () => {
  const script =
    'import os, time\ndef busy():\n  while time.process_time() < 0.2: sum(range(9999))\nbusy(); print(os.getpid())';

  test('3.12 is advised to use -g too, and then shows its functions', ({ skip }) => {
    const python = findPython(12) ?? skip();
    const cwd = scratch();
    expect(advisedCommands(record(cwd, [python, '-c', 'pass']))).toEqual([
      `operf --runtimes -g ${python} -c pass`,
      `operf -g ${python} -X perf -c pass`,
    ]);
    const result = record(cwd, ['--runtimes', '-g', python, '-c', script]);
    expect(shareOf(cwd, /^py::busy/)).toBeGreaterThan(0.5);
    expect(advisedCommands(result)).toEqual([]);
    expect(existsSync(`/tmp/perf-${result.stdout.trim()}.map`)).toBe(false);
  });

  test('3.11 is not given a flag that it would ignore', ({ skip }) => {
    const result = record(scratch(), ['-g', findPython(11) ?? skip(), '-c', 'pass']);
    expect(result.stderr).toContain('Python 3.11 cannot show its functions');
    expect(advisedCommands(result)).toEqual([]);
  });
});

describe.skipIf(lacks('java', 'javac', 'jcmd'))('a JVM', () => {
  const cwd = scratch();
  beforeAll(() => outside('javac', ['-J-XX:TieredStopAtLevel=1', '-d', cwd, fixture('native', 'Hot.java')]));

  test('under --runtimes has named methods and whole stacks', () => {
    const { stdout, stderr } = record(cwd, ['--runtimes', '-g', 'sh', '-c', 'echo $$; exec java Hot']);
    const { count } = stored(cwd);
    const inHot = ({ symbol }) => /Hot\./.test(symbol);
    expect(count(inHot) / count()).toBeGreaterThan(0.2);
    expect(count((sample) => inHot(sample) && sample.callers.includes('JavaMain')) / count(inHot)).toBeGreaterThan(
      0.95,
    );
    expect(stderr).toContain('named from a map that was written after they were sampled');
    expect(advisedCommands({ stderr })).toEqual([]);
    expect(existsSync(`/tmp/perf-${Number.parseInt(stdout, 10)}.map`)).toBe(false);
  });

  test('that is running is named from the map that operf says to ask for', async () => {
    const jvm = start('java', ['Hot'], { cwd, env: NO_SWITCHES });
    const { pid } = jvm.child;
    onTestFinished(() => rmSync(`/tmp/perf-${pid}.map`, { force: true }));
    await jvm.hasSaid('ready');
    const operf = startTool('operf', ['--pid', String(pid)], { cwd });
    await operf.hasSaid('profiling');
    jvm.child.stdin.write('\n');
    await jvm.hasSaid('done');
    operf.child.kill('SIGINT');
    outside('sh', ['-c', /jcmd .*/.exec((await operf.ended()).stderr)[0]]);
    const { stdout, stderr } = succeed('opreport', ['-l', '--no-header'], { cwd });
    expect(stdout.split('\n').slice(0, 2).join()).toMatch(/long Hot\./);
    expect(stderr).toContain('written after the samples were taken');
    expect(stderr).not.toContain('jcmd');

    succeed('oparchive', ['-o', 'archive', '--no-sources'], { cwd });
    rmSync(`/tmp/perf-${pid}.map`);
    const archived = succeed('opreport', ['-l', '--no-header', 'archive:archive'], { cwd });
    expect(archived.stdout).toBe(stdout);
    expect(archived.stderr).toContain('written after they were sampled');
  });
});

test('--runtimes cannot change a process that is running', () => {
  expectRefusal(run('operf', ['--runtimes', '--pid', '1'], { cwd: scratch() }), /only on a command that operf starts/);
});

test("the user's own variables have the last word", () => {
  const own = { JAVA_TOOL_OPTIONS: '-XX:-PreserveFramePointer', PYTHONPERFSUPPORT: '0' };
  const switches = switchesFor(own, true);
  expect(switches.JAVA_TOOL_OPTIONS).toMatch(/\+PreserveFramePointer -XX:-PreserveFramePointer$/);
  expect(switches).not.toHaveProperty('PYTHONPERFSUPPORT');
});

test.each([
  ['jvm', 'java -XX:+UnlockDiagnosticVMOptions -XX:+DumpPerfMapAtExit App', {}, '-XX:+PreserveFramePointer'],
  ['jvm', 'javac -J-XX:+DumpPerfMapAtExit', { JDK_JAVA_OPTIONS: '-XX:+PreserveFramePointer' }, ''],
  ['node', 'node --interpreted_frames_native_stack app.js', {}, '--perf-prof'],
  ['node', 'node -r hook --perf-prof app.js', {}, ''],
  ['node', 'node app.js --perf-prof', {}, '--perf-prof --interpreted-frames-native-stack'],
  ['node', 'node app.js', { NODE_OPTIONS: '"--perf-basic-prof"' }, ''],
  ['python', 'python -uXperf_jit app.py', {}, ''],
  ['python', 'python app.py -I', { PYTHONPERFSUPPORT: '1' }, ''],
  ['python', 'python -W ignore -X perf -m app', {}, ''],
  ['python', 'python -m app -X perf', {}, '-X perf'],
  ['python', 'python -I app.py', { PYTHONPERFSUPPORT: '1' }, '-X perf'],
])('a %s started as %j with %j lacks %j', (kind, command, variables, flags) => {
  expect(missingFlags(kind, { argv: command.split(' '), variables }, false, true).join(' ')).toBe(flags);
});
