import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { makeSession } from '../../support/made-session.ts';
import { unpackOprofileDemo } from '../../support/oprofile-demo.ts';
import { lacks, outside, scratch, succeed } from '../../support/tools.ts';
import { COMPARISON, cellProfile, HOSTILE, HOSTILE_LINE, knownProfile, report } from './known-profile.ts';

const QUIET = ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-gpu'];

describe.skipIf(lacks('chromium'))('in Chromium', () => {
  const known = knownProfile();
  const shared = { browser: undefined, troubles: [] };

  beforeAll(async () => {
    const executablePath = outside('sh', ['-c', 'command -v chromium']).trim();
    shared.browser = await chromium.launch({ executablePath, args: QUIET });
  });
  afterAll(() => shared.browser?.close());
  afterEach(() => expect(shared.troubles.splice(0)).toEqual([]));

  async function open(cwd, args = []) {
    const path = join(scratch(), 'report.html');
    report(cwd, 'html', ['-o', path, ...args]);
    const page = await shared.browser.newPage({ offline: true, viewport: { width: 1200, height: 900 } });
    const url = pathToFileURL(path).href;
    page.setDefaultTimeout(120_000);
    page.on('pageerror', (error) => shared.troubles.push(error.message));
    page.on('console', (message) => shared.troubles.push(message.text()));
    page.on('request', (request) => request.url() !== url && shared.troubles.push(request.url()));
    await page.goto(url);
    const rows = (selector) =>
      page.$$eval(`${selector} tr:has(td)`, (all) =>
        all.map((row) => [...row.cells].map((it) => it.textContent).join('|')),
      );
    const frame = (name) => page.locator('#flame').getByRole('button', { name, exact: true });
    const widthOf = async (name) =>
      (await frame(name).first().boundingBox()).width / (await frame('all').boundingBox()).width;
    const select = (name) => page.locator('#functions').getByRole('button', { name, exact: true }).click();
    return { page, rows, frame, widthOf, select };
  }

  test('the flame graph is in proportion, zooms and searches', async () => {
    const { page, frame, widthOf, rows } = await open(known);
    expect([await widthOf('left'), await widthOf('mix'), await widthOf('[truncated]')]).toEqual(
      [0.4, 0.1, 0.03].map((share) => expect.closeTo(share)),
    );
    await frame('left').click();
    expect([await widthOf('mix'), await frame('right').count()]).toEqual([expect.closeTo(0.25), 0]);
    await page.keyboard.press('Escape');
    expect(await widthOf('left')).toBeCloseTo(0.4);

    await page.mouse.move(0, 0);
    await page.fill('#search', 'walk|mix');
    expect(await page.locator('.frame.match').count()).toBe(4);
    expect(await page.textContent('#flame .status')).toContain('15.0% (150 samples)');
    await page.fill('#search', 'medium(');
    expect(await rows('#functions')).toEqual(['300|30.0%|30.0%|medium(int)|app']);
  });

  test('the table sorts, and leads to callers, callees and source', async () => {
    const { page, rows, select } = await open(known);
    expect((await rows('#functions'))[0]).toBe('500|50.0%|60.0%|heavy|app');
    expect(await rows('#callers')).toEqual(['40.0%|left', '20.0%|right']);
    expect((await rows('.source')).slice(2, 4)).toEqual([
      `50.0%|50.0%|3|\t${HOSTILE_LINE}`,
      '|10.0%|4|\treturn mix();',
    ]);
    await page.uncheck('#inlined');
    expect((await rows('#functions'))[0]).toBe('600|60.0%|60.0%|heavy|app');
    await page.locator('#functions').getByRole('button', { name: 'Total' }).click();
    expect((await rows('#functions'))[0]).toBe('||97.0%|main|app');
    await select('walk');
    expect([await rows('#callers'), await rows('#callees')]).toEqual([['5.0%|main', '5.0%|walk'], ['5.0%|walk']]);
    expect(await page.textContent('#notices')).toContain('12 samples lost');
  });

  test('markup in a name stays text', async () => {
    const { page } = await open(known);
    await page.locator('#functions td.name', { hasText: 'onerror' }).click();
    expect(await page.textContent('#details h2')).toBe(HOSTILE);
    expect([await page.locator('img').count(), await page.locator('script').count()]).toEqual([0, 2]);
  });

  test('a comparison tells change from noise', async () => {
    const { page, rows, frame, widthOf } = await open(known, COMPARISON);
    expect(await rows('#functions')).toEqual(
      expect.arrayContaining(['61.0%|30.0%|-31.00|-31.00|medium(int)', '4.0%|5.0%|+1.00 noise|+1.00 noise|walk']),
    );
    const classes = await Promise.all(
      ['left', 'medium(int)', 'walk'].map((name) => frame(name).first().getAttribute('class')),
    );
    expect(classes.map((names) => names.split(' ').at(-1))).toEqual(['more', 'less', 'noise']);
    await page.getByRole('button', { name: 'Widths: after' }).click();
    expect(await widthOf('medium(int)')).toBeCloseTo(0.61);
  });

  test('a Cell run shows the load of each SPU, and one SPU or the PPU alone', async () => {
    const { page, rows } = await open(cellProfile());
    expect(await page.locator('#load .unit').allTextContents()).toEqual([
      'SPU 080.0%8 million cycles',
      'SPU 320.0%2 million cycles',
    ]);
    await page.locator('#load .unit').last().click();
    expect(await rows('#functions')).toEqual(['20|100.0%|wait|app']);
    await page.selectOption('#event', 'CYCLES');
    expect(await rows('#functions')).toEqual(['7|100.0%|feed|app']);
  });

  test("OProfile's arcs give callers", async () => {
    const { home } = unpackOprofileDemo();
    succeed('opimport', ['oprofile_data'], { cwd: home });
    expect(await (await open(home)).rows('#callers')).toEqual(['46.2%|parent', '14.6%|descend']);
  });

  test('a stack deeper than the browser can recurse is drawn', async () => {
    const cwd = scratch();
    makeSession(cwd, [{ stack: [...Array(12_000).fill('again'), 'leaf'] }]);
    expect(await (await open(cwd)).rows('#functions')).toEqual(['1|100.0%|100.0%|leaf|app', '||100.0%|again|app']);
  });
});
