/** The whole of `operf` on a PowerPC program, timing and sampling included, against qemu-user running it. */
import { join } from 'node:path';
import { type Command, inTurn, type Result, run } from './measure.ts';

const PROGRAMS = ['integer', 'calls', 'memory', 'float'];
const SYSROOT = '/usr/powerpc64-linux-gnu';

function build(root: string, name: string): string {
  run(['powerpc64-linux-gnu-gcc', '-O2', '-g', '-mcpu=cell', join(root, 'bench/ppu', `${name}.c`), '-o', name, '-lm']);
  return `./${name}`;
}

export function* ppu(root: string): Generator<Result> {
  const hello: Command = ['operf', build(root, 'hello')];
  const [start] = inTurn(5, () => run(hello).seconds);
  yield { work: 'PPU, dynamic hello world', detail: '', value: start, unit: ' s', limit: { most: 2 } };

  for (const name of PROGRAMS) {
    const program = build(root, name);
    const outputs = new Set<string>();
    const timed = (command: Command) => (): number => {
      const { seconds, stdout } = run(command);
      outputs.add(stdout);
      return seconds;
    };
    const [ours, qemu] = inTurn(3, timed(['operf', program]), timed(['qemu-ppc64', '-L', SYSROOT, program]));
    if (outputs.size > 1) throw new Error(`${name} printed different results: ${[...outputs].join(' ')}`);
    const detail = `${ours.toFixed(2)} s against ${qemu.toFixed(2)} s`;
    yield { work: `PPU, ${name}`, detail, value: ours / qemu, unit: 'x', limit: { most: 4 } };
  }
}
