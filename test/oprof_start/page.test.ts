import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { HOSTILE, HOSTILE_LINE, knownProfile } from '../opreport/formats/known-profile.ts';
import { launchChromium } from '../support/chromium.ts';
import { burner, stored, until } from '../support/native.ts';
import { lacks, projectRoot, run, scratch, toolPath } from '../support/tools.ts';
import { reportedSamples, startServer } from './server.ts';

const PATIENTLY = { timeout: 120_000, interval: 200 };

describe.skipIf(lacks('chromium'))('in Chromium', () => {
  const troubles = [];
  let browser;
  let page;

  beforeAll(async () => {
    browser = await launchChromium();
    page = await browser.newPage({ viewport: { width: 1200, height: 800 } });
    page.setDefaultTimeout(PATIENTLY.timeout);
    page.on('pageerror', (error) => troubles.push(error.message));
    page.on('dialog', (dialog) => troubles.push(dialog.message()));
    page.on('console', (message) => message.text().startsWith('Failed to load') || troubles.push(message.text()));
    page.on('request', (request) => request.headers().referer && troubles.push(`a Referer to ${request.url()}`));
  });
  afterAll(() => browser?.close());
  afterEach(() => expect(troubles.splice(0)).toEqual([]));

  const press = (name) => page.getByRole('button', { name, exact: true }).click();
  const field = (label) => page.getByLabel(label, { exact: true });
  const textOf = (selector) => expect.poll(() => page.textContent(selector), PATIENTLY);
  const select = (name) => page.locator('#functions').getByText(name, { exact: true }).click();
  const rowOf = (name) => page.locator('#functions tr', { has: page.getByText(name, { exact: true }) });
  const samplesOf = async (name) => Number((await rowOf(name).locator('td').first().textContent()).replace(/,/g, ''));

  test('a command is set up, refused, recorded, left alone, stopped and saved', async () => {
    const cwd = scratch();
    const app = burner(cwd, '<img src=x onerror=alert(1)>', 'in_app');
    const command = ['sh', '-c', 'while "$0" 50; do read line; done', app];
    const server = await startServer(command, { cwd });
    await page.goto(server.url);
    await textOf('.start-subject').toContain('<img src=x onerror=alert(1)>');

    await field('CPU_CLOCK').check();
    await field('Count').fill('5');
    await press('Start');
    const { stderr } = run('operf', ['-e', 'CPU_CLOCK:5', ...command], { cwd });
    await textOf('[role=alert]').toBe(stderr.trim());
    await field('Count').fill('lots');
    await textOf('[role=alert]').toContain('the count of CPU_CLOCK must be a whole number');
    await field('Count').fill('250k');
    await field('Threads').check();
    await textOf('#start-command').toContain('operf --callgraph --separate-thread --events=CPU_CLOCK:250000 sh -c');

    await press('Start');
    // The second click of a double click lands on Stop.
    await page.getByRole('button', { name: 'Stop', exact: true }).dispatchEvent('click', { detail: 2 });
    const first = await samplesOf('in_app');
    await textOf('#start-phase').toBe('Recording');
    await select('in_app');
    server.child.stdin.write('\n\n');
    await expect.poll(() => samplesOf('in_app'), PATIENTLY).toBeGreaterThan(first);
    expect(await page.textContent('#details h2')).toBe('in_app');
    await textOf('#details').toContain('BURNER(NAME)');

    await page.goto('about:blank');
    await page.goto(server.url);
    await press('Stop');
    await textOf('#start-messages').toMatch(
      /^(operf: kernel\.perf_event_paranoid is .*\n)?operf: \d+ samples taken \(CPU_CLOCK\)/,
    );
    await expect.poll(() => samplesOf('in_app'), PATIENTLY).toBe(reportedSamples({ cwd }).in_app);

    await field('Keep current as').selectOption('baseline');
    await press('Save');
    await expect.poll(() => field('Session').inputValue(), PATIENTLY).toBe('baseline');
    expect(await samplesOf('in_app')).toBe(reportedSamples({ cwd }, ['session:baseline']).in_app);
    expect(stored(cwd, 'baseline').runs).toMatchObject([{ callgraph: true, separateThread: true }]);

    server.child.kill('SIGINT');
    await textOf('[role=alert]').toContain('oprof_start has ended');
    await page.goto('about:blank');
  });

  test('stored sessions are opened and compared, and their markup stays text', async () => {
    const cwd = knownProfile();
    // By way of the file that a browser is given.
    writeFileSync(join(cwd, 'browser'), `#!/bin/sh\nln -s "$1" ${cwd}/opened.html\n`, { mode: 0o755 });
    await startServer(['true'], { cwd, env: { BROWSER: join(cwd, 'browser') } }, [toolPath('oprof_start')]);
    await until(() => existsSync(join(cwd, 'opened.html')), 'the browser');
    await page.goto(pathToFileURL(join(cwd, 'opened.html')).href, { waitUntil: 'commit' });
    await select('heavy');
    await textOf('#details').toContain(HOSTILE_LINE);
    expect(await page.textContent('#functions')).toContain(HOSTILE.slice(0, HOSTILE.indexOf(';')));
    expect(await page.locator('#start img, #start script').count()).toBe(0);
    expect(await samplesOf('walk')).toBe(reportedSamples({ cwd }).walk);

    await field('Session').selectOption('previous');
    await expect.poll(() => samplesOf('walk'), PATIENTLY).toBe(reportedSamples({ cwd }, ['session:previous']).walk);
    await page.goBack();
    await expect.poll(() => samplesOf('walk'), PATIENTLY).toBe(50);

    await field('Compare with').selectOption('previous');
    await page.reload();
    await textOf('#masthead').toMatch(/session previous.* → session current/);
    // 610 of 1,000 samples before, and 300 now.
    expect(await rowOf('medium(int)').textContent()).toMatch(/^61\.0%30\.0%/);
    await page.goto('about:blank');
  });

  test("a Cell program has the Cell's events and unit masks, and the SPU's assembly", async () => {
    const cwd = scratch();
    const server = await startServer([join(projectRoot, 'examples/cell/particles.spu')], { cwd });
    await page.goto(server.url);
    await field('Find an event').fill('branches retired');
    await field('Branch_Commit').check();
    await page.getByLabel('Debug-bus route 0x10').check();
    await page.getByLabel('Debug-bus route 0x20').uncheck();
    await textOf('#start-command').toContain('--events=Branch_Commit::0x12 ');
    await field('Branch_Commit').uncheck();
    await field('Find an event').fill('IERAT_Miss');
    expect(await field('IERAT_Miss').isDisabled()).toBe(true);

    await field('Model').selectOption('ps3');
    await press('Start');
    await textOf('#start-messages').toContain('on the simulated Cell');
    await expect.poll(() => samplesOf('step_tuned'), PATIENTLY).toBe(reportedSamples({ cwd }).step_tuned);
    await textOf('#masthead').toContain('PlayStation 3');
    await select('step_naive');
    await textOf('#details').toContain('shufb');
    await page.goto('about:blank');
  });
});
