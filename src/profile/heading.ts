import { hex } from '../base/address.ts';
import type { MachineDescription, RecordedEvent } from '../model/run.ts';
import type { Profile } from './profile.ts';

/** What was counted, on what, and what each column holds. */
export function headingLines(profile: Profile): string[] {
  const { machine, columns } = profile;
  return [
    describeMachine(machine),
    ...eventsOf(profile).map((event) => describeEvent(event, machine)),
    ...columns.flatMap(({ title }) => title ?? []),
  ];
}

/** In the order of the columns. */
export function eventsOf({ columns }: Pick<Profile, 'columns'>): RecordedEvent[] {
  return [...new Set(columns.map(({ event }) => event))];
}

function describeMachine({ cpuName, mhz, simulated }: MachineDescription): string {
  const name = simulated && !/simulated/i.test(cpuName) ? `${cpuName} (simulated)` : cpuName;
  const speed = `, speed ${Number(mhz.toPrecision(6))} MHz${simulated ? '' : ' (estimated)'}`;
  return `CPU: ${name}${mhz > 0 ? speed : ''}`;
}

function describeEvent(event: RecordedEvent, machine: MachineDescription): string {
  const isPartial = event.kernel !== event.user && !machine.simulated;
  const scope = isPartial ? `; ${event.user ? 'user' : 'kernel'} code only` : '';
  return (
    `Counted ${event.name} events (${event.description}${scope}) ` +
    `with a unit mask of 0x${hex(event.unitMask, 2)} (${event.unitMaskDescription}) count ${event.count}`
  );
}
