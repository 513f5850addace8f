// Bundles each tool into one file, because Node takes far longer to load hundreds of small modules.
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const tools = readdirSync(`${root}bin`);

await build({
  absWorkingDir: root,
  entryPoints: Object.fromEntries(tools.map((tool) => [tool, `src/${tool}/main.ts`])),
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20',
  packages: 'external',
  // import() becomes a lazy require(), which spares starting the ES module loader.
  supported: { 'dynamic-import': false },
  logLevel: 'warning',
});
