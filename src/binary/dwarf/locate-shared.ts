// DWARF knows only addresses, and SPU overlays share theirs. So the lines of an overlay's function are chosen among
// all that claim its address, by what else is known of it. Where that leaves a doubt, it gets none.
import type { LinkAddress } from '../../base/address.ts';
import type { SymbolDescription } from '../../model/image.ts';
import type { AddressRange } from '../elf/code-ranges.ts';
import { DW_AT_decl_line } from './constants.ts';
import { LineTable, type Sequence } from './line-table.ts';
import { type DebugInfo, SOME_LINES, type SourceLocation, unitRanges } from './locate.ts';
import { descriptions, findScopes, functionName, inlinedCalls, type Scope } from './scopes.ts';
import type { Entry, Unit } from './unit.ts';

export interface SharedFunction {
  readonly symbol: SymbolDescription;
  readonly section: AddressRange;
  /** Ascending, and starting with the symbol's own. */
  readonly addresses: readonly LinkAddress[];
}

interface Candidate {
  readonly lines: LineTable;
  readonly sequence: Sequence;
  readonly scopes: readonly (Scope | undefined)[];
  /** Lower is better. */
  readonly doubt: number;
}

/** Doubts, each outweighing those after it. The least is the distance in lines from the function's declaration. */
const UNDESCRIBED = 2 ** 34;
const ENDS_ELSEWHERE = 2 ** 33;

export class SharedAddressLocator {
  private readonly debug: DebugInfo;
  private readonly units: { unit: Unit; lines: LineTable }[] = [];

  constructor(debug: DebugInfo) {
    this.debug = debug;
    for (const { open } of unitRanges(debug)) {
      debug.warnings.attempt(SOME_LINES, () => {
        const unit = open();
        this.units.push({ unit, lines: new LineTable(unit) });
      });
    }
  }

  locate(target: SharedFunction): Map<LinkAddress, SourceLocation> {
    const candidates = this.units.flatMap(({ unit, lines }) => this.candidatesIn(unit, lines, target));
    const [best, second] = candidates.sort((a, b) => a.doubt - b.doubt);
    if (!best || best.doubt === second?.doubt) return new Map();
    const { lines, sequence, scopes } = best;
    return new Map(
      target.addresses.map((address, index) => [
        address,
        {
          position: address < sequence.end ? lines.positionAt(sequence, address) : undefined,
          inlined: inlinedCalls(scopes[index], lines),
        },
      ]),
    );
  }

  private candidatesIn(unit: Unit, lines: LineTable, { symbol, section, addresses }: SharedFunction): Candidate[] {
    const fitting = lines.sequences.filter(
      (it) =>
        it.start >= section.start && it.end <= section.end && lines.lineStartingAt(it, symbol.address) !== undefined,
    );
    if (fitting.length === 0) return [];
    let describesAnother = false;
    const scopes = findScopes(this.debug.entriesOf(unit), addresses, this.debug.isCode, (entry) => {
      // GCC's copies of a function, such as `f.constprop.0`, are described under the original's name.
      const matches = [symbol.name, symbol.name.split('.')[0]].includes(functionName(entry) ?? '');
      describesAnother ||= !matches;
      return matches;
    });
    const holder = scopes[0]?.holder;
    if (!holder && describesAnother) return [];
    const declared = holder && declarationLine(holder);
    return fitting.map((sequence) => {
      const distance = (lines.lineStartingAt(sequence, symbol.address) ?? 0) - (declared ?? 0);
      const endsWell = sequence.end === symbol.address + symbol.size || sequence.end === section.end;
      // Code never starts above its declaration, but the function before may end just there.
      const byLine = distance < 0 ? ENDS_ELSEWHERE - distance : distance;
      const doubt = declared ? byLine : (holder ? 0 : UNDESCRIBED) + (endsWell ? 0 : ENDS_ELSEWHERE);
      return { lines, sequence, scopes, doubt };
    });
  }
}

function declarationLine(entry: Entry): number | undefined {
  for (const description of descriptions(entry)) {
    const line = description.number(DW_AT_decl_line);
    if (line !== undefined) return line;
  }
  return undefined;
}
