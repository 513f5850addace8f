/** The whole of `operf` on a PowerPC program, timing and sampling included, against qemu-user running it. */
import { join } from 'node:path';
import { type Command, inTurn, type Result, run } from './measure.ts';

const PROGRAMS = [
  { work: 'integer', name: 'integer' },
  { work: 'calls', name: 'calls' },
  { work: 'floating point', name: 'float' },
  { work: 'memory, within the L1 cache', name: 'memory', flags: ['-DSHRINK=256'] },
  { work: 'memory, beyond the L2 cache', name: 'memory' },
];
const SYSROOT = '/usr/powerpc64-linux-gnu';

function build(root: string, name: string, flags: readonly string[] = []): string {
  run([
    'powerpc64-linux-gnu-gcc',
    '-O2',
    '-g',
    '-mcpu=cell',
    ...flags,
    join(root, 'bench/ppu', `${name}.c`),
    '-o',
    name,
    '-lm',
  ]);
  return `./${name}`;
}

export function* ppu(root: string): Generator<Result> {
  const hello: Command = ['operf', build(root, 'hello')];
  const [start] = inTurn(5, () => run(hello).seconds);
  yield { work: 'PPU, dynamic hello world', detail: '', value: start, unit: ' s', limit: { most: 2 } };

  for (const { work, name, flags } of PROGRAMS) {
    const program = build(root, name, flags);
    const outputs = new Set<string>();
    const timed = (command: Command) => (): number => {
      const { seconds, stdout } = run(command);
      outputs.add(stdout);
      return seconds;
    };
    const [ours, qemu] = inTurn(3, timed(['operf', program]), timed(['qemu-ppc64', '-L', SYSROOT, program]));
    if (outputs.size > 1) throw new Error(`${name} printed different results: ${[...outputs].join(' ')}`);
    const detail = `${ours.toFixed(2)} s against ${qemu.toFixed(2)} s`;
    yield { work: `PPU, ${work}`, detail, value: ours / qemu, unit: 'x', limit: { most: 4 } };
  }
}
