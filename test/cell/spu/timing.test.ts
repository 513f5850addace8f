/** Expected cycles are worked out from the latencies and issue rules in IBM's Programming Tutorial. */
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { listSpuCode } from '../../../src/cell/spu/listing.ts';
import { rig } from './rig.ts';

const { load, finish } = rig();
const USES = [
  'singleIssue',
  'dualIssue',
  'operandStall',
  'doubleStall',
  'branchMissStall',
  'hintStall',
  'channelStall',
];
const repeat = (count, text) => `${text};`.repeat(count);

/** The address at each cycle, as a sampler sees it. */
function trace(source, prepare = () => {}) {
  const spu = load(source);
  prepare(spu);
  const addresses = [];
  finish(spu, {
    quantum: 0,
    observe: () => {
      while (addresses.length < spu.cycle) addresses.push(spu.pcAt(addresses.length));
    },
  });
  spu.dispose();
  return addresses;
}

/** An instruction stalls and then issues, so it issues in its last cycle. */
const issueCycle = (addresses, address) => addresses.lastIndexOf(address);

/** What one more pass of a loop on $2 adds to the time and to each signal. */
function perPass(source, signals = []) {
  const [short, long] = [10, 1010].map((passes) => {
    const spu = load(source);
    spu.setRegister(2, [passes]);
    const counters = signals.map((signal) => spu.counter(...[signal, false].flat()));
    finish(spu);
    const totals = [spu.cycle, ...counters.map(({ total }) => total)];
    spu.dispose();
    return totals;
  });
  return long.map((total, index) => (total - short[index]) / 1000);
}

describe('latencies', () => {
  test.each([
    ['a $3,$4,$5', 2],
    ['fcgt $3,$4,$5', 2],
    ['rotmi $3,$4,-1', 4],
    ['cntb $3,$4', 4],
    ['fma $3,$4,$5,$6', 6],
    ['mpy $3,$4,$5', 7],
    ['csflt $3,$4,0', 7],
    ['fi $3,$4,$5', 7],
    ['dfa $3,$4,$5', 13],
    ['lqd $3,0($4)', 6],
    ['shufb $3,$4,$5,$6', 4],
    ['frest $3,$4', 4],
    ['rchcnt $3,$ch29', 6],
    ['rdch $3,$ch8', 6],
  ])('the result of %s takes %i cycles', (producer, latency) => {
    expect(issueCycle(trace(`${producer}; ai $9,$3,1; stop`), 4)).toBe(latency);
  });

  test.each([
    ['lqd $3,0($4); fma $3,$3,$5,$6; stqd $3,256($4)', [0, 6, 12]],
    [
      'lqd $3,0($4); rotqby $3,$3,$4; shufb $3,$3,$3,$5; fm $3,$3,$6; fma $3,$3,$5,$6; stqd $3,256($4)',
      [0, 6, 10, 14, 20, 26],
    ],
    ['dfa $3,$4,$4; lnop; dfa $5,$4,$4; dfa $6,$4,$4', [0, 7, 8, 15]],
  ])('%s issues at %j', (chain, cycles) => {
    const addresses = trace(`${chain}; lnop; stop`);
    expect(cycles.map((_, index) => issueCycle(addresses, 4 * index))).toEqual(cycles);
  });

  test('a result is still in flight after a branch that falls through', () => {
    expect(issueCycle(trace('mpy $3,$4,$5; brnz $4,0; ai $9,$3,1; ai $8,$8,1; stop'), 8)).toBe(7);
  });

  test('a chain longer than a block, or a region, loses no cycle', () => {
    expect(issueCycle(trace(`${repeat(3000, 'fa $3,$3,$4')} lqd $9,0($3); stop`), 12_000)).toBe(18_000);
  });
});

describe('dual issue', () => {
  test.each([
    ['even then odd', 'a $3,$4,$5; lqd $6,0($7)', 1],
    ['odd then even', 'lqd $6,0($7); a $3,$4,$5', 2],
    ['two even', 'a $3,$4,$5; a $6,$4,$5', 2],
    ['two odd', 'lnop; lnop', 2],
    ['the second needs the first', 'a $3,$4,$5; lqd $6,0($3)', 3],
    ['across a doubleword boundary', 'lnop; nop; nop; nop', 4],
  ])('%s', (_, code, cycles) => expect(trace(`${code}; stop`).length - 1).toBe(cycles));

  test('a hinted loop of pairs takes a cycle a pair', () => {
    const body = `ai $2,$2,-1; lnop; ${repeat(6, 'a $3,$4,$5; lqd $6,0($7)')} nop; back: brnz $2,loop`;
    expect(perPass(`hbrr back,loop; lnop; loop: ${body}; stop`, ['dualIssue', 'instructions', 'loads'])).toEqual([
      8, 8, 16, 6,
    ]);
  });

  test('a dependence that a loop carries sets its pace', () => {
    const body = 'mpy $3,$3,$4; ai $2,$2,-1; mpy $3,$3,$4; back: brnz $2,loop';
    expect(perPass(`hbrr back,loop; lnop; loop: ${body}; stop`, ['operandStall'])).toEqual([14, 11]);
  });
});

describe('branches', () => {
  const MISSES = ['branchMisses', 'hintMisses', 'branchMissStall', 'hintStall'];
  const count = 'ai $2,$2,-1; nop; nop';

  test('a taken branch without a hint costs 18 cycles', () => {
    expect(perPass(`loop: ${count}; brnz $2,loop; stop`, MISSES)).toEqual([3 + 18, 1, 0, 18, 0]);
  });

  test('a hint needs 8 instructions before its branch, which then waits until 15 cycles after it', () => {
    const loop = (between) => `loop: ai $2,$2,-1; hbrr back,loop; ${repeat(between, 'lnop')} back: brnz $2,loop; stop`;
    expect(perPass(loop(7), MISSES)).toEqual([9 + 18, 1, 0, 18, 0]);
    expect(perPass(loop(8), MISSES)).toEqual([16, 0, 0, 0, 6]);
    expect(perPass(loop(20), MISSES)).toEqual([22, 0, 0, 0, 0]);
  });

  test('a hinted branch that falls through misses, and a new hint replaces the old', () => {
    const source = `hbrr back,loop; lnop; loop: ai $2,$2,-1; hbrr never,loop; ${repeat(20, 'lnop')} never: brnz $9,loop; back: brnz $2,loop; stop`;
    expect(perPass(source, [...MISSES, 'branches', 'branchesNotTaken', 'changesOfFlow'])).toEqual([
      23 + 36,
      2,
      1,
      36,
      0,
      2,
      1,
      1,
    ]);
  });

  test('an indirect hint helps only if the branch goes where it said', () => {
    const loop = (hinted) => `ila $8,loop; ila $9,${hinted}; hbr back,$9; lnop; loop: ${count}; back: binz $2,$8; stop`;
    expect(perPass(loop('loop'), ['hintMisses'])).toEqual([3, 0]);
    expect(perPass(loop('back'), ['hintMisses'])).toEqual([21, 1]);
  });

  test('a miss is sampled at its branch', () => {
    expect(trace('br over; nop; over: stop')).toEqual([...new Array(19).fill(0), 8]);
  });
});

describe('counters', () => {
  const LOOP =
    'loop: lqd $3,0($9); ai $2,$2,-1; use: ai $4,$3,1; store: stqd $9,512($9); dfa $5,$9,$9; back: brnz $2,loop; stop';

  /** Where a counter overflows, every `period` events. */
  function overflows(source, period, ...selection) {
    const spu = load(source);
    spu.setRegister(2, [6]);
    const counter = spu.counter(...selection);
    counter.threshold = period;
    const found = [];
    const observe = () => {
      for (; counter.total >= counter.threshold; counter.threshold += period)
        found.push(counter.pcAt(counter.threshold));
    };
    finish(spu, { observe });
    return found.map((address) => Object.keys(spu.labels).find((label) => spu.labels[label] === address) ?? address);
  }

  test('an overflow names the instruction, in either half of a pair', () => {
    expect(overflows(LOOP, 2, 'stores', false)).toEqual(['store', 'store', 'store']);
    expect(overflows(LOOP, 7, 'instructions', false)).toEqual(['loop', 4, 'use', 'store', 16]);
    expect(overflows(LOOP, 12, 'doubleStall', false)).toEqual(['back', 'back', 'back']);
    expect(overflows(LOOP, 3, 'operandStall', true)).toEqual(['use', 'use']);
  });

  test('floating-point exceptions count at the instruction that raised them', () => {
    const source =
      'ilhu $3,0x7f00; loop: fa $4,$9,$9; big: fm $4,$3,$3; ai $2,$2,-1; zero: frest $5,$9; brnz $2,loop; stop';
    expect(overflows(source, 3, 'floatExceptions', false)).toEqual(['big', 'zero', 'big', 'zero']);
  });

  test('cycles, edges and polarity', () => {
    const signals = ['operandStall', ['operandStall', true], ['operandStall', false, true], ['singleIssue', true]];
    expect(perPass(LOOP, signals)).toEqual([33, 4, 1, 29, 3]);
  });

  test('an edge counts once though the signal lasts across blocks', () => {
    expect(
      perPass('hbrr back,loop; lnop; loop: ai $2,$2,-1; nop; nop; back: brnz $2,loop; stop', [['evenPipe', true]]),
    ).toEqual([3, 0]);
  });
});

test('however code is cut into blocks and runs, it takes the time of the straight line, and every cycle has one use', () => {
  const register = fc.integer({ min: 3, max: 7 }).map((index) => `$${index}`);
  const patterns = [
    'a x,y,y',
    'fm x,y,x',
    'mpy x,y,y',
    'dfa x,x,y',
    'lqd x,0(y)',
    'rotqby x,y,x',
    'nop',
    'lnop',
    'brnz $9,0',
    'rdch x,$ch8',
  ];
  const instruction = fc
    .tuple(fc.constantFrom(...patterns), register, register)
    .map(([pattern, x, y]) => pattern.replace(/\bx\b/g, () => x).replace(/\by\b/g, () => y));
  const property = fc.property(fc.array(instruction, { maxLength: 200, size: 'max' }), fc.nat(40), (code, quantum) => {
    const spu = load(`${code.join(';')}; stop`);
    const counters = USES.map((use) => spu.counter(use, false));
    finish(spu, { quantum });
    const listed = listSpuCode(spu.localStore.subarray(0, 4 * code.length + 4), 0);
    expect(spu.cycle).toBe(listed.reduce((sum, { wait, paired }) => sum + wait + (paired ? 0.5 : 1), 0));
    expect(counters.reduce((sum, { total }) => sum + total, 0)).toBe(spu.cycle);
    spu.dispose();
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});
