import { basename } from 'node:path';
import type { AmountScale } from '../calls/amounts.ts';
import { NOISE_RULE, WAIT_NOISE_RULE } from '../calls/noise.ts';
import { OFF_CPU, ticksPerSecond } from '../model/timeline.ts';
import type { EventGroup } from './event-groups.ts';
import type { ColumnCounts, Profile, ProfileImage, ProfileSymbol } from './profile.ts';
import { entryOf, type SymbolRow, sumOf, symbolRows } from './tables.ts';

/** `application`, `symbol` and `counts` are those of the later profile, or of the earlier if only that has it. */
export interface DifferenceRow extends SymbolRow {
  readonly before?: ColumnCounts;
  readonly after?: ColumnCounts;
}

/** Gives a symbol of either profile a key that it shares with the same function in the other. */
type MatchKey = (symbol: ProfileSymbol, application?: ProfileImage) => string;

/**
 * Addresses move in a rebuild, so functions are matched by image and name, and by source file where an image has two
 * of one name. Two profiles of one program each are taken to be of the same program, whatever its path.
 */
export function matchKeys(before: Profile, after: Profile): MatchKey {
  const applications = [before, after].map(({ samples }) => new Set(samples.map(({ application }) => application)));
  const programs = [applications, [before.programs, after.programs]]
    .filter((sides) => sides.every(({ size }) => size === 1))
    .flatMap((sides) => sides.flatMap((side) => [...side]));
  const imageKey = (image: ProfileImage): string => {
    const { kind, path, embedded } = image.description;
    // The names of these hold a process id.
    if (kind === 'jit' || kind === 'anonymous') return kind;
    const isProgram = programs.some(({ description }) => description.path === path);
    return isProgram ? `\0${embedded?.name ?? ''}` : image.path;
  };
  const nameKey = (symbol: ProfileSymbol): string => `${imageKey(symbol.image)}\0${symbol.linkageName}`;
  const fileOf = (symbol: ProfileSymbol): string => basename(symbol.description?.position?.file ?? '');

  const ambiguous = new Set<string>();
  for (const { samples } of [before, after]) {
    const files = new Map<string, string>();
    for (const symbol of new Set(samples.map(({ location }) => location.symbol))) {
      const key = nameKey(symbol);
      if (entryOf(files, key, () => fileOf(symbol)) !== fileOf(symbol)) ambiguous.add(key);
    }
  }
  return (symbol, application) => {
    const key = nameKey(symbol);
    return `${application ? imageKey(application) : ''}\0${key}\0${ambiguous.has(key) ? fileOf(symbol) : ''}`;
  };
}

/** In no particular order. */
export function differenceTable(before: Profile, after: Profile): DifferenceRow[] {
  const keyOf = matchKeys(before, after);
  const pairs = new Map<string, { earlier: SymbolRow[]; later: SymbolRow[] }>();
  const pairOf = ({ symbol, application }: SymbolRow): { earlier: SymbolRow[]; later: SymbolRow[] } =>
    entryOf(pairs, keyOf(symbol, application), () => ({ earlier: [], later: [] }));
  for (const row of symbolRows(before)) pairOf(row).earlier.push(row);
  for (const row of symbolRows(after)) pairOf(row).later.push(row);

  const sumIfAny = (rows: SymbolRow[]): ColumnCounts | undefined => (rows.length > 0 ? sumOf(rows) : undefined);
  return [...pairs.values()].map(({ earlier, later }) => {
    const shown = later.length > 0 ? later : earlier;
    return { ...shown[0], counts: sumOf(shown), before: sumIfAny(earlier), after: sumIfAny(later) };
  });
}

/** Nothing unless both profiles counted the same thing, at a known period. Only shares can be compared then. */
export function sharedScale({ columns }: EventGroup, before: Profile, after: Profile): AmountScale | undefined {
  const earlier = before.columns[columns[0]].event;
  const later = after.columns[columns[0]].event;
  const isSame = (['name', 'unit', 'unitMask', 'kernel', 'user'] as const).every((it) => earlier[it] === later[it]);
  if (!isSame || before.machine.simulated !== after.machine.simulated) return undefined;
  // A timer of OProfile's has no period.
  if (!earlier.count || !later.count) return undefined;
  // A real CPU's cycles are not time, since its clock rate varies.
  const isTime = later.unit === 'nanoseconds' || (later.unit === 'cycles' && after.machine.simulated);
  const countedUnit = later.unit === 'cycles' ? 'cycles' : 'events';
  return {
    before: earlier.count / (isTime ? ticksPerSecond(before.machine) : 1),
    after: later.count / (isTime ? ticksPerSecond(after.machine) : 1),
    unit: isTime ? 'seconds' : countedUnit,
    isWait: later.name === OFF_CPU,
  };
}

/** The sentences that say which changes in these events count as noise. */
export function noiseRulesOf(groups: readonly EventGroup[]): string[] {
  return [...new Set(groups.map(({ event }) => (event.name === OFF_CPU ? WAIT_NOISE_RULE : NOISE_RULE)))];
}
