import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectRefusal } from '../support/native.ts';
import { run, scratch } from '../support/tools.ts';

const PLAIN = `# Mine
SESSION_DIR=/data/josé
CHOSEN_EVENTS_0=CPU_CLOCK:500000:0:1:1
CHOSEN_EVENTS_1=PAGE_FAULTS:1
NR_CHOSEN=2
SEPARATE_KERNEL=1
SEPARATE_CPU=1
VMLINUX=none
IMAGE_FILTER=/bin/a,/bin/b
CALLGRAPH=12
CPU_BUF_SIZE=4096
KERNEL_RANGE=1,2
`;

const STATUS = `Daemon not running
Session-dir: /data/josé
Event 0: CPU_CLOCK:500000:0:1:1
Event 1: PAGE_FAULTS:1
Separate options: library kernel cpu
vmlinux file: none
Image filter: /bin/a,/bin/b
Call-graph depth: 12
CPU buffer size: 4096
`;

function homeWith(content) {
  const HOME = scratch();
  const path = join(HOME, '.oprofile/daemonrc');
  mkdirSync(join(HOME, '.oprofile'));
  writeFileSync(path, content);
  return { HOME, path, opcontrol: (...args) => run('opcontrol', args, { cwd: HOME, env: { HOME } }) };
}

test.each([
  ['as OProfile writes it', PLAIN],
  ['with a BOM and CRLF', `\ufeff${PLAIN.replaceAll('\n', '\r\n')}`],
  ['with CR and no last line end', PLAIN.trim().replaceAll('\n', '\r')],
  ['in UTF-16', Buffer.from(`\ufeff${PLAIN}`, 'utf16le')],
  ['in big-endian UTF-16', Buffer.from(`\ufeff${PLAIN}`, 'utf16le').swap16()],
  ['with quotes', PLAIN.replace(/=(.*)/g, '="$1"').replace('"none"', "'none'")],
  ['with stray spaces and comments', PLAIN.replace(/^(\w+)=(.*)/gm, '\t export $1 = $2  # why\n')],
  ['with the older array form', PLAIN.replace(/_(\d)=/g, '[$1]=')],
])('daemonrc reads the same %s', (_, content) => {
  expect(homeWith(content).opcontrol('--status')).toMatchObject({ stdout: STATUS, stderr: '', status: 0 });
});

test('it is never executed', () => {
  const { HOME, opcontrol } = homeWith('SESSION_DIR=/$(touch ran)`touch ran`\n');
  expect(opcontrol('--status').stdout).toContain('Session-dir: /$(touch ran)`touch ran`\n');
  expect(existsSync(join(HOME, 'ran'))).toBe(false);
});

test('a change keeps the other settings and the comments, and any path comes back', () => {
  const { path, opcontrol } = homeWith(PLAIN);
  const directory = `/it's a "dir" #1, $HOME\\`;
  expect(opcontrol('--session-dir', directory, '--callgraph=0').status).toBe(0);
  expect(opcontrol('--status').stdout).toBe(
    STATUS.replace('/data/josé', () => directory).replace('depth: 12', 'depth: 0'),
  );
  expect(readFileSync(path, 'utf8')).toMatch(/^# Mine\nKERNEL_RANGE=1,2\n/);
  const { stdout } = opcontrol('--event=default', '--separate=none', '--image=all', '--vmlinux=kallsyms', '--status');
  expect(stdout).toContain('Event 0: default\nSeparate options: none\nvmlinux file: kallsyms\nImage filter: none\n');
});

test.each([
  ['rm -rf x\n', /line 1 \(rm -rf x\): write NAME=value/],
  ['\nCALLGRAPH=deep\n', /line 2 .*whole number/],
  ['CALLGRAF=2\n', /no setting CALLGRAF/],
  ['SESSION_DIR="/a\n', /not closed/],
  ['SESSION_DIR=~/a\n', /absolute path/],
  [Buffer.from('\nVMLINUX=/é', 'latin1'), /line 2: it is not UTF-8/],
])('%j is refused with its line', (content, pattern) =>
  expectRefusal(homeWith(content).opcontrol('--status'), pattern),
);

test.each([
  [['--event=CPU_CLOK'], /Did you mean/],
  [['--buffer-size=100', '--buffer-watershed=100'], /leaves no room/],
  [['--separate=none,cpu'], /cannot go with/],
  [['--image=/no/such/file'], /check the path/],
  [['--dump'], /not running/],
  [[], /nothing to do/],
])('%j is refused, and saves nothing', (args, pattern) => {
  const { path, opcontrol } = homeWith(PLAIN);
  expectRefusal(opcontrol(...args), pattern);
  expect(readFileSync(path, 'utf8')).toBe(PLAIN);
});
