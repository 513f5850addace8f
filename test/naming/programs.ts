import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { outside, scratch } from '../support/tools.ts';

export const SOURCE = `static int __attribute__((noinline)) hot(int n)
{
	return n * n + 1; /* hot line */
}

int main(int argc, char **argv)
{
	return hot(argc);
}
`;

/** Compiles `app` in `home`, and describes it as a recorder would. */
export function build({ home = scratch(), source = SOURCE, flags = [] } = {}) {
  writeFileSync(join(home, 'app.c'), source);
  outside('gcc', ['-g', '-fPIE', '-pie', 'app.c', '-o', 'app', ...flags], { cwd: home });
  const path = join(home, 'app');
  const { size, mtimeMs: modified } = statSync(path);
  const buildId = /Build ID: (\w+)/.exec(outside('readelf', ['-n', path]))?.[1];
  const rows = outside('objdump', ['--dwarf=decodedline', '--wide', path]);
  return {
    home,
    path,
    image: { kind: 'elf', path, buildId, size, modified },
    /** In a position-independent program, the code's addresses are its offsets. */
    offsetOfLine: (line) => Number(new RegExp(`^app.c +${line} +(0x\\w+)`, 'm').exec(rows)[1]),
  };
}
