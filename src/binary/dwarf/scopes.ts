import type { LinkAddress } from '../../base/address.ts';
import type { InlinedCall } from '../../model/image.ts';
import { ByteReader } from '../byte-reader.ts';
import type { IsCode } from '../elf/code-ranges.ts';
import { DEEPEST_NESTING } from '../limits.ts';
import { firstAtLeast } from '../sorted.ts';
import { skipAttributes } from './abbreviations.ts';
import {
  DW_AT_abstract_origin,
  DW_AT_call_file,
  DW_AT_call_line,
  DW_AT_linkage_name,
  DW_AT_MIPS_linkage_name,
  DW_AT_name,
  DW_AT_specification,
  DW_TAG_inlined_subroutine,
  DW_TAG_subprogram,
} from './constants.ts';
import type { LineTable } from './line-table.ts';
import { RangeReader } from './ranges.ts';
import { Entry, type Unit } from './unit.ts';

/** A function's own code, or one place where another function is inlined into it. */
export interface Scope {
  readonly entry: Entry;
  readonly outer?: Scope;
  /** The function that holds the code. */
  readonly holder: Entry;
  calls?: readonly InlinedCall[];
}

/** The innermost scope at each of the ascending addresses, among the functions that `accepts` lets through. */
export function findScopes(
  unit: Unit,
  addresses: readonly LinkAddress[],
  isCode: IsCode,
  accepts?: (holder: Entry) => boolean,
): (Scope | undefined)[] {
  const found = new Array<Scope | undefined>(addresses.length).fill(undefined);
  const ranges = new RangeReader(unit, isCode);
  const reader = new ByteReader(unit.reader.bytes, unit.reader.littleEndian, unit.reader.label);
  let visitsLeft = DEEPEST_NESTING * addresses.length;

  /** Gives the scope its addresses, and tells if it has any. Where folded functions share code, the first keeps it. */
  const claim = (scope: Scope): boolean => {
    let claimed = false;
    for (const { start, end } of ranges.rangesOf(scope.entry)) {
      for (let index = firstAtLeast(addresses, start); index < addresses.length && addresses[index] < end; index++) {
        if (visitsLeft-- === 0)
          throw reader.error(`has more than the limit of ${DEEPEST_NESTING} scopes at an address`);
        if (found[index]?.holder !== scope.outer?.holder) continue;
        if (!scope.outer && accepts?.(scope.holder) === false) return false;
        found[index] = scope;
        claimed = true;
      }
    }
    return claimed;
  };

  // Every entry is stepped through, since functions also lie within types and other functions.
  skipAttributes(reader.seek(unit.root.valuesOffset), unit.root.abbreviation, unit);
  const enclosing: (Scope | undefined)[] = [];
  let current: Scope | undefined;
  while (reader.remaining > 0) {
    const code = reader.uleb();
    if (code === 0) {
      current = enclosing.pop();
      continue;
    }
    const abbreviation = unit.abbreviations.get(code);
    let scope = current;
    if (abbreviation.tag === DW_TAG_subprogram) {
      const entry = abbreviation.hasAddresses ? new Entry(unit, abbreviation, reader.position) : undefined;
      scope = entry && { entry, outer: undefined, holder: entry, calls: [] };
      if (scope && !claim(scope)) scope = undefined;
    } else if (abbreviation.tag === DW_TAG_inlined_subroutine && current) {
      const entry = new Entry(unit, abbreviation, reader.position);
      scope = { entry, outer: current, holder: current.holder, calls: undefined };
      claim(scope);
    }
    skipAttributes(reader, abbreviation, unit);
    if (abbreviation.hasChildren) {
      if (enclosing.push(current) > DEEPEST_NESTING)
        throw reader.error(`nests deeper than the limit of ${DEEPEST_NESTING}`);
      current = scope;
    }
  }
  return found;
}

/** The calls that were inlined to make a scope, innermost first. */
export function inlinedCalls(scope: Scope | undefined, lines: LineTable): readonly InlinedCall[] {
  if (!scope) return [];
  if (!scope.calls) {
    const { entry } = scope;
    const callSite = lines.position(entry.number(DW_AT_call_file) ?? -1, entry.number(DW_AT_call_line) ?? 0);
    scope.calls = [{ name: functionName(entry) ?? '??', callSite }, ...inlinedCalls(scope.outer, lines)];
  }
  return scope.calls;
}

/** A function's linkage name, else its plain name. */
export function functionName(entry: Entry): string | undefined {
  let plain: string | undefined;
  for (const description of descriptions(entry)) {
    const linkage = description.string(DW_AT_linkage_name) ?? description.string(DW_AT_MIPS_linkage_name);
    if (linkage) return linkage;
    plain ??= description.string(DW_AT_name);
  }
  return plain;
}

/** Real chains have three or four links; a damaged one may be a circle. */
const LONGEST_CHAIN = 16;

/** An entry, then those that it takes attributes from: its abstract instance and its declaration. */
export function* descriptions(entry: Entry): Generator<Entry> {
  let next: Entry | undefined = entry;
  for (let links = 0; next && links < LONGEST_CHAIN; links++) {
    yield next;
    next = next.reference(DW_AT_abstract_origin) ?? next.reference(DW_AT_specification);
  }
}
