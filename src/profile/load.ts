import { basename, dirname } from 'node:path';
import { UserError } from '../base/user-error.ts';
import { type ImageId, NO_CALLERS, type StackId, TRUNCATED_STACK } from '../model/backend.ts';
import type { ImageDescription } from '../model/image.ts';
import type { RecordedEvent } from '../model/run.ts';
import { OFF_CPU } from '../model/timeline.ts';
import { ImageFiles, type NamingProblem } from '../naming/image-files.ts';
import type { OffsetNamer } from '../naming/name-offsets.ts';
import { imageIdentity } from '../session/descriptions.ts';
import type { StoredFrames, StoredSample } from '../session/session-reader.ts';
import { ColumnTable, type MergeKey, merges } from './columns.ts';
import { ImageContents } from './image-contents.ts';
import { whatWasMeant } from './mistaken-words.ts';
import { emptySessionMessage, machineNotices, namingNotices, recordingNotices } from './notices.ts';
import type { Needs, Profile, ProfileArc, ProfileFrame, ProfileImage, ProfileSample } from './profile.ts';
import { SampleIndex } from './sample-index.ts';
import { type SampleOrigin, SampleSelection } from './selection.ts';
import { readSession, type SessionContents } from './session-contents.ts';
import { selectSessions } from './sessions.ts';
import type { Specification } from './specification.ts';
import { answersTo, type SymbolChoice, SymbolRegistry } from './symbols.ts';
import { TimeSelection } from './time-selection.ts';
import { buildTimeline } from './timeline-builder.ts';
import { timelineNotices } from './timeline-notices.ts';
import { waitingFrame } from './waits.ts';

interface ProfileRequest extends Needs {
  readonly specification: Specification;
  readonly sessionDirectory?: string;
  readonly root?: string;
  readonly imagePath?: readonly string[];
  readonly merge: readonly MergeKey[];
  readonly excludeDependent: boolean;
  readonly symbols: SymbolChoice;
  /** Stands in for `nameOffsets`, for what the sessions left unnamed. */
  readonly namer?: OffsetNamer;
  progress(activity: string): void;
}

const NO_MATCH = 'no samples match the profile specification';

/** Reads, selects and names. A profile with no samples is refused, with the reason. */
export async function loadProfile(request: ProfileRequest): Promise<Profile> {
  const { specification, root, imagePath, detail } = request;
  const places = selectSessions(specification, request.sessionDirectory);
  const when = new TimeSelection(specification);
  const sessions = places.map((place) => {
    request.progress(`reading session ${place.name}`);
    return readSession(place, request, when);
  });
  const runs = sessions.flatMap((session) => session.runs);
  if (runs.length === 0 || sessions.every(({ samples }) => samples.length === 0)) {
    if (sessions.some(({ isPart }) => isPart)) {
      const gaps = sessions.flatMap((session) => timelineNotices(session, when, false));
      throw new UserError(`${NO_MATCH}: ${[when.explain(sessions), ...gaps].join('; ')}`);
    }
    const events = sessions.flatMap((session) => [...session.events.values()]);
    throw new UserError(emptySessionMessage(places, runs, events));
  }
  const { machine } = runs[0];
  if (runs.some((run) => run.machine.simulated !== machine.simulated)) {
    throw new UserError('samples of a simulated and a real machine do not add up; name one session');
  }

  const builder = new ProfileBuilder(request, sessions);
  const nearby = [dirname(places[0].directory)];
  const files = new ImageFiles({ archive: specification.archive?.[0], root, imagePath, nearby });
  const problems = detail === 'images' ? new Map() : await builder.name(files);
  const profile = { ...builder.finish(machine), sessions: places, runs, machine, files };
  const notices = [
    ...sessions.flatMap((session) => recordingNotices({ ...session, samples: session.whole })),
    ...sessions.flatMap((session) => timelineNotices(session, when, request.timeline === 'entries')),
    ...machineNotices(runs),
    ...namingNotices(profile, problems, request),
  ];
  const timeline = request.timeline && buildTimeline(sessions, builder.indexes, specification, profile.columns.length);
  return { ...profile, timeRanges: specification.time, timeline, notices };
}

function mistakenWord(
  { specification, symbols }: ProfileRequest,
  sessions: readonly SessionContents[],
): string | undefined {
  const images = sessions.flatMap((session) => [...session.images.values()].map(({ path }) => basename(path)));
  const addresses = sessions.flatMap(({ names }) =>
    [...(names?.values() ?? [])].flatMap((named) => [...named.values()]),
  );
  const functions = [...new Set(addresses.flatMap(({ symbol }) => symbol?.name ?? []))];
  const isFunction = (word: string): boolean => functions.some((name) => answersTo(word, name, symbols.demangle(name)));
  const words = specification.words?.filter((word) => !images.includes(basename(word))) ?? [];
  return words.map((word) => whatWasMeant(word, isFunction)).find((meant) => meant !== undefined);
}

type Numbered<Row> = Omit<Row, 'column'> & { column: number };

/** Turns the ids of one or more sessions into one set of objects. */
class ProfileBuilder {
  /** One for each session, if the timeline is wanted. */
  readonly indexes: SampleIndex[] = [];
  private readonly request: ProfileRequest;
  private readonly symbols: SymbolRegistry;
  private readonly columns: ColumnTable;
  private readonly selection: SampleSelection;
  private readonly images = new Map<string, ImageContents>();
  private readonly samples: Numbered<ProfileSample>[] = [];
  private readonly arcs: Numbered<ProfileArc>[] = [];
  private readonly refused: SampleOrigin[] = [];
  private readonly programs = new Set<ProfileImage>();
  private readonly truncated: ProfileFrame;
  private frameCount = 0;

  constructor(request: ProfileRequest, sessions: readonly SessionContents[]) {
    this.request = request;
    this.symbols = new SymbolRegistry(request.symbols);
    const isByCpu = request.everyCpu || sessions.some(({ runs }) => runs.some(({ separateCpu }) => separateCpu));
    this.columns = new ColumnTable(isByCpu ? request.merge : [...request.merge, 'cpu']);
    this.truncated = this.truncatedFrame();
    const imagesBySession = sessions.map((session) => this.addImages(session));
    const everyImage = [...this.images.values()].map(({ image }) => image);
    this.selection = new SampleSelection(request.specification, request.excludeDependent, everyImage);
    for (const [index, session] of sessions.entries()) this.addSamples(session, imagesBySession[index]);
    if (this.samples.length === 0) {
      const reason = mistakenWord(request, sessions) ?? this.selection.explain(this.refused);
      throw new UserError(`${NO_MATCH}: ${reason}`);
    }
  }

  async name(files: ImageFiles): Promise<Map<ProfileImage, readonly NamingProblem[]>> {
    const { detail, progress, namer } = this.request;
    const problems = new Map<ProfileImage, readonly NamingProblem[]>();
    for (const contents of this.images.values()) {
      const { image } = contents;
      problems.set(image, await contents.completeNames(files, detail, () => progress(`reading ${image.name}`), namer));
      contents.applyNames(this.symbols);
    }
    return problems;
  }

  finish(machine: Profile['machine']): Omit<Profile, 'sessions' | 'runs' | 'machine' | 'files' | 'notices'> {
    const samples = this.samples.filter(({ location }) => location.symbol.listed);
    if (samples.length === 0 && ![...this.images.values()].some((contents) => contents.hasListedLocation())) {
      throw new UserError(
        "no symbol with samples is left by --include-symbols and --exclude-symbols; 'opreport -l' lists the names",
      );
    }
    const totals: number[] = [];
    for (const { column, count } of samples) totals[column] = (totals[column] ?? 0) + count;
    const { columns, places } = this.columns.finish(totals, machine);
    for (const rows of [this.samples, this.arcs]) for (const row of rows) row.column = places[row.column];
    const { symbols } = this;
    return {
      columns,
      images: [...this.images.values()].filter(({ isUsed }) => isUsed).map(({ image }) => image),
      samples,
      unlistedSamples: this.samples.filter(({ location }) => !location.symbol.listed),
      arcs: this.arcs,
      mergesLibraries: merges(this.request.merge, 'lib'),
      programs: this.programs,
      functionsAt: (location) => symbols.functionsAt(location),
    };
  }

  private truncatedFrame(): ProfileFrame {
    const image = {
      description: { kind: 'unknown', path: '[unknown]' },
      name: '[unknown]',
      path: '[unknown]',
    } as const;
    const symbol = this.symbols.label(image, 'truncated');
    return { id: this.frameCount++, location: { image, offset: 0, address: 0, symbol, inlined: [] } };
  }

  private addImages({ place, images, names, runs }: SessionContents): Map<ImageId, ImageContents> {
    const isFinished = runs.every(({ ended }) => ended !== undefined);
    const contentsOf = (id: ImageId, description: ImageDescription): ImageContents => {
      // A JIT image's offsets are keys that mean something in their own session only.
      const identity = imageIdentity(description) + (description.kind === 'jit' ? place.name : '');
      const contents = this.images.get(identity) ?? new ImageContents(description, this.symbols);
      this.images.set(identity, contents);
      contents.addNames(names?.get(id) ?? new Map());
      contents.wasNamed &&= isFinished;
      return contents;
    };
    return new Map([...images].map(([id, description]) => [id, contentsOf(id, description)]));
  }

  private addSamples(session: SessionContents, images: ReadonlyMap<ImageId, ImageContents>): void {
    // The reader has checked every id.
    const imageOf = (id: ImageId): ImageContents => images.get(id) as ImageContents;
    const mergesLibraries = merges(this.request.merge, 'lib');
    const classify = rememberingLast((stored, image) => {
      const event = session.events.get(stored.event) as RecordedEvent;
      const application = imageOf(stored.application);
      const origin = {
        ...stored,
        isThreadChosen: session.isPart,
        event,
        application: application.image,
        image: imageOf(image).image,
      };
      if (!this.selection.takes(origin)) {
        this.refused.push(origin);
        return undefined;
      }
      application.isUsed = true;
      this.programs.add(application.image);
      return {
        column: this.columns.numberOf(origin),
        application: mergesLibraries ? origin.image : origin.application,
      };
    });

    const frameOf = session.frames && this.frameMaker(session.frames, imageOf);
    const index = this.request.timeline && new SampleIndex();
    if (index) this.indexes.push(index);
    for (const stored of session.samples) {
      const place = classify(stored, stored.image);
      if (!place) continue;
      const location = imageOf(stored.image).locationAt(stored.offset);
      const { column, application } = place;
      const sample = { column, application, location, callers: frameOf?.(stored.callers), count: stored.count };
      if (this.request.waitsAtCallers && session.events.get(stored.event)?.name === OFF_CPU) {
        const { location, caller } = waitingFrame(sample);
        Object.assign(sample, { location, callers: caller });
      }
      this.samples.push(sample);
      index?.add(stored, sample);
    }
    // OProfile files an arc under its caller's image.
    for (const stored of session.arcs) {
      const place = classify(stored, stored.callerImage);
      const callee = imageOf(stored.image);
      if (!place || this.selection.isLeftOutAsDependent(imageOf(stored.application).image, callee.image)) continue;
      const caller = imageOf(stored.callerImage).locationAt(stored.callerOffset);
      this.arcs.push({ ...place, caller, callee: callee.locationAt(stored.offset), count: stored.count });
    }
  }

  /** Makes only the frames that a selected sample reaches, each once. */
  private frameMaker(
    stored: StoredFrames,
    imageOf: (id: ImageId) => ImageContents,
  ): (id: StackId) => ProfileFrame | undefined {
    const frames = new Array<ProfileFrame | undefined>(stored.parent.length).fill(undefined);
    frames[TRUNCATED_STACK] = this.truncated;
    const missing: StackId[] = [];
    return (innermost) => {
      for (let id = innermost; id !== NO_CALLERS && !frames[id]; id = stored.parent[id]) missing.push(id);
      for (let id = missing.pop(); id !== undefined; id = missing.pop()) {
        const location = imageOf(stored.image[id]).locationAt(stored.offset[id]);
        frames[id] = { id: this.frameCount++, location, caller: frames[stored.parent[id]] };
      }
      return frames[innermost];
    };
  }
}

type SampleClass = Pick<StoredSample, 'event' | 'application' | 'tgid' | 'tid' | 'cpu'>;

/** Rows come sorted by these very fields, so the last answer nearly always holds. */
function rememberingLast<Answer>(
  answer: (row: SampleClass, image: ImageId) => Answer,
): (row: SampleClass, image: ImageId) => Answer {
  let last: { row: SampleClass; image: ImageId; answer: Answer } | undefined;
  return (row, image) => {
    const isAlike =
      last?.image === image &&
      last.row.event === row.event &&
      last.row.application === row.application &&
      last.row.tgid === row.tgid &&
      last.row.tid === row.tid &&
      last.row.cpu === row.cpu;
    if (!last || !isAlike) last = { row, image, answer: answer(row, image) };
    return last.answer;
  };
}
