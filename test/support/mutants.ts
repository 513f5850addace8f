/** For a long run: FUZZ_RUNS=20000 npx vitest run damage --testTimeout 0 */
const RUNS = Number(process.env.FUZZ_RUNS ?? 150);
const AWKWARD = [
  '00',
  'ff',
  '80',
  '7f',
  'ffffffff',
  '00000000',
  'ffffff7f',
  'f0ffffff',
  'ffffffffffffffff',
  '8080808080808040',
];

/** Copies of `bytes`, the same on every run, each with a few changes within one of the regions. */
export function* mutants(bytes, regions = [{ offset: 0, size: bytes.length }]) {
  let state = 1;
  const below = (limit) => {
    state = (state * 48271) % 0x7fff_ffff;
    return state % limit;
  };
  for (let run = 0; run < RUNS; run++) {
    const copy = Buffer.from(bytes);
    const { offset, size } = regions[below(regions.length)];
    for (let changes = 1 + below(4); changes > 0; changes--) {
      // Headers come first, and repay more attention.
      const at = offset + below(below(3) ? size : Math.min(size, 48));
      const change = below(4);
      if (change < 2) copy[at] ^= 1 << below(8);
      else if (change === 2) copy[at] = below(256);
      else copy.write(AWKWARD[below(AWKWARD.length)], at, 'hex');
    }
    yield below(40) ? copy : copy.subarray(0, below(copy.length));
  }
}
