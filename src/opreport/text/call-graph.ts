import type { Output } from '../../cli/output.ts';
import { sortRows } from '../../profile/ordering.ts';
import { totalsOf, unfilteredTotalsOf } from '../../profile/tables.ts';
import { callBlocks, type Neighbours } from '../call-blocks.ts';
import type { Report } from '../report.ts';
import { RowGroup, SymbolLayout } from './symbol-layout.ts';

const RULE = '-'.repeat(79);

export function writeCallGraph(report: Report, output: Output): void {
  const { profile, options } = report;
  const blocks = sortRows(callBlocks(report), options);
  const layout = new SymbolLayout(report, blocks);
  const all = new RowGroup(totalsOf(profile));
  const everySample = unfilteredTotalsOf(profile);
  const writeNeighbours = ({ rows, totals }: Neighbours): void => {
    const group = new RowGroup(options.globalPercent ? everySample : totals);
    for (const row of rows) output.line(`  ${layout.symbolLine(row, group)}${row.isSelf ? ' [self]' : ''}`);
  };

  if (options.header) output.line(layout.headings());
  output.line(RULE);
  for (const block of blocks) {
    writeNeighbours(block.callers);
    output.line(layout.symbolLine(block, all));
    writeNeighbours(block.callees);
    output.line(RULE);
  }
}
