/** What happens at high rates, over long runs and with large inputs. */
import { writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { type Command, inTurn, type Result, run, usageAt, watch } from './measure.ts';

export async function* scale(root: string): AsyncGenerator<Result> {
  run(['cc', '-O2', '-g', '-o', 'maze', join(root, 'bench/workloads/maze.c')]);
  const cores = availableParallelism();
  const onEveryCore = (command: string): Command => [
    'sh',
    '-c',
    `for core in $(seq ${cores}); do ${command} & done; wait`,
  ];
  run(['cc', '-O2', '-o', 'faults', join(root, 'bench/workloads/faults.c')]);
  yield losses(`every page fault for 5 s on ${cores} cores`, ['-e', 'PAGE_FAULTS:1', ...onEveryCore('./faults 5')]);
  const timer = losses(`a 50 kHz timer for 5 s on ${cores} cores`, [
    '-e',
    'CPU_CLOCK:20000',
    ...onEveryCore('./maze 5'),
  ]);
  const { stderr } = run([
    'perf',
    'record',
    '--no-bpf-event',
    '-m',
    '32M',
    '-e',
    'cpu-clock',
    '-c',
    '20000',
    ...onEveryCore('./maze 5'),
  ]);
  yield { ...timer, detail: `${timer.detail}; perf loses ${/lost ([\d.]+%)/.exec(stderr)?.[1] ?? 'none'}` };
  writeFileSync('Makefile', 'all: $(shell seq 1000)\n%:\n\t@./maze 0.005\n');
  yield losses('make -j of 1,000 processes', ['make', '-j']);
  yield* longRun();
  yield moreStacks();
  yield moreDebugInformation();
}

function losses(work: string, args: Command): Result {
  const { stderr } = run(['operf', ...args]);
  const [, taken, lost] = /(\d+) samples (?:taken|stored).* (\d+) lost/.exec(stderr) ?? [];
  const unplaced = /(\d+) samples fell in no known mapping/.exec(stderr)?.[1] ?? 0;
  return {
    work,
    detail: `${taken} stored`,
    value: Number(lost) + Number(unplaced),
    unit: ' lost',
    limit: { most: 0 },
  };
}

/** Nearly every stack is new, which is the worst case for the recorder's tables. */
async function* longRun(): AsyncGenerator<Result> {
  const history = await watch(['operf', '-g', '-e', 'CPU_CLOCK:100000', './maze', '100']);
  const [short, long] = [10, 100].map((seconds) => usageAt(history, seconds).peakMegabytes);
  const detail = `${short.toFixed(0)} MB after 10 s, ${long.toFixed(0)} MB after 100 s`;
  const value = history[history.length - 1].peakMegabytes;
  yield { work: "recorder's memory with a million distinct stacks", detail, value, unit: ' MB', limit: { most: 150 } };
}

function growth(work: string, small: Command, large: Command): Result {
  const [once, tenfold] = inTurn(
    3,
    () => run(small).seconds,
    () => run(large).seconds,
  );
  return {
    work,
    detail: `${once.toFixed(2)} s, then ${tenfold.toFixed(2)} s`,
    value: tenfold / once,
    unit: 'x',
    limit: { most: 10 },
  };
}

function moreStacks(): Result {
  const [small, large] = ['1', '10'].map((seconds) => {
    run(['operf', '-d', seconds, '-g', '-e', 'CPU_CLOCK:100000', './maze', seconds]);
    return ['opreport', '-c', '--session-dir', seconds];
  });
  return growth('opreport -c at ten times the stacks', small, large);
}

/** The program runs each of its functions for a moment, so that all of them have to be named. */
function moreDebugInformation(): Result {
  const [small, large] = [3000, 30_000].map((functions) => {
    const names = Array.from({ length: functions }, (_, index) => `f${index}`);
    const bodies = names.map((name) => `void ${name}(void) {\n  for (volatile int i = 0; i < 5000; i++) {}\n}\n`);
    writeFileSync('many.c', `${bodies.join('')}int main(void) {\n${names.join('();\n')}();\n}\n`);
    run(['cc', '-g', '-o', `many${functions}`, 'many.c']);
    return ['operf', '-e', 'CPU_CLOCK:20000', `./many${functions}`];
  });
  return growth('operf at ten times the debug information', small, large);
}
