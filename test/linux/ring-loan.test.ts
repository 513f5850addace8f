import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { allocateBacklog, whileLocked } from '../../src/linux/backlog/backlog-memory.ts';
import { lendRings, recallRings, withRings } from '../../src/linux/perf/ring-loan.ts';
import { projectRoot } from '../support/tools.ts';

/**
 * Runs `guarded(shared, work)` of a module on another thread, and settles once that thread is in the midst of its work.
 * The work takes a while, and `isDone` tells whether it is over.
 */
async function workElsewhere(module, guarded, shared) {
  const contents = `
    import { parentPort, workerData } from 'node:worker_threads';
    import { ${guarded} } from './${module}';
    const { shared, progress } = workerData;
    ${guarded}(shared, () => {
      parentPort.postMessage('begun');
      Atomics.wait(progress, 0, 0, 200);
      Atomics.store(progress, 0, 1);
    });`;
  const stdin = { contents, resolveDir: join(projectRoot, 'src/linux') };
  const [{ text }] = buildSync({
    stdin,
    bundle: true,
    platform: 'node',
    packages: 'external',
    write: false,
  }).outputFiles;
  const progress = new Int32Array(new SharedArrayBuffer(4));
  await once(new Worker(text, { eval: true, workerData: { shared, progress } }), 'message');
  return { isDone: () => Atomics.load(progress, 0) === 1 };
}

test('a recall waits for the thread that is reading the rings', async () => {
  const loan = lendRings([]);
  const { isDone } = await workElsewhere('perf/ring-loan.ts', 'withRings', loan);
  recallRings(loan);
  expect(isDone()).toBe(true);
});

test('rings are not read once they have been recalled', () => {
  const loan = lendRings([]);
  const reads = [];
  withRings(loan, () => reads.push('before'));
  recallRings(loan);
  withRings(loan, () => reads.push('after'));
  expect(reads).toEqual(['before']);
});

test("a backlog's lock keeps out the other thread", async () => {
  const { control } = allocateBacklog(8, 8);
  const { isDone } = await workElsewhere('backlog/backlog-memory.ts', 'whileLocked', control);
  expect(whileLocked(control, isDone)).toBe(true);
});
