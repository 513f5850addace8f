import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import koffi from 'koffi';
import { repeatUntilRecalled } from '../../perf/ring-loan.ts';
import { systemCallNames } from '../system-call-names.ts';
import { parseQueueTotals, ThreadFiles } from '../thread-files.ts';
import { copyStack, describeBlockedThread } from './blocked-thread.ts';
import type { LookoutFindings, LookoutSettings, ThreadIds } from './messages.ts';
import { type PeekedThread, SwitchPeeker } from './switch-peeker.ts';

/**
 * The lookout's thread. What it reads of a thread counts only if the thread had no switch record meanwhile: the kernel
 * writes that record before the thread can change its stack.
 */

const PAUSE_MS = 3;
/** This bounds its cost. The other threads have their turn in the next round. */
const MOST_THREADS_A_ROUND = 64;

/** The size of `struct sched_attr` and two of its offsets, from sched_setattr(2). */
const SCHED_ATTR = { BYTES: 48, POLICY_AT: 4, RUNTIME_AT: 24 };
const SCHED_NORMAL = 0;
/** The shortest that the kernel grants. */
const SLICE_NS = 100_000n;

const settings: LookoutSettings = workerData;
const peeker = new SwitchPeeker(settings.loan);
const syscallFiles = new ThreadFiles('syscall');
const schedstatFiles = new ThreadFiles('schedstat');

/** Takes the first few out of the set. */
function takeTurn(threads: Set<PeekedThread>): PeekedThread[] {
  const taken: PeekedThread[] = [];
  for (const thread of threads) {
    threads.delete(thread);
    taken.push(thread);
    if (taken.length === MOST_THREADS_A_ROUND) break;
  }
  return taken;
}

function takeSnapshot(thread: PeekedThread, findings: LookoutFindings): void {
  const { pid, tid, lastSwitch } = thread;
  const { text, isDenied } = syscallFiles.read(pid, tid);
  if (isDenied) findings.deniedPids.push(pid);
  const blocked = describeBlockedThread(tid, text);
  if (!blocked) return;
  const stack = copyStack(tid, blocked);
  peeker.catchUp();
  if (thread.lastSwitch === lastSwitch) findings.snapshots.push({ pid, tid, lastSwitch, stack, ...blocked });
}

function readQueue(thread: PeekedThread, findings: LookoutFindings): void {
  const { pid, tid, lastSwitch } = thread;
  const totals = parseQueueTotals(schedstatFiles.read(pid, tid).text);
  peeker.catchUp();
  if (!totals || thread.lastSwitch < lastSwitch) return;
  // One that never holds still gets a reading that is off by a few of its short waits.
  thread.wasTooQuick = thread.lastSwitch > lastSwitch && !thread.wasTooQuick;
  if (thread.wasTooQuick) peeker.scheduled.add(thread);
  else findings.queues.push({ pid, tid, lastSwitch: thread.lastSwitch, ...totals });
}

function lookAround(): void {
  const findings: LookoutFindings = { snapshots: [], queues: [], deniedPids: [] };
  const suspects: ThreadIds[] = receiveMessageOnPort(settings.port)?.message ?? [];
  for (const thread of suspects) peeker.suspect(thread);
  peeker.catchUp();
  for (const thread of takeTurn(peeker.asleep)) takeSnapshot(thread, findings);
  if (settings.readsQueues) for (const thread of takeTurn(peeker.scheduled)) readQueue(thread, findings);
  else peeker.scheduled.clear();
  for (const tid of peeker.ended.splice(0)) {
    syscallFiles.forget(tid);
    schedstatFiles.forget(tid);
  }
  const { snapshots, queues, deniedPids } = findings;
  if (snapshots.length + queues.length + deniedPids.length > 0) settings.port.postMessage(findings);
}

/** From Linux 6.12 on, a thread that asks for a short time slice gets a busy CPU sooner. It gets no more of it. */
function askForShortSlices(): void {
  const numbers = new Map([...systemCallNames(process.arch)].map(([number, name]) => [name, number]));
  const call = koffi.load(null).func('int syscall(long, long, void *, long, long)');
  const attributes = Buffer.alloc(SCHED_ATTR.BYTES);
  if (call(numbers.get('sched_getattr'), 0, attributes, SCHED_ATTR.BYTES, 0) < 0) return;
  if (attributes.readUInt32LE(SCHED_ATTR.POLICY_AT) !== SCHED_NORMAL) return;
  attributes.writeBigUInt64LE(SLICE_NS, SCHED_ATTR.RUNTIME_AT);
  call(numbers.get('sched_setattr'), 0, attributes, 0, 0);
}

askForShortSlices();
parentPort?.postMessage('ready');
repeatUntilRecalled(settings.loan, PAUSE_MS, lookAround);
