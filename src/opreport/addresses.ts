import type { SymbolRow } from '../profile/tables.ts';

/** How many hex digits a report gives each address: 16 only if one of its symbols needs them. */
export function addressWidth(rows: readonly SymbolRow[]): number {
  const isWide = ({ symbol }: SymbolRow): boolean => {
    const address = symbol.description?.address ?? 0;
    return address < 0 || address > 0xffff_ffff;
  };
  return rows.some(isWide) ? 16 : 8;
}
