import { join } from 'node:path';
import { Worker, type WorkerOptions } from 'node:worker_threads';

/** V8 would reserve 128 MB of address space or more for a few kilobytes of code, and crash under `ulimit -v`. */
const RESOURCE_LIMITS = { codeRangeSizeMb: 8 };

/** Starts one of the threads that scripts/build.mjs bundles, and settles at its first message. It does not keep us alive. */
export async function startThread(name: 'wait-lookout' | 'backlog-mover', options: WorkerOptions): Promise<Worker> {
  // With its own streams, a worker leaves ours as the command is to get them.
  const worker = new Worker(join(__dirname, `${name}.js`), {
    ...options,
    resourceLimits: RESOURCE_LIMITS,
    stdout: true,
    stderr: true,
  });
  await new Promise((resolve, reject) => worker.once('message', resolve).once('error', reject));
  worker.unref();
  return worker;
}
