import { hex } from '../base/address.ts';
import { UserError } from '../base/user-error.ts';
import type { EventSpec } from './event-spec.ts';

export interface UnitMaskChoice {
  readonly value: number;
  readonly name?: string;
  readonly description: string;
}

export interface UnitMasks {
  /** `exclusive`: one of the choices. `bitmask`: any of their bits. */
  readonly type: 'exclusive' | 'bitmask';
  readonly default: number;
  readonly choices: readonly UnitMaskChoice[];
}

/** What ophelp lists and operf checks against. Each backend's events extend it with how they are counted. */
export interface EventDefinition {
  readonly name: string;
  /** Other spellings, such as perf's. */
  readonly aliases?: readonly string[];
  readonly number: number;
  readonly group?: number;
  readonly description: string;
  /** Absent if any counter will do. */
  readonly counters?: readonly number[];
  readonly minimumCount: number;
  readonly defaultCount: number;
  /** Absent if the event takes none. */
  readonly unitMasks?: UnitMasks;
  /** Why the event is listed but cannot be used. */
  readonly unavailable?: string;
}

export interface EventSetting {
  readonly count: number;
  readonly unitMask: number;
  readonly unitMaskDescription: string;
}

type Named = Pick<EventDefinition, 'name' | 'aliases'>;

const canonical = (name: string): string => name.toUpperCase().replaceAll('-', '_');
const spellings = (event: Named): string[] => [event.name, ...(event.aliases ?? [])];

/** Letter case is ignored, unless it tells two events apart; so are `-` against `_` and POWER's `_GRP<n>` suffix. */
export function findEvent<Event extends Named>(events: readonly Event[], name: string): Event | undefined {
  const wanted = canonical(name);
  return (
    events.find((event) => spellings(event).includes(name)) ??
    events.find((event) => spellings(event).some((spelling) => canonical(spelling) === wanted)) ??
    events.find((event) => canonical(event.name).replace(/_GRP\d+$/, '') === wanted)
  );
}

/** The refusal for a name that `findEvent` did not find. `lister` is the command that lists `events`. */
export function unknownEvent(events: readonly EventDefinition[], name: string, lister: string): UserError {
  const wanted = canonical(name);
  let nearest: string | undefined;
  let least = Math.max(2, Math.floor(wanted.length / 3)) + 1;
  for (const spelling of events.flatMap(spellings)) {
    const isPart = wanted.length >= 4 && canonical(spelling).includes(wanted);
    const distance = Math.min(editDistance(wanted, canonical(spelling)), isPart ? 2 : Number.POSITIVE_INFINITY);
    if (distance < least && distance < spelling.length) [nearest, least] = [spelling, distance];
  }
  const suggestion = nearest ? ` Did you mean ${nearest}?` : '';
  return new UserError(`there is no event '${name}'.${suggestion} '${lister}' lists the events.`);
}

/** Checks a specification's count and unit mask against its event, and fills in the defaults. */
export function settleEvent(event: EventDefinition, spec: EventSpec): EventSetting {
  const count = spec.count ?? event.defaultCount;
  if (count < event.minimumCount) {
    throw new UserError(`count ${count} is too low for ${event.name}; use ${event.minimumCount} or more`);
  }
  return { count, ...settleUnitMask(event, spec.unitMask) };
}

function settleUnitMask(event: EventDefinition, asked: number | string | undefined): Omit<EventSetting, 'count'> {
  const masks = event.unitMasks;
  if (!masks) {
    if (asked !== undefined) throw new UserError(`${event.name} takes no unit mask; leave out '${asked}' or write 0`);
    return { unitMask: 0, unitMaskDescription: 'No unit mask' };
  }
  const unitMask =
    typeof asked === 'string'
      ? masks.choices.find((choice) => choice.name && canonical(choice.name) === canonical(asked))?.value
      : (asked ?? masks.default);
  const chosen = masks.choices.filter(({ value }) =>
    masks.type === 'exclusive' ? value === unitMask : value !== 0 && ((unitMask ?? 0) & value) === value,
  );
  const covered = chosen.reduce((bits, { value }) => bits | value, 0);
  if (unitMask === undefined || (unitMask !== covered && unitMask !== masks.default)) {
    const choices = masks.choices.map(({ value, name }) => `0x${hex(value, 2)}${name ? ` (${name})` : ''}`);
    const shown = typeof asked === 'number' ? `0x${hex(asked, 2)}` : asked;
    const how = masks.type === 'exclusive' ? 'use one of' : 'combine';
    throw new UserError(`${event.name} has no unit mask '${shown}'; ${how} ${choices.join(', ')}`);
  }
  return { unitMask, unitMaskDescription: chosen.map(({ description }) => description).join('; ') || 'Default' };
}

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
    }
    previous = row;
  }
  return previous[b.length];
}
