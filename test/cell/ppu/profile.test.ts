import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { lacks, outside, scratch, succeed } from '../../support/tools.ts';

const SOURCE = `
static volatile char bytes[4 << 20];
static volatile int sink;
__attribute__((noinline)) static int work(void) {
  unsigned seed = 1, total = 0;
  for (int pass = 0; pass < 32; pass++)
    for (int i = 0; i < 4 << 20; i += 128) {
      total += bytes[i]; /* strided */
      seed = seed * 1103515245 + 12345;
      if (seed >> 31) /* random */
        sink = i;
    }
  return total;
}
int main(void) { return work(); }
`;
const TRIPS = 32 * 32_768;
const PERIOD = 10_000;

describe.each(['powerpc64-linux-gnu-gcc', 'powerpc-linux-gnu-gcc'])('a program built by %s', (compiler) => {
  test.skipIf(lacks(compiler))('shows its cache misses and flushes on the lines that cause them', () => {
    const cwd = scratch();
    writeFileSync(join(cwd, 'walk.c'), SOURCE);
    outside(compiler, ['-O1', '-g', '-mcpu=cell', '-static', 'walk.c', '-o', 'walk'], { cwd });
    succeed('operf', ['-e', `DL1_Miss:${PERIOD},Branch_Flush:${PERIOD}`, './walk'], { cwd });
    const samplesOn = (event, comment) => {
      const lines = succeed('opannotate', ['--source', `event:${event}`], { cwd }).stdout.split('\n');
      return Number.parseInt(
        lines.find((line) => line.includes(`/* ${comment} */`)),
        10,
      );
    };
    expect(samplesOn('DL1_Miss', 'strided')).toBe(Math.floor(TRIPS / PERIOD));
    expect(Math.abs(samplesOn('Branch_Flush', 'random') - TRIPS / 2 / PERIOD)).toBeLessThan(3);
  });
});
