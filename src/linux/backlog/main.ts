import { parentPort, workerData } from 'node:worker_threads';
import { borrowRings, repeatUntilRecalled, withRings } from '../perf/ring-loan.ts';
import { RecordFormat } from '../records/decoder.ts';
import { Backlog } from './backlog.ts';
import type { MoverSettings } from './mover.ts';

/** The mover's thread. */

const { memory, loan, sampleType, registerMask, pauseMs }: MoverSettings = workerData;
const backlog = new Backlog(memory, borrowRings(loan), new RecordFormat(sampleType, registerMask));

parentPort?.postMessage('ready');
repeatUntilRecalled(loan, pauseMs, () => withRings(loan, () => backlog.makeRoomInRings()));
