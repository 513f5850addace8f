import { expect, test } from 'vitest';
import { ProcessTable } from '../../src/linux/records/processes.ts';

function newTable() {
  const shortfalls = [];
  const source = { mappingOf: ({ start, end, path }) => ({ start, end, bias: 0, code: { path, isFile: true } }) };
  const table = new ProcessTable(source, { shortfall: (_, count) => shortfalls.push(count) });
  const run = (pid, path) => table.mapped({ pid, start: 0x1000, end: 0x2000, fileOffset: 0, path });
  return { table, run, shortfalls };
}

test('a setuid program that is still seen after its false exit keeps its mappings, however many others end', () => {
  const { table, run, shortfalls } = newTable();
  table.executed(7);
  table.exited(7, 7);
  run(7, '/bin/sudo');
  for (let pid = 100; pid < 1100; pid++) {
    table.forked(pid, pid, 7, true);
    table.exited(pid, pid);
  }
  table.finish();
  expect(table.get(7).space.find(0x1800).code.path).toBe('/bin/sudo');
  expect(table.get(100).space.find(0x1800)).toBeUndefined();
  expect(shortfalls).toEqual([0]);
});

test("processes outside the pid namespace, which all have pid 0, do not get each other's mappings", () => {
  const { table, run } = newTable();
  table.executed(0);
  run(0, '/bin/outside');
  expect(table.get(0).space.find(0x1800)).toBeUndefined();
  expect(table.get(0).application).toBeUndefined();
});
