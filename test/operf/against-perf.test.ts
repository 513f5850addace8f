import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { aliasesIn, librarySymbols } from '../support/aliases.ts';
import { cannotCountOnLockedMemory, stored } from '../support/native.ts';
import { lacks, outside, projectRoot, scratch, succeed, toolEnvironment } from '../support/tools.ts';

const PYTHON = 'python3-dbg';
const workload = (rounds) => [PYTHON, join(projectRoot, 'bench/workloads/mixed.py'), String(rounds)];

/** Both profilers watch one and the same run, so that only sampling error lies between them. */
function recordWithBoth(ours, theirs, rounds) {
  const cwd = scratch();
  const perf = ['perf', 'record', '-q', '--no-bpf-event', '-N', '-B', '--buildid-mmap', ...theirs];
  succeed('operf', [...ours, ...perf, ...workload(rounds)], { cwd });
  const report = (...args) =>
    outside('perf', ['report', '--stdio', '-q', '-g', 'none', '--no-inline', '--sort', 'symbol', ...args], {
      cwd,
      env: toolEnvironment,
    });
  const { count } = stored(cwd);
  return { report, count: (wanted) => count((sample) => sample.application.startsWith('python') && wanted(sample)) };
}

function topOf(report, howMany) {
  const rows = [...report.matchAll(/^ +([\d.]+)% .*\[\.\] ([a-z_]\S*)/gim)];
  // Each copy of a static inline function has a row of its own there, and such shares do not add up.
  const isUnique = ([, , name]) => rows.filter((row) => row[2] === name).length === 1;
  return rows
    .filter(isUnique)
    .slice(0, howMany)
    .map(([, percent, name]) => [name, percent / 100]);
}

/** Five standard errors of the difference between two independent estimates. */
const tolerance = (share, samples) => 5 * Math.sqrt((2 * share * (1 - share)) / samples) + 0.002;

describe.skipIf(lacks('perf', 'nm', PYTHON))('CPython', () => {
  let aliasesOf;
  beforeAll(() => {
    aliasesOf = aliasesIn(...librarySymbols(outside('which', [PYTHON]).trim()));
  });

  test('has the top symbols and shares that perf finds', () => {
    const { report, count } = recordWithBoth(['-e', 'CPU_CLOCK:250000:0:0'], ['-e', 'cpu-clock:u', '-c', '263000'], 3);
    const total = count(() => true);
    const top = topOf(report(), 12);
    expect(top).toHaveLength(12);
    for (const [name, share] of top) {
      const names = aliasesOf(name);
      expect(Math.abs(count(({ symbol }) => names.has(symbol)) / total - share), name).toBeLessThan(
        tolerance(share, total),
      );
    }
  });

  test.skipIf(cannotCountOnLockedMemory())('has whole stacks, and the inclusive shares that perf finds', () => {
    const theirs = ['-e', 'cpu-clock:u', '-c', '2100000', '--call-graph', 'dwarf,65528', '-m', '16M'];
    const { report, count } = recordWithBoth(['-g', '-e', 'CPU_CLOCK:1000000:0:0'], theirs, 3);
    const total = count(() => true);
    expect(count(({ callers, isTruncated }) => callers[0] === '_start' && !isTruncated) / total).toBeGreaterThan(0.99);
    const top = topOf(report('--children', '--max-stack', '1000', '--dsos', 'python3.11d'), 40);
    expect(top).toHaveLength(40);
    for (const [name, share] of top) {
      const names = aliasesOf(name);
      const ours = count(({ symbol, callers }) => names.has(symbol) || callers.some((it) => names.has(it))) / total;
      expect(Math.abs(ours - share), name).toBeLessThan(tolerance(share, total / 1.5) + 0.02);
    }
  });
});
