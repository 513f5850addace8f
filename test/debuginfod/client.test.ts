import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { burner, startTool, stored, TIMER } from '../support/native.ts';
import { lacks, outside, scratch, succeed } from '../support/tools.ts';
import { buildIdOf, servedProgram } from './served-program.ts';

const recorded = scratch();
let app;

beforeAll(() => {
  app = servedProgram();
  app.removeSources();
  succeed('operf', [...TIMER, app.program, '100'], { cwd: recorded });
});

function serveApp({ url }, response) {
  const files = {
    [`/buildid/${app.id}/debuginfo`]: readFileSync(app.unstripped),
    [`/buildid/${app.id}/executable`]: readFileSync(app.unstripped),
    [`/buildid/${app.id}/source${app.source.replace('my c++', 'my%20c%2B%2B')}`]: app.text,
  };
  response.writeHead(files[url] ? 200 : 404).end(files[url]);
}

/** A server on loopback, and tools that are pointed at it and at an empty cache. */
async function withServer(answer = serveApp) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request.url);
    answer(request, response);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const close = () => server.close().closeAllConnections();
  onTestFinished(close);
  const [url, cache] = [`http://127.0.0.1:${server.address().port}`, scratch()];
  const start = (tool, args, { cwd = recorded, ...env } = {}) =>
    startTool(tool, args, { cwd, env: { DEBUGINFOD_URLS: url, DEBUGINFOD_CACHE_PATH: cache, ...env } });
  const run = (...args) => start(...args).ended();
  return { url, cache, requests, close, start, run, report: (env) => run('opreport', ['-l'], env) };
}

const HOT = / hot$/m;

test('operf stores the names and lines that the server has, and asks about no cold image', async () => {
  const { run, requests } = await withServer();
  const cwd = scratch();
  const { stderr, status } = await run('operf', [...TIMER, app.program, '300', '7'], { cwd });
  expect(status).toBe(7);
  expect(stderr).toMatch(/fetching the debug file of app/);
  const { count } = stored(cwd);
  expect(count(({ symbol, line }) => symbol === 'hot' && line === 5)).toBeGreaterThan(0.9 * count({ image: 'app' }));
  expect(requests).toEqual([`/buildid/${app.id}/debuginfo`]);
});

test('a report fetches once, and without DEBUGINFOD_URLS neither asks nor reads the cache', async () => {
  const { report, requests } = await withServer();
  expect((await report()).stdout).toMatch(HOT);
  expect(await report()).toMatchObject({ stdout: expect.stringMatching(HOT), stderr: '' });
  expect((await report({ DEBUGINFOD_URLS: '' })).stdout).not.toMatch(HOT);
  expect(requests).toHaveLength(1);
});

test('opannotate gets the source, and the program too when that is gone', async () => {
  const { run } = await withServer();
  const cwd = scratch();
  copyFileSync(app.program, join(cwd, 'copy'));
  succeed('operf', [...TIMER, './copy', '100'], { cwd });
  rmSync(join(cwd, 'copy'));
  const { stdout, stderr } = await run('opannotate', ['--source'], { cwd });
  expect(stdout).toMatch(/^ *\d+ +[\d.]+ *:BURNER\(NAME\)/m);
  expect(stderr).not.toMatch(/newer|cannot find \S*copy/);
});

test('a file of another build is refused, and the next server is asked', async () => {
  const other = readFileSync(burner(scratch(), 'other', 'wrong', ['-Wl,--build-id']));
  const liar = await withServer((_, response) => response.end(other));
  const { report, url } = await withServer();
  const { stdout, stderr } = await report({ DEBUGINFOD_URLS: `${liar.url}/ ${url}` });
  expect(stderr).toContain(`from ${liar.url}: what it sent does not have the build id ${app.id}`);
  expect(stdout).toMatch(HOT);
});

test('a download that breaks off is tried again, and half a file is never kept', async () => {
  const { report, requests, cache } = await withServer((_, response) => {
    const bytes = readFileSync(app.unstripped);
    response
      .writeHead(200, { 'content-length': bytes.length })
      .write(bytes.subarray(0, 4096), () => response.destroy());
  });
  expect(await report()).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/cannot fetch the debug file of app/),
  });
  expect(requests).toHaveLength(3);
  expect(readdirSync(cache, { recursive: true })).toEqual(['opkit', 'opkit/recent']);
});

test('what a server lacks is not asked for again', async () => {
  const { report, requests } = await withServer((_, response) => response.writeHead(404).end());
  for (const _ of [1, 2]) expect((await report()).stderr).toMatch(/^opreport: \d+% .* have no symbols[^\n]*\n$/);
  expect(requests).toHaveLength(1);
});

test('a server that never answers is given up, and the next command leaves it alone', async () => {
  const { report, requests } = await withServer(() => {});
  expect(await report()).toMatchObject({ status: 0, stderr: expect.stringMatching(/it does not answer/) });
  const asked = requests.length;
  expect((await report()).stderr).toMatch(/not asking http/);
  expect(requests).toHaveLength(asked);
});

test('a server that is slow to unpack a file is waited for', async () => {
  let finish;
  const { report } = await withServer((request, response) => {
    if (request.url !== '/') finish = () => serveApp(request, response);
    else response.end(() => setTimeout(finish, 2500));
  });
  expect((await report()).stdout).toMatch(HOT);
});

test('Ctrl-C ends the download and keeps the profile', async () => {
  const { start, cache } = await withServer((_, response) => response.write('\x7fELF'));
  const cwd = scratch();
  const operf = start('operf', [...TIMER, app.program, '100'], { cwd });
  await operf.hasSaid('fetching');
  expect(stored(cwd).runs[0].ended).toBeDefined();
  operf.child.kill('SIGINT');
  expect(await operf.ended()).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/stopped fetching.*samples taken/s),
  });
  expect(stored(cwd).count({ image: 'app' })).toBeGreaterThan(100);
  expect(readdirSync(join(cache, 'opkit/recent'))).toEqual([]);
});

test('the limit on size, extra headers and a password are honoured', async () => {
  let headers;
  const { report, url, cache } = await withServer((request, response) => {
    ({ headers } = request);
    serveApp(request, response);
  });
  writeFileSync(join(cache, 'headers'), 'X-Token: abc\n');
  const { stdout, stderr } = await report({
    DEBUGINFOD_URLS: url.replace('//', '//me:secret@'),
    DEBUGINFOD_MAXSIZE: '1000',
    DEBUGINFOD_HEADERS_FILE: join(cache, 'headers'),
  });
  expect(stdout).not.toMatch(HOT);
  expect(stderr).toMatch(/larger than DEBUGINFOD_MAXSIZE/);
  expect(stderr).not.toContain('secret');
  expect(headers).toMatchObject({ 'x-token': 'abc', authorization: `Basic ${btoa('me:secret')}` });
});

test.each([
  ['with a byte-order mark', Buffer.from('\ufeffX-Token: abc\r\nX-Key secret\r\n')],
  ['in UTF-16', Buffer.from('\ufeffX-Token: abc\r\nX-Key secret\r\n', 'utf16le')],
])('a file of headers %s is read, and a line that is no header is told of', async (_, content) => {
  let headers;
  const { report, cache } = await withServer((request, response) => {
    ({ headers } = request);
    serveApp(request, response);
  });
  writeFileSync(join(cache, 'headers'), content);
  const { stderr } = await report({ DEBUGINFOD_HEADERS_FILE: join(cache, 'headers') });
  expect(headers).toMatchObject({ 'x-token': 'abc' });
  expect(stderr).toMatch(/ignoring line 2 of .*headers; write it as 'Name: value'/);
  expect(stderr).not.toContain('secret');
});

test('a cache that cannot be written costs a notice, and old files leave one that can', async () => {
  const { report, cache } = await withServer();
  expect(await report({ DEBUGINFOD_CACHE_PATH: app.program })).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/cannot keep .* DEBUGINFOD_CACHE_PATH/),
  });
  const old = join(cache, 'opkit/abcd');
  mkdirSync(old, { recursive: true });
  utimesSync(old, 1, 1);
  await report();
  expect(existsSync(old)).toBe(false);
});

test.skipIf(lacks('dwz'))("dwz's shared file is fetched with the debug file that needs it", async () => {
  const cwd = scratch();
  for (const name of ['a', 'b']) copyFileSync(app.unstripped, join(cwd, name));
  outside('dwz', ['-m', 'common', '-M', '/usr/lib/debug/.dwz/none', 'a', 'b'], { cwd });
  const paths = new Map(['a', 'common'].map((it) => [`/buildid/${buildIdOf(join(cwd, it))}/debuginfo`, join(cwd, it)]));
  const { run, requests } = await withServer(({ url }, response) => response.end(readFileSync(paths.get(url))));
  const { stdout, stderr } = await run('opreport', ['-l', '-g', app.program]);
  expect(stdout).toMatch(/burn\.c:5 .* hot$/m);
  expect(stderr).not.toMatch(/cannot/);
  expect(requests).toEqual([...paths.keys()]);
});
