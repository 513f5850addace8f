import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Backlog } from '../../src/linux/backlog/backlog.ts';
import { allocateBacklog } from '../../src/linux/backlog/backlog-memory.ts';
import { PERF_RECORD, PERF_SAMPLE } from '../../src/linux/perf/abi.ts';
import { borrowRings, lendRings } from '../../src/linux/perf/ring-loan.ts';
import { RecordFormat } from '../../src/linux/records/decoder.ts';
import { RingWriter } from '../support/ring-writer.ts';

const RING_SIZE = 1 << 17;
const STACK_ROOM = 8192;
/** After the header, the address, the thread, the time and the size of the room. */
const STACK_AT = 40;
const SAMPLE_SIZE = STACK_AT + STACK_ROOM + 8;
const SAMPLE_TYPE = PERF_SAMPLE.IP | PERF_SAMPLE.TID | PERF_SAMPLE.TIME | PERF_SAMPLE.STACK_USER;

/** As perf_event_open(2) lays them out: a sample with this much of a stack, or without `filled` another record. */
function recordOf(time, filled) {
  const isSample = filled !== undefined;
  const bytes = Buffer.alloc(isSample ? SAMPLE_SIZE : 48, `${time};`);
  bytes.writeUInt32LE(isSample ? PERF_RECORD.SAMPLE : PERF_RECORD.COMM, 0);
  bytes.writeUInt16LE(bytes.length, 6);
  bytes.writeBigUInt64LE(BigInt(time), isSample ? 24 : bytes.length - 8);
  if (isSample) {
    bytes.writeBigUInt64LE(BigInt(STACK_ROOM), STACK_AT - 8);
    bytes.writeBigUInt64LE(BigInt(filled), SAMPLE_SIZE - 8);
  }
  return bytes;
}

/** All of a record but the room that its stack did not fill. */
function meaningOf(cpu, bytes) {
  const isSample = bytes.readUInt32LE(0) === PERF_RECORD.SAMPLE;
  const end = isSample ? STACK_AT + bytes.readUInt32LE(SAMPLE_SIZE - 8) : bytes.length;
  return `${cpu} ${bytes.toString('latin1', 0, end)} ${bytes.toString('hex', bytes.length - 8)}`;
}

/** The kernel's end of some rings, and the backlog as each of the two threads has it. */
function machineOf(cpuCount, mostWaiting) {
  const writers = Array.from({ length: cpuCount }, (_, cpu) => new RingWriter(cpu, RING_SIZE));
  const memory = allocateBacklog(cpuCount * RING_SIZE, mostWaiting);
  const rings = writers.map(({ ring }) => ring);
  const recorder = new Backlog(memory, rings, new RecordFormat(SAMPLE_TYPE));
  const mover = new Backlog(memory, borrowRings(lendRings(rings)), new RecordFormat(SAMPLE_TYPE));
  onTestFinished(() => {
    for (const writer of writers) writer.close();
  });
  const [written, read] = [[], []];
  let time = 0;
  const write = (cpu, filled) => {
    const record = recordOf(++time, filled);
    if (!writers[cpu].hasRoomFor(record.length)) return false;
    writers[cpu].put(0, record);
    writers[cpu].publish(record.length);
    written.push(meaningOf(cpu, record));
    return true;
  };
  const drain = (meanwhile = () => {}) =>
    recorder.drain({
      consume: (view, at, cpu) => {
        meanwhile();
        read.push(meaningOf(cpu, Buffer.from(view.buffer, at, view.getUint16(at + 6, true))));
      },
    });
  return { recorder, mover, written, read, write, drain };
}

test('every record is read once and in order, whichever thread moves it, and whenever', () => {
  const filled = fc.option(fc.nat(STACK_ROOM), { nil: undefined });
  const turn = fc.record({ records: fc.array(fc.tuple(fc.nat(2), filled)), moves: fc.boolean(), reads: fc.boolean() });
  const holds = (mostWaiting, turns) => {
    const { mover, written, read, write, drain } = machineOf(3, mostWaiting);
    const takeTurn = () => {
      const { records = [], moves, reads } = turns.shift() ?? {};
      for (const record of records) write(...record);
      if (moves) mover.makeRoomInRings();
      return reads;
    };
    while (turns.length > 0) {
      if (!takeTurn()) continue;
      const due = written.length;
      drain(takeTurn);
      expect(read.length).toBe(due);
    }
    drain();
    expect(read).toEqual(written);
  };
  const turns = fc.array(turn, { minLength: 30, maxLength: 60 });
  fc.assert(fc.property(fc.constantFrom(1, RING_SIZE, 1 << 24), turns, holds), { seed: 16, numRuns: 30 });
});

test('a recorder that does not read loses records only once the backlog is full, and knows why', () => {
  const { recorder, mover, written, read, write, drain } = machineOf(1, 100 * SAMPLE_SIZE);
  for (let count = 0; count < 100; count++) {
    expect(write(0, 64)).toBe(true);
    mover.makeRoomInRings();
  }
  expect(recorder.hasRingBeenFull).toBe(false);
  for (let count = 0; count < 100; count++) {
    write(0, 64);
    mover.makeRoomInRings();
  }
  expect(written).toHaveLength(100 + Math.floor(RING_SIZE / SAMPLE_SIZE));
  drain();
  expect(read).toEqual(written);
  expect(recorder.hasRingBeenFull).toBe(true);
});

test('the recorder hears of a full ring that only the mover saw, and there is room for a second one', () => {
  const { recorder, mover, written, read, write, drain } = machineOf(1, 1);
  while (write(0));
  mover.makeRoomInRings();
  expect(recorder.hasRingBeenFull).toBe(true);
  while (write(0));
  drain();
  expect(read).toEqual(written);
});
