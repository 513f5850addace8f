// Turns a tool into a few scripts that start quickly. A short report is otherwise over in less time than loading takes.
//
// esbuild splits the tool into chunks at each `import()`. Node would load those as ES modules, which is slow and has
// no cache of compiled code. So each chunk becomes a plain function, for src/cli/launch.ts to call.
import { mkdirSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build, transform } from 'esbuild';

/** Every tool loads these, so they are bundled. Other packages are loaded from where npm put them. */
export const BUNDLED_PACKAGES = ['commander'];

/** What is bundled in place of a module that is slow to load. */
const STAND_INS = [
  { module: 'koffi', importers: /[.]ts$/, file: 'koffi.cjs' },
  { module: 'node:child_process', importers: /node_modules[/]commander[/]/, file: 'child-process.cjs' },
];

export const bundleCommonPackages = {
  name: 'bundle-common-packages',
  setup(build) {
    build.onResolve({ filter: /^[^./]/ }, ({ path, importer, kind }) => {
      if (kind === 'entry-point' || BUNDLED_PACKAGES.includes(path)) return undefined;
      const standIn = STAND_INS.find(({ module, importers }) => module === path && importers.test(importer));
      if (!standIn) return { path, external: true };
      return { path: fileURLToPath(new URL(`stand-ins/${standIn.file}`, import.meta.url)) };
    });
  },
};

export async function bundleTool(root, tool) {
  const folder = `${root}dist/${tool}`;
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: [`src/${tool}/main.ts`],
    outdir: folder,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    plugins: [bundleCommonPackages],
    metafile: true,
    write: false,
    logLevel: 'warning',
  });
  const chunks = new Map(outputFiles.map(({ path, text }) => [chunkName(path), asFunction(text)]));
  const withMain = neededAtStart(metafile.outputs);
  const others = [...chunks.keys()].filter((name) => !withMain.includes(name));

  mkdirSync(folder, { recursive: true });
  for (const names of [withMain, ...others.map((name) => [name])]) {
    const members = names.map((name) => `'${name}': ${chunks.get(name)}`);
    await writeScript(`${folder}/${names[0]}.js`, `({ ${members.join(',')} })`);
  }
}

const chunkName = (path) => basename(path, '.js');

/** `main`, and then the chunks that it cannot run without. */
function neededAtStart(outputs) {
  const needed = new Set([Object.keys(outputs).find((path) => chunkName(path) === 'main')]);
  for (const path of needed) {
    for (const { path: imported, kind, external } of outputs[path].imports) {
      if (kind === 'import-statement' && !external) needed.add(imported);
    }
  }
  return [...needed].map(chunkName);
}

/** Imports become constants, which cost nothing to use. So no module may export a variable that it later assigns. */
function asFunction(module) {
  const load = (path) => (path.startsWith('./') ? `loadChunk('${chunkName(path)}')` : `require('${path}')`);
  const body = module
    .replace(/^import \{([^}]*)\} from "(.+)";$/gm, (_, names, path) => {
      return `const {${names.replaceAll(' as ', ': ')}} = ${load(path)};`;
    })
    .replace(/^import (?:\* as )?(\w+) from "(.+)";$/gm, (_, name, path) => `const ${name} = ${load(path)};`)
    .replace(/^import "(.+)";$/gm, (_, path) => `${load(path)};`)
    .replace(/\bimport\("(.+?)"\)/g, (_, path) => `(async () => ${load(path)})()`)
    .replace(/^export \{([^}]*)\};$/m, (_, names) => `return {${names.replace(/(\S+) as (\w+)/g, '$2: $1')}};`);
  return `function (require, loadChunk, __dirname) { 'use strict';\n${body}}`;
}

/** Writes the script in ASCII, and beside it V8's compiled code for every function in it. */
async function writeScript(filename, source) {
  const { code } = await transform(source, { minifyWhitespace: true, lineLimit: 400, legalComments: 'none' });
  const text = code.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  setFlagsFromString('--no-lazy');
  const script = new Script(text, { filename });
  // V8 takes a cache only if it was made under the same flags.
  setFlagsFromString('--lazy');
  writeFileSync(filename, text);
  writeFileSync(`${filename}.cache`, script.createCachedData());
}
