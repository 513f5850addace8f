import { gzipSync } from 'node:zlib';
import { type LabelInput, Profile as PprofProfile, type SampleInput } from 'pprof-format';
import type { Output } from '../../cli/output.ts';
import { ALL } from '../../model/run.ts';
import { PprofTables } from '../../pprof/pprof-tables.ts';
import { valueTypes } from '../../pprof/value-types.ts';
import { unitName } from '../../profile/column-names.ts';
import { matchKeys } from '../../profile/difference.ts';
import { eventGroups, groupOfColumns } from '../../profile/event-groups.ts';
import { whyNoStacks } from '../../profile/frames.ts';
import type { Profile, ProfileSample } from '../../profile/profile.ts';
import { secondsOf } from '../../profile/run-time.ts';
import { TickRanges, type TimeRange } from '../../profile/time-ranges.ts';
import type { StoredRun } from '../../session/descriptions.ts';
import type { Report } from '../report.ts';
import { changeSummaries, functionChangesIn } from './changes.ts';
import { eventHeading } from './events.ts';
import { locationsOf } from './stacks.ts';

const NANOSECONDS_PER_MILLISECOND = 1_000_000n;

type Labels = Record<string, string | undefined>;

/** A gzipped profile.proto. In a comparison the baseline's samples are negative, as `pprof -diff_base` makes them. */
export function writePprof({ profile, baseline, say }: Report, output: Output): void {
  const tables = new PprofTables([...profile.programs][0]);
  const groups = eventGroups(profile);
  const verdictsOf = baseline ? verdicts(baseline, profile) : () => ({});
  const sample = [
    ...samplesOf(profile, 1, tables, verdictsOf),
    ...(baseline ? samplesOf(baseline, -1, tables, (it) => ({ ...verdictsOf(it), 'pprof::base': 'true' })) : []),
  ];
  const remarks = [whyNoStacks(profile) ?? [], baseline ? changeSummaries(baseline, profile) : []].flat();
  const comments = [...eventHeading(profile), ...(baseline?.notices ?? []), ...profile.notices, ...remarks];
  const sampleType = groups.flatMap((group) => valueTypes(group, groups.length, tables));

  const encoded = new PprofProfile({
    sampleType,
    defaultSampleType: sampleType[1].type,
    periodType: sampleType[1],
    period: groups[0].event.count,
    sample,
    ...timesOf(profile),
    comment: comments.map((text) => tables.string(text)),
    ...tables.finish(),
  }).encode();
  output.write(gzipSync(encoded));
  for (const text of remarks) say(text);
}

function samplesOf(
  profile: Profile,
  sign: number,
  tables: PprofTables,
  moreLabels: (sample: ProfileSample) => Labels,
): SampleInput[] {
  const groups = eventGroups(profile);
  const groupOf = groupOfColumns(groups);
  // Text, because pprof drops a numeric label whose value is 0.
  const text = (value: number): string | undefined => (value === ALL ? undefined : String(value));
  const columnLabels = profile.columns.map((column) => ({
    pid: text(column.tgid),
    tid: text(column.tid),
    cpu: column.cpu === ALL ? undefined : unitName({ ...column, tgid: ALL, tid: ALL }, profile),
  }));
  const encode = (labels: Labels): LabelInput[] =>
    Object.entries(labels).flatMap(([key, str]) => (str ? { key: tables.string(key), str: tables.string(str) } : []));

  return profile.samples.map((sample) => {
    const { column, application, count } = sample;
    // A timer of OProfile's has no period.
    const period = BigInt(profile.columns[column].event.count || 1);
    return {
      locationId: locationsOf(sample).map((location) => tables.locationId(location, profile)),
      value: groups.flatMap((_, index) =>
        index === groupOf[column] ? [sign * count, BigInt(sign * count) * period] : [0, 0],
      ),
      label: encode({
        program: profile.mergesLibraries ? undefined : application.name,
        ...columnLabels[column],
        ...moreLabels(sample),
      }),
    };
  });
}

/** Labels that tell whether a sample's function changed by more than chance explains: in share, and in its own amount. */
function verdicts(baseline: Profile, profile: Profile): (sample: ProfileSample) => Labels {
  const groups = eventGroups(profile);
  const groupOf = groupOfColumns(groups);
  const keyOf = matchKeys(baseline, profile);
  const verdictOn = ({ isNoise }: { isNoise: boolean }): string => (isNoise ? 'noise' : 'significant');
  const labelsByGroup = groups.map((group) => {
    const labels = new Map<string, Labels>();
    for (const change of functionChangesIn(group, baseline, profile)) {
      const { symbol, application, amount } = change;
      labels.set(keyOf(symbol, application), { change: verdictOn(change), absolute: amount && verdictOn(amount) });
    }
    return labels;
  });
  return ({ column, location, application }) =>
    labelsByGroup[groupOf[column]].get(keyOf(location.symbol, application)) ?? { change: 'noise' };
}

/** How long a simulation took says nothing of the program in it. */
function timesOf({ runs, machine, timeRanges }: Profile): { timeNanos: bigint; durationNanos: bigint } {
  const nanoseconds = (milliseconds: number): bigint => BigInt(Math.round(milliseconds)) * NANOSECONDS_PER_MILLISECOND;
  const timed = runs.filter(({ source }) => !machine.simulated && source !== 'oprofile');
  return {
    timeNanos: nanoseconds(runs.reduce((earliest, { started }) => Math.min(earliest, started), runs[0].started)),
    durationNanos: nanoseconds(timed.reduce((sum, run) => sum + millisecondsOf(run, timeRanges), 0)),
  };
}

/** pprof shows the samples as a share of this, so it has to be the time that they were chosen from. */
function millisecondsOf(run: StoredRun, chosen: readonly TimeRange[] | undefined): number {
  const { started, ended = started } = run;
  return chosen ? new TickRanges(chosen, 1000).lengthWithin(1000 * secondsOf(run)) : ended - started;
}
