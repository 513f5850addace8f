import type { FileOffset } from '../../base/address.ts';
import { WIDE_ZERO } from '../../base/wide-zero.ts';
import type { ImageId, StackId } from '../../model/backend.ts';
import type { SpanKind, Ticks } from '../../model/timeline.ts';
import type { EventId } from '../descriptions.ts';
import { VarintReader, VarintWriter } from './varints.ts';

/** The packed form of a stretch of the timeline. docs/session-format.md describes the bytes. */

/** A row of `threads`, or 0 for none. */
export type ThreadId = number;

/** Times are kept in steps of this many ticks: a microsecond, or a thousand cycles. */
export const TICKS_PER_STEP = 1000;

/** What many entries have in common. `event`, `application` and `image` are 0 for a span that has no sample. */
export interface EntryClass {
  readonly thread: ThreadId;
  readonly cpu: number;
  readonly event: EventId;
  readonly application: ImageId;
  readonly image: ImageId;
  readonly holder: ThreadId;
  readonly waker: ThreadId;
  /** Empty for a sample that has no span. */
  readonly kind: SpanKind | '';
  readonly detail: string;
}

/** A sample, a span, or a wait, which is both. One object is filled in again and again. */
export class ChunkEntry {
  from: Ticks = WIDE_ZERO;
  to: Ticks = WIDE_ZERO;
  offset: FileOffset = 0;
  callers: StackId = 0;
  /** What it adds to the sums. */
  count = 0;
  /** The span's. */
  amount = 0;
}

const NUMBER_FIELDS = ['thread', 'cpu', 'event', 'application', 'image', 'holder', 'waker'] as const;
/** The forms of an entry. Each holds what the one before it does, and more. */
const SAME_CALLERS = 0;
const NEW_CALLERS = 1;
/** With a length, a count and an amount. */
const EXTENDED = 2;
/** With its offset as text. */
const FAR_OFFSET = 3;
const FORMS = 4;
/** The difference of two offsets within this bound is exact. */
const NEAR = 2 ** 50;

/** Samples come at a steady pace, so each time is stored as its distance from the expected one. */
class Pace {
  last: number;
  private step = 0;

  constructor(start: number) {
    this.last = start;
  }

  get expected(): number {
    return this.last + this.step;
  }

  advance(time: number): void {
    this.step = time - this.last;
    this.last = time;
  }
}

/** What the writer and the reader of a chunk both remember of a class. */
export interface ClassInChunk {
  readonly number: number;
  readonly of: EntryClass;
  readonly pace: Pace;
  offset: FileOffset;
  callers: StackId;
}

/** The classes of one chunk. A thread's samples keep one pace as they move between images, so classes share paces. */
class Classes {
  readonly list: ClassInChunk[] = [];
  private readonly paces = new Map<string, Pace>();
  /** Of the latest entry. */
  time = 0;

  add(of: EntryClass): ClassInChunk {
    const key = `${of.thread} ${of.cpu} ${of.event} ${of.kind}`;
    const pace = this.paces.get(key) ?? new Pace(this.time);
    this.paces.set(key, pace);
    const added = { number: this.list.length, of, pace, offset: 0, callers: 0 };
    this.list.push(added);
    return added;
  }
}

export class ChunkWriter {
  /** The earliest time in it, rounded down as a reader will see it, and the latest. */
  from: Ticks = Number.POSITIVE_INFINITY;
  to: Ticks = WIDE_ZERO;
  readonly bytes = new VarintWriter();
  private readonly classes = new Classes();
  private readonly byIdentity = new Map<string, ClassInChunk>();

  get hasEntries(): boolean {
    return this.from <= this.to;
  }

  /** Writes the class out if it is new. Each call builds a string, so keep the result where speed matters. */
  classFor(of: EntryClass): ClassInChunk {
    const identity = classIdentity(of);
    const known = this.byIdentity.get(identity);
    if (known) return known;
    const { bytes } = this;
    const added = this.classes.add(of);
    this.byIdentity.set(identity, added);
    bytes.unsigned(added.number * FORMS);
    for (const field of NUMBER_FIELDS) bytes.signed(of[field]);
    bytes.text(of.kind);
    bytes.text(of.detail);
    return added;
  }

  add(known: ClassInChunk, { from, to, offset, callers, count, amount }: Readonly<ChunkEntry>): void {
    const { bytes } = this;
    const start = Math.floor(from / TICKS_PER_STEP);
    const length = Math.floor(to / TICKS_PER_STEP) - start;
    let form = callers === known.callers ? SAME_CALLERS : NEW_CALLERS;
    if (length !== 0 || count !== 1 || amount !== 0) form = EXTENDED;
    if (Math.abs(offset) >= NEAR) form = FAR_OFFSET;
    bytes.unsigned(known.number * FORMS + form);
    bytes.signed(start - known.pace.expected);
    known.pace.advance(start);
    this.classes.time = start;
    if (form === FAR_OFFSET) bytes.text(String(offset));
    else if (known.of.event !== 0) {
      bytes.signed(offset - known.offset);
      known.offset = offset;
    }
    if (form >= NEW_CALLERS && known.of.event !== 0) {
      bytes.signed(callers - known.callers);
      known.callers = callers;
    }
    if (form >= EXTENDED) {
      bytes.unsigned(length);
      bytes.unsigned(count);
      bytes.unsigned(amount);
    }
    if (from < this.from) this.from = start * TICKS_PER_STEP;
    if (to > this.to) this.to = to;
  }
}

/**
 * Calls `visitorOf` once for each class, and what that gives, if anything, for each of its entries. Damage gives a
 * RangeError, or ids that refer to nothing.
 */
export function readChunk(
  packed: Uint8Array,
  visitorOf: (of: EntryClass) => ((entry: Readonly<ChunkEntry>) => void) | undefined,
): void {
  const bytes = new VarintReader(packed);
  const classes = new Classes();
  const visitors: ReturnType<typeof visitorOf>[] = [];
  const entry = new ChunkEntry();
  while (!bytes.isAtEnd) {
    const head = bytes.unsigned();
    const number = Math.floor(head / FORMS);
    if (number > classes.list.length) throw new RangeError('an entry has no class');
    if (number === classes.list.length) visitors.push(visitorOf(classes.add(readClass(bytes)).of));
    else {
      readEntry(bytes, classes.list[number], head % FORMS, entry);
      classes.time = entry.from / TICKS_PER_STEP;
      visitors[number]?.(entry);
    }
  }
}

function readClass(bytes: VarintReader): EntryClass {
  const numbers = Object.fromEntries(NUMBER_FIELDS.map((field) => [field, bytes.signed()]));
  return { ...numbers, kind: bytes.text(), detail: bytes.text() } as EntryClass;
}

function readEntry(bytes: VarintReader, known: ClassInChunk, form: number, entry: ChunkEntry): void {
  const start = known.pace.expected + bytes.signed();
  known.pace.advance(start);
  if (form === FAR_OFFSET) entry.offset = Number(bytes.text());
  else {
    if (known.of.event !== 0) known.offset += bytes.signed();
    entry.offset = known.offset;
  }
  if (form >= NEW_CALLERS && known.of.event !== 0) known.callers += bytes.signed();
  entry.callers = known.callers;
  entry.from = start * TICKS_PER_STEP;
  entry.to = entry.from + (form >= EXTENDED ? bytes.unsigned() * TICKS_PER_STEP : 0);
  entry.count = form >= EXTENDED ? bytes.unsigned() : 1;
  entry.amount = form >= EXTENDED ? bytes.unsigned() : 0;
}

const classIdentity = (of: EntryClass): string =>
  `${NUMBER_FIELDS.map((field) => of[field]).join()} ${of.kind} ${of.detail}`;
