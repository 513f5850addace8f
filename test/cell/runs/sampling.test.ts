import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ElfFile } from '../../../src/binary/elf/elf-file.ts';
import { scratch } from '../../support/tools.ts';
import { count, program, record } from './record.ts';

const bySymbol = (sink) => sink.tally((sample) => sink.symbol(sample));

describe.each([
  ['shares.spu', 'SPU_CYCLES'],
  ['shares.ppc64', 'CYCLES'],
])('%s', (name, event) => {
  test('has the shares that it was written to have, and samples times N is the cycles run', async () => {
    const { sink, outcome } = await record(program(name));
    const { sixty, thirty, ten } = bySymbol(sink);
    const total = sink.samples.length;
    expect(outcome).toEqual({ status: 0 });
    expect([sixty, thirty, ten].map((samples) => Math.round((100 * samples) / total))).toEqual([60, 30, 10]);
    const [{ events }] = await count(program(name), { events: [event] });
    expect(Math.abs(total - events[0] / 100_000)).toBeLessThan(1);
  });

  test('gives the same profile twice', async () => {
    const twice = () => record(program(name), { events: [`${event}:100003`] });
    expect((await twice()).sink.samples).toEqual((await twice()).sink.samples);
  });
});

describe('counters', () => {
  // Each of the ten million turns of the loops has one load, one store and one branch.
  test.each([
    ['shares.spu', ['str_to_lcl_strg', 'brnch_instrctn_commit']],
    ['shares.ppc64', ['Store_Request', 'Branch_Commit']],
  ])('in %s overflow at the very instruction', async (name, events) => {
    const { sink } = await record(program(name), { events: events.map((event) => `${event}:10000`) });
    for (const event of [0, 1]) {
      const places = sink.tally((sample) =>
        sample.event === event ? `${sink.symbol(sample)} ${sample.offset}` : 'other',
      );
      delete places.other;
      expect(Object.values(places)).toEqual([600, 300, 100]);
    }
  });

  test('count the time of a blocked SPU, or each wait once', async () => {
    const options = { args: ['doze'], events: ['stlld_wait_on_chnl0', 'stlld_wait_on_chnl0:edges'] };
    const [{ events }] = await count(program('actions.spu'), options);
    expect(events[0] / 3.2e9).toBeCloseTo(0.32, 5);
    expect(events[1]).toBe(1);
    const { sink } = await record(program('actions.spu'), { args: ['doze'], events: ['stlld_wait_on_chnl0:10000'] });
    expect(Math.abs(bySymbol(sink).doze - events[0] / 10_000)).toBeLessThan(1);
  });

  test('say so when a unit mask turns the signal over', async () => {
    const withMask = (mask) =>
      record(program('actions.spu'), { args: ['q'], events: [`stlld_wait_on_chnl24:10000:${mask}`] });
    const [negative, positive] = [await withMask(1), await withMask(3)];
    expect(negative.log).toContain('counts while stlld_wait_on_chnl24 is off; for the event itself, use 0x03');
    expect(negative.sink.samples.length).toBeGreaterThan(100);
    expect(positive.log).not.toContain('is off');
    expect(positive.sink.samples).toEqual([]);
  });

  test('watch the SPU that the unit mask names', async () => {
    const events = ['stlld_wait_on_chnl0:1000000:0x2113'];
    const { sink } = await record(program('actions.spu'), { args: ['doze'], events, spus: 16, nodes: 2 });
    expect(Object.keys(sink.tally(({ cpu }) => cpu))).toEqual(['2', '10']);
  });
});

describe('a period that keeps step with a loop', () => {
  const placesInSixty = (sink) =>
    new Set(sink.samples.filter((it) => sink.symbol(it) === 'sixty').map((it) => it.offset)).size;

  test('is reported for SPU_CYCLES, and the prime that is offered cures it', async () => {
    const [{ cycles }] = await count(program('shares.spu'), { events: ['SPU_CYCLES'] });
    const loopCycles = Math.round(cycles / 10_000_000);
    const locked = await record(program('shares.spu'), { events: [`SPU_CYCLES:${loopCycles * 10_000}`] });
    expect(placesInSixty(locked.sink)).toBe(1);
    const [cure] = /SPU_CYCLES:\d+/.exec(locked.sink.causes.join());
    const { sink } = await record(program('shares.spu'), { events: [cure] });
    expect(placesInSixty(sink)).toBeGreaterThan(2);
    expect(sink.causes).toEqual([]);
  });

  test('misplaces no more samples than were stored', async () => {
    const [{ cycles }] = await count(program('shares.spu'), { events: ['SPU_CYCLES'] });
    const events = [`SPU_CYCLES:${Math.round(cycles / 10_000_000) * 10_000}`];
    const { sink } = await record(program('shares.spu'), { events, cpuBufferSize: 100 });
    expect(sink.lost).toBeGreaterThan(2 * sink.samples.length);
    expect(sink.degraded).toBeGreaterThan(0);
    expect(sink.degraded).toBeLessThanOrEqual(sink.samples.length);
  });

  test("cannot lock a counter, except under the hardware's rules", async () => {
    const [{ cycles }] = await count(program('shares.ppc64'), { events: ['CYCLES'] });
    const events = [`CYCLES:${Math.round(cycles / 10_000_000) * 5000}`];
    expect(placesInSixty((await record(program('shares.ppc64'), { events })).sink)).toBeGreaterThan(2);
    expect(placesInSixty((await record(program('shares.ppc64'), { events, strict: true })).sink)).toBe(1);
  });
});

describe('--cell-strict', () => {
  test('watches each SPU for 40 ms in turn', async () => {
    const events = ['stlld_wait_on_chnl0:1000000'];
    const { sink } = await record(program('actions.spu'), { args: ['doze'], events, spus: 8, strict: true });
    const counts = Object.values(sink.tally(({ cpu }) => cpu));
    expect(counts).toHaveLength(8);
    for (const samples of counts) expect(Math.abs(samples - 128)).toBeLessThanOrEqual(1);
    expect(Math.abs(sink.degraded - 7 * 8 * 128)).toBeLessThanOrEqual(8);
    expect(sink.causes).toEqual([expect.stringContaining('one SPU at a time')]);
  });

  test('watches a PPU thread every other 100 ms', async () => {
    const [{ cycles }] = await count(program('shares.ppc64'), { events: ['CYCLES'] });
    const { sink } = await record(program('shares.ppc64'), { strict: true });
    expect(cycles).toBeGreaterThan(330e6);
    expect(cycles).toBeLessThan(640e6);
    expect(sink.samples).toHaveLength(3200);
    expect(Math.abs(sink.degraded + 3200 - cycles / 100_000)).toBeLessThan(2);
  });
});

describe('the SPU buffers', () => {
  test('lose samples when small, and the log adds up', async () => {
    const { sink, log } = await record(program('actions.spu'), { args: ['doze'], spus: 2, cpuBufferSize: 1000 });
    const totals = [...log.matchAll(/taken (\d+), stored (\d+), lost (\d+)/g)].map((match) =>
      match.slice(1).map(Number),
    );
    expect(totals).toHaveLength(2);
    for (const [taken, stored, lost] of totals) {
      // Three flushes find it full, with 999 words, of which the context record took 7.
      expect(Math.abs(lost - (3 * (3200 - 999) + 7))).toBeLessThanOrEqual(1);
      expect(stored + lost).toBe(taken);
    }
    expect([sink.samples.length, sink.lost]).toEqual([2 * totals[0][1], 2 * totals[0][2]]);
  });

  test('lose nothing by default, even at the highest rates', async () => {
    const events = ['SPU_CYCLES:60000', 'stld_wait_chnl_op:10000'];
    const { sink } = await record(program('actions.spu'), { args: ['doze'], events });
    expect(sink.lost).toBe(0);
    expect(sink.samples.length).toBeGreaterThan(0.32 * (3.2e9 / 60_000 + 3.2e9 / 10_000) - 2);
  });
});

test('the longest period stands in for 2^24, with a notice', async () => {
  const { log } = await record(program('actions.spu'), { args: ['doze'], events: ['SPU_CYCLES:16777216'] });
  expect(log).toContain('is taken as 16777215');
  expect(log).toContain('N = 16777215, LFSR initial value 0xffffff, 190.73 samples a second');
});

test('overlays at one address are told apart, in samples and in stacks', async () => {
  const { sink } = await record(program('overlays.spu'), { callgraph: true });
  const stacks = sink.tally((sample) => sink.stack(sample).replace(/^.*?main;(main;)?/, ''));
  expect(stacks['first;second'] / stacks.first).toBeCloseTo(3, 0);
  expect(stacks['first;second'] + stacks.first).toBeGreaterThan(0.95 * sink.samples.length);
});

test("overlays are told apart by their bytes where the linker's table cannot be found", async () => {
  const bare = join(scratch(), 'bare.spu');
  writeFileSync(
    bare,
    readFileSync(program('overlays.spu'), 'latin1').replaceAll('_ovly_table', '_gone_table'),
    'latin1',
  );
  const offsets = async (path) => (await record(path)).sink.tally(({ offset }) => offset);
  expect(await offsets(bare)).toEqual(await offsets(program('overlays.spu')));
});

describe.each(['calls.spu', 'calls.ppc64', 'calls.ppc32'])('the call graph of %s', (name) => {
  const recursion = [1, 2, 3, 4, 5].map((depth) => Array(depth).fill('recursive').join(';'));
  const callers = ['plain', 'tail_target', 'huge_frame', 'growing_frame', 'sometimes_leaf', 'chooser'];
  const expected = [
    '',
    ...[...callers, ...recursion, 'plain;leaf_with_frame', 'tail_caller', 'pointed_to'].map((stack) => `;${stack}`),
    ...[...callers, recursion[4]].map((stack) => `;${stack};leaf`),
  ];

  test('has the stacks that the source has, and no other', async () => {
    const event = name.endsWith('spu') ? 'sngl_instrctn_commit:10007' : 'PPC_Commit:10007';
    const cycles = name.endsWith('spu') ? 'SPU_CYCLES:60013' : 'CYCLES:100003';
    const { sink } = await record(program(name), { events: [event, cycles], callgraph: true });
    const stacks = Object.keys(sink.tally((sample) => sink.stack(sample)));
    expect(stacks.sort()).toEqual(expected.map((stack) => `_start;run_main;main${stack}`).sort());
  });
});

/** A copy of a program, changed by `edit`. */
function edited(name, edit) {
  const [path, bytes] = [join(scratch(), name), readFileSync(program(name))];
  edit(bytes, ElfFile.open(bytes));
  writeFileSync(path, bytes);
  return path;
}

test('a wild jump is not taken for a library call', async () => {
  const branchTo0x20000 = 0x3000_0000 | ((0x20000 / 4) << 7);
  const path = edited('shares.spu', (bytes, elf) =>
    bytes.writeUInt32BE(branchTo0x20000, elf.offsetOfAddress(elf.header.entry)),
  );
  expect((await record(path)).outcome.failure).toMatch(/^SPU 0 at 0x20000 \(outside the code of shares.spu\): stop 0/);
});

test('overlays that have moved in the file, as strip moves them, are refused', async () => {
  const path = edited('overlays.spu', (bytes, elf) => {
    const offsetField = bytes.readUInt32BE(28) + 32 * elf.segments.findIndex(({ flags }) => flags & (1 << 27)) + 4;
    bytes.writeUInt32BE(bytes.readUInt32BE(offsetField) + 0x400, offsetField);
  });
  await expect(record(path)).rejects.toThrow(/overlays have moved.*link with -s/);
});
