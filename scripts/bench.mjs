// Node 20 cannot run TypeScript, so the benchmarks are bundled first.
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const outfile = `${root}node_modules/.cache/opkit/bench.mjs`;
await build({
  entryPoints: [`${root}bench/main.ts`],
  outfile,
  bundle: true,
  platform: 'node',
  format: 'esm',
  packages: 'external',
});
const { runBenchmarks } = await import(outfile);
await runBenchmarks(root, process.argv.slice(2));
