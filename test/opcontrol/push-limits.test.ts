import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Profile } from 'pprof-format';
import { expect, onTestFinished, test, vi } from 'vitest';
import { NO_CALLERS } from '../../src/model/backend.ts';
import { FIRST_GENERATED_KEY } from '../../src/model/image.ts';
import { IntervalTap } from '../../src/opcontrol/push/interval.ts';
import { profilesOf } from '../../src/opcontrol/push/profiles.ts';
import { SessionLimit } from '../../src/opcontrol/push/session-limit.ts';
import { Spool } from '../../src/opcontrol/push/spool.ts';
import { scratch } from '../support/tools.ts';
import { samplesIn, stacksIn } from './push-server.ts';

const TIMER = { name: 'CPU_CLOCK', count: 1000, unit: 'nanoseconds' };

/** Three samples in each of `functions` functions, under `depth` callers without names. */
function profilesWith({ functions, nameLength = 0, depth = 0 }) {
  const next = { image: () => 1, frame: (parent) => parent + 2, name: () => {}, sample: () => {} };
  const tap = new IntervalTap(next, [TIMER]);
  const image = tap.image({ kind: 'elf', path: '/bin/app' });
  let callers = NO_CALLERS;
  for (let level = 0; level < depth; level++) callers = tap.frame(callers, image, 0);
  for (let offset = 1; offset <= functions; offset++) {
    const symbol = { name: `f${offset}`.padEnd(nameLength, 'x'), address: offset, offset, size: 1 };
    tap.name(image, offset, { address: offset, symbol, inlined: [] });
    tap.sample({ event: 0, application: image, image, offset, callers }, 3);
  }
  return profilesOf(tap.cut(), []);
}

test('a profile of more than 16,000 stacks is split, into parts with times of their own', () => {
  const parts = profilesWith({ functions: 16_001 });
  expect(parts.map((part) => stacksIn(part).length)).toEqual([8001, 8000]);
  expect(samplesIn(parts)).toBe(48_003);
  expect(parts[0].from).not.toBe(parts[1].from);
  expect(parts[0].name).toMatch(/^app\{hostname=[\w.-]+\}$/);
});

test('a profile of more than 4 MiB is split', () => {
  const parts = profilesWith({ functions: 500, nameLength: 10_000 });
  for (const { body } of parts) expect(gunzipSync(body).length).toBeLessThanOrEqual(4 * 2 ** 20);
  expect(samplesIn(parts)).toBe(1500);
});

test('a stack of more than 1,000 frames is marked as cut, and code without a symbol goes by its file', () => {
  const [{ names }] = stacksIn(profilesWith({ functions: 1, depth: 1200 })[0]);
  expect(names).toEqual(['f1', ...Array(998).fill('[app]'), '[truncated]']);
});

test('a sample whose callers came before the cut is pushed, and marked as truncated', () => {
  const tap = new IntervalTap({ image: () => 1, frame: () => 2, sample: () => {} }, [TIMER]);
  const image = tap.image({ kind: 'elf', path: '/bin/app' });
  const callers = tap.frame(NO_CALLERS, image, 0);
  tap.cut();
  tap.sample({ event: 0, application: image, image, offset: 1, callers }, 1);
  expect(stacksIn(profilesOf(tap.cut(), [])[0])).toEqual([{ names: ['[app]', '[truncated]'], count: 1 }]);
});

test('a profile does not tell where the kernel lies', () => {
  const tap = new IntervalTap({ image: () => 1, name: () => {}, sample: () => {} }, [TIMER]);
  const image = tap.image({ kind: 'kernel', path: 'kallsyms' });
  const address = -0x4d20_0000 + 0x1234;
  tap.name(image, 0x1234, { address, symbol: { name: 'schedule', address, offset: 0x1234, size: 9 }, inlined: [] });
  tap.sample({ event: 0, application: image, image, offset: 0x1234, callers: NO_CALLERS }, 1);
  const [profile] = profilesOf(tap.cut(), []);
  const { location, mapping } = Profile.decode(gunzipSync(profile.body));
  expect(stacksIn(profile)).toEqual([{ names: ['schedule'], count: 1 }]);
  expect([location[0].address, mapping[0].memoryStart].map(Number)).toEqual([0x1234, 0x1000]);
});

test('each interval begins where the last one ended', () => {
  vi.useFakeTimers({ now: 1000 });
  onTestFinished(() => vi.useRealTimers());
  const tap = new IntervalTap({}, []);
  vi.advanceTimersByTime(15_000);
  expect(tap.cut()).toMatchObject({ from: 1000, until: 16_000 });
  vi.advanceTimersByTime(15_000);
  expect(tap.cut()).toMatchObject({ from: 16_000, until: 31_000 });
});

test('an interval counts the samples that were lost in it, and no others', () => {
  const tap = new IntervalTap({ shortfall: () => {} }, []);
  tap.shortfall({ kind: 'lost', cause: 'a full buffer' }, 7);
  tap.shortfall({ kind: 'degraded', cause: 'a guess' }, 2);
  expect([tap.cut().lostCount, tap.cut().lostCount]).toEqual([7, 0]);
});

test('a full session still learns the names of the JIT code that it has, and nothing else', () => {
  const database = join(scratch(), 'samples.db');
  const heard = [];
  const hear = (what) => () => heard.push(what);
  const limit = new SessionLimit(database, 1);
  const sink = limit.inFrontOf({
    image: hear('image'),
    sample: hear('sample'),
    name: (_image, _offset, name) => heard.push(name),
    timeline: { threadStarted: hear('thread') },
  });
  const image = sink.image({ kind: 'jit' });
  sink.sample({ image, offset: FIRST_GENERATED_KEY }, 1);
  writeFileSync(database, Buffer.alloc(2 ** 20));
  limit.check();
  expect(sink.image({ kind: 'jit' })).not.toBe(image);
  sink.timeline.threadStarted(1, 1, 1, 0);
  sink.name(image, FIRST_GENERATED_KEY, 'corrected');
  sink.name(image, FIRST_GENERATED_KEY + 1, 'new');
  expect(heard).toEqual(['image', 'sample', 'corrected']);
});

test('the spool drops the oldest when full, the outdated and the damaged, and counts each', () => {
  const directory = scratch();
  const drops = [];
  const open = () => new Spool(directory, 3 * 4096, (cause, samples) => drops.push(`${cause} ${samples}`));
  const profile = (samples, minutesAgo, bytes = 100) => {
    const from = Date.now() - minutesAgo * 60_000;
    return { name: 'app{}', from, until: from, samples, body: Buffer.alloc(bytes) };
  };
  const first = open();
  for (const it of [profile(1, 70), profile(2, 61), profile(3, 59), profile(4, 1), profile(5, 0, 20_000)])
    first.add(it);
  expect(readdirSync(join(directory, 'push-spool'))).toHaveLength(3);

  const spool = open();
  const damaged = spool.next();
  writeFileSync(join(directory, 'push-spool', damaged.file), '');
  expect(spool.read(damaged)).toBeUndefined();
  expect(spool.read(spool.next())).toMatchObject({ name: 'app{}', samples: 4, body: Buffer.alloc(100) });
  expect(drops).toEqual(['full 1', 'full 5', 'old 2', 'disk 3']);
});
