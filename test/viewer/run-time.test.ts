import { expect, test } from 'vitest';
import { PAGE_NEEDS } from '../../src/page/needs.ts';
import { ProfilePage } from '../../src/page/profile-page.ts';
import { load } from '../profile/load.ts';
import { CELL, makeSession, TIMER } from '../support/made-session.ts';
import { scratch } from '../support/tools.ts';

const SECOND = 1e9;
const running = { stack: ['main', 'work'], time: 0 };

async function pageOf(samples, settings, specification = {}) {
  const home = scratch();
  makeSession(home, samples, settings);
  return new ProfilePage(await load(home, { ...PAGE_NEEDS, specification })).data;
}

test("the page does not call a Cell's simulated time wall time", async () => {
  const settings = { run: { machine: CELL }, timeline: (sink) => sink.ended(1.6e9) };
  expect((await pageOf([running], settings)).facts[0]).toBe('Simulated time 0.5 s');
});

test('the page advises --waits only if waits were not recorded, whichever event is chosen', async () => {
  const timeline = (sink) => sink.ended(4 * SECOND, SECOND);
  const unrecorded = await pageOf([running], { timeline });
  expect(unrecorded.facts[0]).toBe('Wall time 4 s, CPU time 1 s');
  expect(unrecorded.hints).toEqual([expect.stringContaining('operf --waits')]);

  const span = { kind: 'blocked', from: SECOND, to: 4 * SECOND, amount: 3 * SECOND, tgid: 1, tid: 1, cpu: -1 };
  const wait = { stack: ['main', 'nap'], event: 1, time: SECOND, span, count: 30_000 };
  const events = [TIMER, { ...TIMER, name: 'OFF_CPU', count: 100_000 }];
  expect((await pageOf([running, wait], { events, timeline }, { event: ['CPU_CLOCK'] })).hints).toEqual([]);
});
