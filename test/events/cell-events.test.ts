import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { expandBraces } from '../../src/events/braces.ts';
import { checkCellEvents } from '../../src/events/cell-check.ts';
import { cellEvents } from '../../src/events/cell-events.ts';
import { parseEventSpec } from '../../src/events/event-spec.ts';
import { lacks } from '../support/tools.ts';

const check = (text, strict = false) => checkCellEvents(text.split(' ').map(parseEventSpec), strict);

test.skipIf(lacks('bash'))('braces expand as in bash', () => {
  const patterns = ['a{b,c}d{1..3}', '{{1..2},{9..11}}', 'x{E{0,1},F}y{p,q}', 'plain'];
  const expanded = execFileSync('bash', ['-c', `echo ${patterns.join(' ')}`], { encoding: 'utf8' });
  expect(patterns.flatMap(expandBraces)).toEqual(expanded.trim().split(' '));
});

describe('the catalogue', () => {
  test("has OProfile's 383 entries, 382 numbers and 355 names", () => {
    expect(cellEvents).toHaveLength(383);
    expect(new Set(cellEvents.map(({ number }) => number)).size).toBe(382);
    expect(new Set(cellEvents.map(({ name }) => name)).size).toBe(355);
  });

  test.each([
    [1, 'CYCLES', 0, undefined, 100_000],
    [2, 'SPU_CYCLES', 0, undefined, 60_000],
    [2101, 'Branch_Flush', 21, 0x22, 10_000],
    [3118, 'dgnt_dly_cy', 31, 0x43, 10_000],
    [4130, 'stlld_wait_on_chnl29', 41, 0x113, 10_000],
    [4257, 'stld_wait_chnl_op', 42, 0x107, 10_000],
    [4359, 'instrctn_ftch_stll', 43, 0x147, 10_000],
    [6428, 'WDA_DTRC_TRCGRPF(28)', 64, 0x13, 10_000],
    [7215, 'YM_COMMON_YMB_CSR_PERFORM2(7)', 72, 0x33, 10_000],
    [651391, 'rag3_bank_o_shared_to_rag2', 6513, 0x43, 10_000],
  ])('event %i is %s', (number, name, group, mask, minimumCount) => {
    const event = cellEvents.find((it) => it.number === number);
    expect(event).toMatchObject({ name, group, minimumCount });
    expect(event.unitMasks?.default).toBe(mask);
  });

  test('every event is either counted or says why not', () => {
    for (const { source, unavailable } of cellEvents) {
      if (source) expect(unavailable).toBeUndefined();
      else expect(unavailable).toMatch(/^not simulated: the model leaves out (?!undefined)/);
    }
  });
});

describe('checking', () => {
  test('unit masks choose edges and an SPU', () => {
    const [cycles, edges, third] = check(
      'stlld_wait_on_chnl24 stlld_wait_on_chnl24::edges stlld_wait_on_chnl24::0x3113',
    );
    expect(cycles).toMatchObject({ unitMask: 0x113, edges: false, onlySpu: undefined });
    expect(edges).toMatchObject({ unitMask: 0x112, edges: true });
    expect(check('dual_instrctn_commit::0x111')[0]).toMatchObject({ edges: false, inverted: true });
    expect(third).toMatchObject({ edges: false, onlySpu: 3, unitMaskDescription: 'Count cycles on SPU 3' });
  });

  test.each([
    ['IERAT_Miss', /IERAT_Miss is not simulated/],
    ['SPU_CYCLE', /Did you mean SPU_CYCLES/],
    ['SPU_CYCLES:59999', /60000 or more/],
    ['SPU_CYCLES:16777217', /16777216 or less/],
    ['CYCLES:4294967296', /too high/],
    ['CYCLES:100000:0:1:0', /only user code/],
    ['CYCLES cycles:200000', /given twice/],
    ['DL1_Miss:10000:0x21', /negative polarity.*0x23/],
    ['ld_frm_lcl_strg:10000:0x1000', /edges.*use 0x1003/],
    ['DL1_Miss:10000:0x22', /edges.*0x23/],
  ])('%s is refused', (text, message) => {
    expect(() => check(text)).toThrow(message);
  });

  test.each([
    ['CYCLES SPU_CYCLES', /SPU_CYCLES cannot be counted together with CYCLES/],
    ['dual_instrctn_commit sngl_instrctn_commit', /cannot be counted together/],
    ['Branch_Commit DL1_Miss', /one group/],
    ['CYCLES Branch_Commit Branch_Flush Ibuf_Empty PPC_Commit', /4 counters/],
  ])('%s is refused only by the strict rules', (text, message) => {
    expect(check(text)).toHaveLength(text.split(' ').length);
    expect(() => check(text, true)).toThrow(message);
  });

  test('CYCLES goes with any group of the PPU under the strict rules', () => {
    expect(check('Load_Valid CYCLES DL1_Miss Store_Request', true)).toHaveLength(4);
  });
});
