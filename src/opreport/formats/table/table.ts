import type { Output } from '../../../cli/output.ts';
import { callGraph } from '../../../profile/call-graph.ts';
import type { Profile } from '../../../profile/profile.ts';
import type { Report } from '../../report.ts';
import { type EventGroup, eventGroups, eventHeading, totalIn } from '../events.ts';
import { screenOf, writeGrid, writeWrapped } from './grid.ts';
import { changeSection, functionSection, grouped, imageSection, loadSection, type Section } from './sections.ts';

/** Tables for people, one set for each event. */
export function writeTables({ profile, baseline, options }: Report, output: Output): void {
  const screen = screenOf(options.outputFile === undefined);
  const graph = baseline ? [] : callGraph(profile);
  if (options.header) writeWrapped(eventHeading(profile)[0], undefined, screen, output);

  for (const group of eventGroups(profile)) {
    const subject = { profile, group, options };
    const sections: Section[] = baseline
      ? [changeSection(subject, baseline)]
      : [...(options.symbols ? [] : [imageSection(subject)]), functionSection(subject, graph)];
    if (group.columns.length > 1 && !baseline) sections.unshift(loadSection(subject));
    if (options.header) {
      output.line();
      const amounts = [baseline ?? [], profile].flat().map((side) => amountOf(group, side));
      writeWrapped(`${group.label}: ${amounts.join(' before, then ')}`, 'bold', screen, output);
    }
    for (const { columns, rows, note } of sections) {
      writeGrid(columns, rows, screen, output);
      if (note) writeWrapped(note, 'dim', screen, output);
    }
  }
  for (const side of baseline ? [baseline, profile] : [profile]) {
    const shortfalls = side.runs.flatMap((run) => run.shortfalls);
    const lost = shortfalls.reduce((sum, { kind, count }) => sum + (kind === 'lost' ? count : 0), 0);
    const sessions = side.sessions.map(({ name }) => `'${name}'`).join(', ');
    if (lost > 0)
      writeWrapped(`${grouped(lost)} samples of ${sessions} were lost, and are in no share.`, 'red', screen, output);
  }
}

function amountOf(group: EventGroup, profile: Profile): string {
  const { count, unit } = profile.columns[group.columns[0]].event;
  return `${grouped(totalIn(group, profile))} samples${count > 0 ? `, one every ${grouped(count)} ${unit}` : ''}`;
}
