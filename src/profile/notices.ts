import { adviceAtMinimumCount, isAtMinimumCount } from '../events/minimum-count.ts';
import type { RecordedEvent } from '../model/run.ts';
import { isSharedName } from '../model/shared-name.ts';
import { describeShortfall } from '../model/shortfall-words.ts';
import { OFF_CPU } from '../model/timeline.ts';
import { NO_STACK_IMAGE, READY_IMAGE } from '../model/wait-labels.ts';
import type { NamingProblem } from '../naming/image-files.ts';
import type { EventId, StoredRun } from '../session/descriptions.ts';
import type { Location, Needs, Profile, ProfileImage, SessionPlace } from './profile.ts';
import { remedyFor } from './remedies.ts';

/** An image that lacks names is worth a notice once it holds this much of an event's samples. */
const NOTABLE_SHARE = 0.1;
const MOST_IMAGES_WITH_PROBLEMS = 5;

export function emptySessionMessage(
  places: readonly SessionPlace[],
  runs: readonly StoredRun[],
  events: readonly RecordedEvent[],
): string {
  const subject = `session ${places.map(({ name }) => `'${name}'`).join(', ')} has no samples`;
  if (events.length === 0 || runs.some(({ ended }) => ended === undefined)) {
    return `${subject}: its recording has only just begun, or was killed at once; try again, or record again`;
  }
  const lost = shortfallLines(runs);
  if (lost.length > 0) return `${subject}: ${lost.join('; ')}`;
  return `${subject}: the run was too short for one. ${howToGetSamples(events[0], runs)}`;
}

function howToGetSamples(event: RecordedEvent, runs: readonly StoredRun[]): string {
  const { name, count } = event;
  if (name === 'SPU_CYCLES') return `No SPU ran for as long as ${count} cycles`;
  const simulated = runs.some(({ machine }) => machine.simulated);
  if (isAtMinimumCount(event, simulated)) return adviceAtMinimumCount(event);
  return (
    `Run it for longer, or sample faster: 'operf -e ${name}:COUNT' with a COUNT below ${count} ` +
    '(ophelp shows the minimum)'
  );
}

/** What went wrong while a session was recorded. */
export function recordingNotices(session: {
  readonly place: SessionPlace;
  readonly runs: readonly StoredRun[];
  readonly events: ReadonlyMap<EventId, RecordedEvent>;
  readonly samples: readonly { readonly event: EventId; readonly count: number }[];
}): string[] {
  const { place, runs, events, samples } = session;
  const sampled = new Set<EventId>();
  let stored = 0;
  for (const { event, count } of samples) {
    sampled.add(event);
    if (events.get(event)?.name !== OFF_CPU) stored += count;
  }
  const notices = shortfallLines(runs).map((line) => `session '${place.name}' holds ${stored} samples; ${line}`);
  if (runs.some(({ ended }) => ended === undefined)) {
    notices.push(
      `session '${place.name}' is still being recorded, or its recorder was killed; its last second or so is missing`,
    );
  }
  for (const [id, event] of events) {
    if (sampled.has(id) || event.name === OFF_CPU) continue;
    notices.push(`session '${place.name}' has no samples of ${event.name}. ${howToGetSamples(event, runs)}`);
  }
  return notices;
}

export function machineNotices(runs: readonly StoredRun[]): string[] {
  const names = [...new Set(runs.map(({ machine }) => machine.cpuName))];
  return names.length > 1 ? [`these samples come from different processors: ${names.join('; ')}`] : [];
}

function shortfallLines(runs: readonly StoredRun[]): string[] {
  const counts = new Map<string, number>();
  for (const { cause, count } of runs.flatMap(({ shortfalls }) => shortfalls)) {
    counts.set(cause, (counts.get(cause) ?? 0) + count);
  }
  return [...counts].map(([cause, count]) => describeShortfall(count, cause));
}

type NamedProfile = Pick<Profile, 'columns' | 'samples' | 'images' | 'machine' | 'files'>;

/** Which images could not be read, or lack what the report is about to show, and how to get it. */
export function namingNotices(
  profile: NamedProfile,
  problems: ReadonlyMap<ProfileImage, readonly NamingProblem[]>,
  { detail }: Needs,
): string[] {
  const notices = severalBuildsNotices(profile.images);
  if (detail === 'images') return notices;
  const unnamed = sharesByImage(profile, ({ symbol }) => symbol.kind === 'unnamed');
  // The linker's stubs have no lines, however the program was built.
  const lacksLine = ({ position, symbol }: Location): boolean => !position && !symbol.linkageName.endsWith('@plt');
  const lineless = detail === 'lines' ? sharesByImage(profile, lacksLine) : unnamed;

  const troubled = profile.images.filter((image) => problems.get(image)?.length);
  troubled.sort((a, b) => (lineless.get(b) ?? 0) - (lineless.get(a) ?? 0));
  for (const image of troubled.slice(0, MOST_IMAGES_WITH_PROBLEMS)) {
    notices.push(...(problems.get(image) ?? []).map(({ message }) => message));
  }
  const untold = troubled.length - MOST_IMAGES_WITH_PROBLEMS;
  if (untold > 0) notices.push(`${untold} more images, with fewer samples, have such problems`);

  for (const image of profile.images) {
    const [lacking, share] =
      (unnamed.get(image) ?? 0) >= NOTABLE_SHARE
        ? (['symbols', unnamed.get(image)] as const)
        : (['line numbers', lineless.get(image)] as const);
    if (share === undefined || share < NOTABLE_SHARE || image.path === READY_IMAGE.path) continue;
    if (image.path === NO_STACK_IMAGE.path) {
      notices.push(
        `${Math.round(share * 100)}% of ${OFF_CPU} is in waits that ended before their stacks could be read`,
      );
      continue;
    }
    const remedy = problems.get(image)?.some(({ kind }) => kind !== 'doubt')
      ? ''
      : `; ${remedyFor(image, lacking, profile)}`;
    notices.push(`${Math.round(share * 100)}% of the samples are in ${image.path} and have no ${lacking}${remedy}`);
  }
  return [...new Set([...notices, ...sharedCodeNotices(profile)])];
}

function sharedCodeNotices(profile: NamedProfile): string[] {
  return [...sharesByImage(profile, ({ symbol }) => isSharedName(symbol.linkageName))]
    .filter(([, share]) => share >= NOTABLE_SHARE)
    .map(
      ([{ path }, share]) =>
        `${Math.round(share * 100)}% of the samples are in functions of ${path} that were folded into one, marked ` +
        '[shared]. Any of them may have run, and the lines shown are those of one; to tell them apart, look at ' +
        "their callers, or build without the linker's --icf and with GCC's -fno-ipa-icf",
    );
}

/** For each image, its largest share of one event's samples that are `lacking`. */
function sharesByImage(
  { columns, samples }: NamedProfile,
  isLacking: (location: Location) => boolean,
): Map<ProfileImage, number> {
  const totals = new Map<RecordedEvent, number>();
  for (const { event, total } of columns) totals.set(event, (totals.get(event) ?? 0) + total);
  const counts = new Map<ProfileImage, Map<RecordedEvent, number>>();
  for (const { location, column, count } of samples) {
    if (!isLacking(location)) continue;
    const { event } = columns[column];
    const byEvent = counts.get(location.image) ?? new Map<RecordedEvent, number>();
    counts.set(location.image, byEvent.set(event, (byEvent.get(event) ?? 0) + count));
  }
  const largest = (byEvent: Map<RecordedEvent, number>): number =>
    Math.max(...[...byEvent].map(([event, count]) => count / (totals.get(event) ?? count)));
  return new Map([...counts].map(([image, byEvent]) => [image, largest(byEvent)]));
}

function severalBuildsNotices(images: readonly ProfileImage[]): string[] {
  const builds = new Map<string, number>();
  for (const { path, description } of images) {
    if (description.kind === 'elf' && !description.embedded) builds.set(path, (builds.get(path) ?? 0) + 1);
  }
  return [...builds]
    .filter(([, count]) => count > 1)
    .map(([path, count]) => `${count} builds of ${path} were sampled, and each is counted apart`);
}
