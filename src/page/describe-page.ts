import type { RecordedEvent } from '../model/run.ts';
import { OFF_CPU } from '../model/timeline.ts';
import { unitLabel } from '../profile/column-names.ts';
import { noiseRulesOf, sharedScale } from '../profile/difference.ts';
import { eventGroups, groupOfColumns } from '../profile/event-groups.ts';
import { hasStacks, whyNoStacks } from '../profile/frames.ts';
import { headingLines } from '../profile/heading.ts';
import type { Profile } from '../profile/profile.ts';
import { describeRunTime, finishedRunTimeOf, formatSeconds } from '../profile/run-time.ts';
import { hasSpans } from '../profile/timeline.ts';
import type { PageData } from '../viewer/data/page-data.ts';
import type { PageStacks } from './page-stacks.ts';
import { describeTimeline } from './page-timeline.ts';

/** All of the viewer's data but the functions' code. */
export function describePage(profile: Profile, baseline: Profile | undefined, stacks: PageStacks): PageData {
  const profiles = baseline ? [profile, baseline] : [profile];
  const groups = eventGroups(profile);
  const groupOf = groupOfColumns(groups);
  const sides = profiles.map((side) => {
    const events = groups.map(({ columns }) => side.columns[columns[0]].event);
    return {
      periods: events.map(({ count }) => count),
      secondsPerSample: events.map((event) => secondsPerSample(event, side)),
      samples: {
        node: stacks.addSamples(side),
        column: Int32Array.from(side.samples, ({ column }) => column),
        count: Float64Array.from(side.samples, ({ count }) => count),
      },
      arcs: stacks.addArcs(side),
    };
  });
  const timeline = baseline ? undefined : profile.timeline;
  return {
    title: [...new Set(profile.runs.map(({ target }) => target))].join(', '),
    facts: [
      ...(baseline ? [] : runTimeFacts(profile)),
      headingLines(profile)[0].replace(/^CPU: /, ''),
      profiles.toReversed().map(describeSessions).join(' → '),
    ],
    notices: [...new Set(profiles.toReversed().flatMap(({ notices }) => notices))],
    hints: [...(baseline ? noiseRulesOf(groups) : []), ...hintsFor(profile)],
    isSimulated: profile.machine.simulated,
    lostSamples: profiles
      .flatMap(({ runs }) => runs.flatMap(({ shortfalls }) => shortfalls))
      .reduce((sum, { kind, count }) => sum + (kind === 'lost' ? count : 0), 0),
    events: groups.map((group) => {
      const { name, description, unit } = group.event;
      const scale = baseline && sharedScale(group, baseline, profile);
      return { label: group.label, description, unit, isWait: name === OFF_CPU, scale };
    }),
    columns: profile.columns.map((column, index) => ({ event: groupOf[index], unit: unitLabel(column, profile) })),
    ...stacks.finish(),
    sides,
    hasStacks: profiles.every((side) => hasStacks(side) && side.arcs.length === 0),
    timeline: timeline && describeTimeline(profile, timeline, sides[0].samples.node),
  };
}

function secondsPerSample({ unit, count }: RecordedEvent, { machine }: Profile): number {
  if (unit === 'nanoseconds') return count / 1e9;
  return unit === 'cycles' && machine.mhz > 0 ? count / (machine.mhz * 1e6) : 0;
}

function describeSessions({ sessions, runs }: Profile): string {
  const started = new Date(runs[0].started).toJSON()?.replace(/T(..:..).*/, ' $1 UTC');
  return `session ${sessions.map(({ name }) => name).join(' + ')}${started ? `, ${started}` : ''}`;
}

function runTimeFacts({ runs, machine }: Profile): string[] {
  const runTime = runs.length === 1 ? finishedRunTimeOf(runs[0]) : undefined;
  if (!runTime) return [];
  if (machine.simulated) return [`Simulated time ${formatSeconds(runTime.wallSeconds)}`];
  return [describeRunTime(runTime, true).replace(/\.$/, '')];
}

function hintsFor(profile: Profile): string[] {
  const { runs, timeline } = profile;
  const noTimes = 'the session has no times, so there is no timeline; record it again with this operf for one';
  const runTime = runs.length === 1 ? finishedRunTimeOf(runs[0]) : undefined;
  // What follows the times is advice, where there is any.
  const advice = runTime && describeRunTime(runTime, hasSpans(timeline));
  const hints = [
    runTime && advice !== describeRunTime(runTime, true) ? advice : undefined,
    whyNoStacks(profile),
    timeline ? undefined : noTimes,
  ];
  return hints.flatMap((hint) => hint ?? []);
}
