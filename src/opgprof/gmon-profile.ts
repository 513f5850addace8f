import type { LinkAddress } from '../base/address.ts';
import { callGraph } from '../profile/call-graph.ts';
import type { Location, Profile, ProfileImage, ProfileSymbol } from '../profile/profile.ts';
import { codeTable, shareOf } from '../profile/tables.ts';
import { BIN_BYTES, type GmonProfile } from './gmon.ts';

interface ImageProfile extends GmonProfile {
  readonly samples: number;
  /** Samples that lie in no function. gprof would give them to the one before. */
  readonly unnamed: number;
}

/** The part of a profile of one column that lies in `image`, without functions below `threshold` percent of it. */
export function gmonProfile(profile: Profile, image: ProfileImage, threshold: number): ImageProfile {
  const rows = codeTable(profile).filter(({ symbol }) => symbol.image === image);
  const total = rows.reduce((sum, { counts }) => sum + counts[0], 0);
  const bins = new Map<LinkAddress, number>();
  let [samples, unnamed] = [0, 0];
  for (const { symbol, counts, addresses } of rows) {
    if (!symbol.description) unnamed += counts[0];
    if (!symbol.description || shareOf(counts[0], total) < threshold) continue;
    samples += counts[0];
    for (const {
      location,
      counts: [count],
    } of addresses)
      bins.set(binOf(location), (bins.get(binOf(location)) ?? 0) + count);
  }

  const startOf = (symbol: ProfileSymbol): LinkAddress | undefined =>
    symbol.image === image ? symbol.description?.address : undefined;
  const arcs = callGraph(profile).flatMap(({ symbol, callees }) =>
    callees.flatMap(({ symbol: called, counts: [count] }) => {
      const [caller, callee] = [startOf(symbol), startOf(called)];
      return caller === undefined || callee === undefined ? [] : { caller, callee, count };
    }),
  );
  return { bins, arcs, samples, unnamed };
}

/** Where a function ends in the middle of a bin, gprof gives that bin to the next one. */
function binOf({ address, symbol: { description } }: Location): LinkAddress {
  const start = (at: LinkAddress): LinkAddress => Math.floor(at / BIN_BYTES) * BIN_BYTES;
  const isShared =
    description !== undefined &&
    description.size > 1 &&
    start(address) === start(description.address + description.size);
  return start(address) - (isShared ? BIN_BYTES : 0);
}
