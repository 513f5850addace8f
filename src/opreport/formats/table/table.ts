import { type Screen, screenOf, writeGrid, writeWrapped } from '../../../cli/grid.ts';
import type { Output } from '../../../cli/output.ts';
import { OFF_CPU, ticksPerSecond } from '../../../model/timeline.ts';
import { callGraph } from '../../../profile/call-graph.ts';
import { type EventGroup, eventGroups } from '../../../profile/event-groups.ts';
import { processorLoads } from '../../../profile/processors.ts';
import type { Profile } from '../../../profile/profile.ts';
import { describeRunTime, finishedRunTimeOf, formatSeconds } from '../../../profile/run-time.ts';
import { hasSpans } from '../../../profile/timeline.ts';
import type { Report } from '../../report.ts';
import { eventHeading, totalIn } from '../events.ts';
import { dmaSection } from './dma.ts';
import { loadSection } from './load.ts';
import { describeImbalance, processorLoadSection } from './processor-load.ts';
import { changeSection, functionSection, grouped, imageSection, type TableSection } from './sections.ts';
import { waitSection } from './waits.ts';

/** Tables for people, one set for each event. */
export function writeTables({ profile, baseline, options }: Report, output: Output): void {
  const screen = screenOf(options.outputFile === undefined);
  const graph = baseline ? [] : callGraph(profile);
  const heading = [eventHeading(profile)[0], ...(baseline ? [] : runTimeLines(profile))];
  if (options.header) for (const line of heading) writeWrapped(line, undefined, screen, output);
  if (!baseline) writeProcessors(profile, screen, output);

  for (const group of eventGroups(profile)) {
    const subject = { profile, group, options };
    const sections: TableSection[] = baseline
      ? [changeSection(subject, baseline)]
      : [...(options.symbols ? [] : [imageSection(subject)]), functionSection(subject, graph)];
    const load = baseline
      ? undefined
      : loadSection(subject, group.event.name !== OFF_CPU || eventGroups(profile).length === 1);
    const waits = group.event.name === OFF_CPU && !baseline ? waitSection(subject) : undefined;
    sections.unshift(...[load, waits].filter((section) => section !== undefined));
    if (options.header) {
      output.line();
      const amounts = [baseline ?? [], profile].flat().map((side) => amountOf(group, side));
      writeWrapped(`${group.label}: ${amounts.join(' before, then ')}`, 'bold', screen, output);
    }
    for (const section of sections) writeSection(section, screen, output);
  }
  for (const side of baseline ? [baseline, profile] : [profile]) {
    const shortfalls = side.runs.flatMap((run) => run.shortfalls);
    const lost = shortfalls.reduce((sum, { kind, count }) => sum + (kind === 'lost' ? count : 0), 0);
    const sessions = side.sessions.map(({ name }) => `'${name}'`).join(', ');
    if (lost > 0)
      writeWrapped(`${grouped(lost)} samples of ${sessions} were lost, and are in no share.`, 'red', screen, output);
  }
}

function writeSection({ columns, rows, note }: TableSection, screen: Screen, output: Output): void {
  writeGrid(columns, rows, screen, output);
  if (note) writeWrapped(note, 'dim', screen, output);
}

/** The Cell's states and DMA belong to no event. */
function writeProcessors(profile: Profile, screen: Screen, output: Output): void {
  const loads = processorLoads(profile);
  if (loads.length === 0) return;
  writeSection(processorLoadSection(loads), screen, output);
  const imbalance = describeImbalance(loads);
  if (imbalance) writeWrapped(imbalance, 'bold', screen, output);
  const dma = dmaSection(loads, ticksPerSecond(profile.machine));
  if (dma) writeSection(dma, screen, output);
}

/** Of the runs as a whole, whatever part of them is selected. */
function runTimeLines({ runs, machine, timeline }: Profile): string[] {
  const times = runs.flatMap((run) => finishedRunTimeOf(run) ?? []);
  if (times.length < runs.length) return [];
  const sum = (seconds: readonly number[]): number => seconds.reduce((total, each) => total + each, 0);
  const wallSeconds = sum(times.map((time) => time.wallSeconds));
  if (machine.simulated) return [`Simulated time ${formatSeconds(wallSeconds)}.`];
  const cpuTimes = times.flatMap(({ cpuSeconds }) => cpuSeconds ?? []);
  const cpuSeconds = cpuTimes.length === times.length ? sum(cpuTimes) : undefined;
  return [describeRunTime({ wallSeconds, cpuSeconds }, hasSpans(timeline))];
}

function amountOf(group: EventGroup, profile: Profile): string {
  const { count, unit } = profile.columns[group.columns[0]].event;
  return `${grouped(totalIn(group, profile))} samples${count > 0 ? `, one every ${grouped(count)} ${unit}` : ''}`;
}
