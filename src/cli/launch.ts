import { existsSync, readFileSync } from 'node:fs';
import { Script } from 'node:vm';

/** Runs a tool's bundle with the code that the build compiled. Another version of Node ignores that, and compiles. */
export function launch(tool: string): void {
  const filename = `${__dirname}/${tool}.js`;
  const cache = `${filename}.${process.arch}.cache`;
  const cachedData = existsSync(cache) ? readFileSync(cache) : undefined;
  const bundle: (load: NodeJS.Require, directory: string) => void = new Script(readFileSync(filename, 'utf8'), {
    filename,
    cachedData,
  }).runInThisContext();
  bundle(require, __dirname);
}
