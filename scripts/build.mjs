// Makes dist/: the tools, the native addons that they load, the scripts of the pages, and the man pages.
import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { BUNDLED_PACKAGES, bundleCommonPackages, bundleTool } from './bundle-tool.mjs';
import { manPage } from './man-page.mjs';
import { shipKoffi, shipSqlite } from './ship-addons.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const tools = readdirSync(`${root}bin`);
rmSync(`${root}dist`, { recursive: true, force: true });

const forNode = {
  absWorkingDir: root,
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
};
await build({ ...forNode, entryPoints: ['src/cli/launch.ts'] });
const threads = { 'wait-lookout': 'src/linux/waits/lookout/main.ts', 'backlog-mover': 'src/linux/backlog/main.ts' };
await build({ ...forNode, entryPoints: threads, plugins: [bundleCommonPackages] });
await Promise.all(tools.map((tool) => bundleTool(root, tool)));
writeFileSync(createRequire(import.meta.url)('../dist/launch.js').COMPILED_BY, '');
for (const bundled of [...BUNDLED_PACKAGES, 'preact']) {
  copyFileSync(`${root}node_modules/${bundled}/LICENSE`, `${root}dist/LICENSE-${bundled}`);
}
shipSqlite(root);
shipKoffi(root);

// The script and style that opreport copies into each HTML report, and those of oprof_start's page.
await build({
  absWorkingDir: root,
  entryPoints: [
    { in: 'src/viewer/report.tsx', out: 'report-page' },
    { in: 'src/viewer/style/viewer.css', out: 'report-page' },
    { in: 'src/oprof_start/browser/main.tsx', out: 'start-page' },
    { in: 'src/oprof_start/browser/start.css', out: 'start-page' },
  ],
  outdir: 'dist',
  bundle: true,
  minify: true,
  // The script travels in every report, away from the licence beside it.
  banner: { js: `/*! Includes preact.\n${readFileSync(`${root}node_modules/preact/LICENSE`, 'utf8')}*/` },
  target: 'es2023',
  logLevel: 'warning',
});

const { name, version } = JSON.parse(readFileSync(`${root}package.json`, 'utf8'));
mkdirSync(`${root}dist/man`, { recursive: true });
for (const tool of tools) {
  writeFileSync(
    `${root}dist/man/${tool}.1`,
    manPage(readFileSync(`${root}docs/${tool}.md`, 'utf8'), `${name} ${version}`),
  );
}
