import { hex } from '../base/address.ts';
import { UserError } from '../base/user-error.ts';
import { ALL, FIRST_PPU_CPU, type MachineDescription, type RecordedEvent } from '../model/run.ts';
import { eventIdentity } from '../session/descriptions.ts';
import type { Column, Profile } from './profile.ts';

export const MERGE_KEYS = ['cpu', 'lib', 'tid', 'tgid', 'unitmask', 'all'] as const;
export type MergeKey = (typeof MERGE_KEYS)[number];

type ColumnKey = Pick<Column, 'event' | 'tgid' | 'tid' | 'cpu'>;
type Axis = 'event' | 'thread' | 'cpu';

export function merges(merged: readonly MergeKey[], key: MergeKey): boolean {
  return merged.includes(key) || merged.includes('all') || (key === 'tid' && merged.includes('tgid'));
}

/** Numbers the columns as samples turn up in them, and puts them in order at the end. */
export class ColumnTable {
  private readonly merged: readonly MergeKey[];
  private readonly events = new Map<string, RecordedEvent>();
  private readonly numbers = new Map<string, number>();
  private readonly keys: { identity: string; tgid: number; tid: number; cpu: number }[] = [];

  constructor(merged: readonly MergeKey[]) {
    this.merged = merged;
  }

  numberOf(origin: ColumnKey): number {
    const kept = (axis: 'tgid' | 'tid' | 'cpu'): number => (merges(this.merged, axis) ? ALL : origin[axis]);
    const key = { identity: this.addEvent(origin.event), tgid: kept('tgid'), tid: kept('tid'), cpu: kept('cpu') };
    const text = Object.values(key).join();
    const number = this.numbers.get(text) ?? this.keys.push(key) - 1;
    this.numbers.set(text, number);
    return number;
  }

  /** `totals` and `places` are indexed by what `numberOf` gave. The order is OProfile's. */
  finish(totals: readonly number[], machine: MachineDescription): { columns: Column[]; places: number[] } {
    const keys = this.keys.map(({ identity, ...rest }, number) => {
      return { ...rest, event: this.events.get(identity) as RecordedEvent, number };
    });
    keys.sort((a, b) => a.cpu - b.cpu || a.tgid - b.tgid || a.tid - b.tid || compareEvents(a.event, b.event));
    const axes = varyingAxes(keys, machine);
    const places: number[] = [];
    const columns = keys.map(({ number, ...key }, place) => {
      places[number] = place;
      return { ...key, total: totals[number] ?? 0, ...describe(key, axes, machine, this.events.size > 1) };
    });
    return { columns, places };
  }

  private addEvent(event: RecordedEvent): string {
    const identity = eventIdentity(merges(this.merged, 'unitmask') ? { ...event, unitMask: 0 } : event);
    const known = this.events.get(identity);
    this.events.set(identity, known ? withBothMasks(known, event) : event);
    return identity;
  }
}

function withBothMasks(known: RecordedEvent, added: RecordedEvent): RecordedEvent {
  const descriptions = new Set([...known.unitMaskDescription.split('; '), added.unitMaskDescription]);
  if (known.unitMask === added.unitMask) return known;
  const unitMask = Number(BigInt(known.unitMask) | BigInt(added.unitMask));
  return { ...known, unitMask, unitMaskDescription: [...descriptions].join('; ') };
}

function compareEvents(a: RecordedEvent, b: RecordedEvent): number {
  return a.unitMask - b.unitMask || Number(a.name > b.name) - Number(a.name < b.name) || a.count - b.count;
}

function varyingAxes(keys: readonly ColumnKey[], machine: MachineDescription): Axis[] {
  const distinct = (value: (key: ColumnKey) => unknown): number => new Set(keys.map(value)).size;
  const cpus = distinct(({ cpu }) => cpu);
  // A Cell's SPUs and PPU threads count different events, so there the CPU alone can tell the columns apart.
  if (isCell(machine) && cpus === keys.length && keys[0].cpu !== ALL) return ['cpu'];
  const sizes = { event: distinct(({ event }) => event), thread: distinct(({ tgid, tid }) => `${tgid} ${tid}`) };
  return Object.entries({ ...sizes, cpu: cpus }).flatMap(([axis, size]) => (size > 1 ? [axis as Axis] : []));
}

function describe(
  { event, tgid, tid, cpu }: ColumnKey,
  axes: readonly Axis[],
  machine: MachineDescription,
  hasSeveralEvents: boolean,
): Pick<Column, 'label' | 'title'> {
  const number = (value: number): string => (value === ALL ? 'all' : String(value));
  const labels = axes.length === 0 || axes.includes('event') ? [`${event.name}:${event.count}`] : [];
  const titles: string[] = [];
  if (axes.includes('thread')) {
    labels.push(tid === ALL ? `tgid:${number(tgid)}` : `tid:${tid}`);
    titles.push(`Processes with a thread ${tid === ALL ? `group ID of ${number(tgid)}` : `ID of ${tid}`}`);
  }
  if (axes.includes('cpu')) {
    const core = isCell(machine) && cpu !== ALL ? cellCoreName(cpu) : undefined;
    labels.push(core ?? `cpu:${number(cpu)}`);
    titles.push(`Samples on ${core ?? `CPU ${number(cpu)}`}`);
  }
  const title = titles.join(', ') + (hasSeveralEvents ? ` (${event.name})` : '');
  return { label: labels.join(' '), title: titles.length > 0 ? title : undefined };
}

export function isCell({ cpuType }: MachineDescription): boolean {
  return cpuType === 'ppc64/cell-be';
}

export function cellCoreName(cpu: number): string {
  return cpu < FIRST_PPU_CPU ? `SPU ${cpu}` : `PPU thread ${cpu - FIRST_PPU_CPU}`;
}

/** OProfile's layouts put events, threads or CPUs side by side, but only one of them. */
export function requireOneAxis({ columns, machine }: Profile): void {
  const axes = varyingAxes(columns, machine);
  if (axes.length < 2) return;
  const { event } = columns[0];
  const masksOnly = columns.every((column) => column.event.name === event.name && column.event.count === event.count);
  const remedies: Record<Axis, string> = {
    event: masksOnly ? `--merge=unitmask or unit-mask:0x${hex(event.unitMask)}` : `event:${event.name}`,
    thread: `--merge=${columns.every(({ tgid }) => tgid === columns[0].tgid) ? 'tid' : 'tgid'}`,
    cpu: '--merge=cpu',
  };
  throw new UserError(
    `the samples differ by ${axes.map((axis) => (axis === 'cpu' ? 'CPU' : axis)).join(' and by ')}, ` +
      `and only one of these can stand side by side; add ${axes.length === 2 ? 'one' : 'two'} of: ` +
      axes.map((axis) => remedies[axis]).join(', '),
  );
}

/** Two profiles can be compared if their columns pair off. Thread ids and periods may differ from run to run. */
export function requireComparable(before: Profile, after: Profile): void {
  const pairOff = (one: Column, other: Column): boolean => one.event.name === other.event.name && one.cpu === other.cpu;
  const { columns } = after;
  if (before.columns.length === columns.length && before.columns.every((it, at) => pairOff(it, columns[at]))) return;
  const [first, second] = [before, after].map((profile) => profile.columns.map(({ label }) => label).join(', '));
  throw new UserError(
    `the two profiles have different columns (${first} against ${second}); ` +
      'add --merge=all, or choose an event that both have with event:NAME',
  );
}
