/** The events that Linux offers under the same numbers on every CPU. */
export interface GenericEvent {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly family: 'hardware' | 'cache' | 'software';
  readonly config: number;
  readonly description: string;
  readonly minimumCount: number;
  readonly defaultCount: number;
  readonly unit: 'nanoseconds' | 'cycles' | 'events';
  /** The event happens only in the kernel, so without the right to watch the kernel it would always count zero. */
  readonly inKernelOnly?: boolean;
}

export const CYCLES = 'CPU_CLK_UNHALTED';
export const TIMER = 'CPU_CLOCK';

/** The kernel raises any shorter timer period to this without saying so. */
const SHORTEST_TIMER_PERIOD = 10_000;

type Row = [name: string, config: number, aliases: string, description: string, defaultCount: number];

const CYCLE_ROWS: Row[] = [
  [CYCLES, 0, 'cycles cpu-cycles', 'Clock cycles when not halted', 750_000],
  ['BUS_CYCLES', 6, '', 'Bus cycles', 25_000],
  ['STALLED_CYCLES_FRONTEND', 7, 'idle-cycles-frontend', 'Cycles in which no instruction was issued', 250_000],
  ['STALLED_CYCLES_BACKEND', 8, 'idle-cycles-backend', 'Cycles in which no instruction was retired', 250_000],
  ['REF_CYCLES', 9, '', 'Cycles of the reference clock, which ignores frequency scaling', 750_000],
];

const HARDWARE_ROWS: Row[] = [
  ['INST_RETIRED', 1, 'instructions RETIRED_INSTRUCTIONS', 'Instructions retired', 1_000_000],
  ['LLC_REFS', 2, 'cache-references', 'Cache references, usually to the last level (L2 on AMD)', 50_000],
  ['LLC_MISSES', 3, 'cache-misses', 'Cache misses, usually in the last level (L2 on AMD)', 10_000],
  ['BR_INST_RETIRED', 4, 'branches branch-instructions', 'Branch instructions retired', 200_000],
  ['BR_MISS_PRED_RETIRED', 5, 'branch-misses', 'Mispredicted branches retired', 10_000],
];

const TIMER_ROWS: Row[] = [
  [TIMER, 0, 'TIMER', 'CPU time in nanoseconds, by timer', 250_000],
  ['TASK_CLOCK', 1, '', 'CPU time in nanoseconds, by the clock of the task', 250_000],
];

const FAULT_ROWS: Row[] = [
  ['PAGE_FAULTS', 2, 'faults', 'Page faults', 1],
  ['MINOR_FAULTS', 5, '', 'Page faults served without I/O', 1],
  ['MAJOR_FAULTS', 6, '', 'Page faults that needed I/O', 1],
  ['ALIGNMENT_FAULTS', 7, '', 'Unaligned accesses that the kernel fixed up', 1],
  ['EMULATION_FAULTS', 8, '', 'Instructions that the kernel emulated', 1],
];

const SCHEDULER_ROWS: Row[] = [
  ['CONTEXT_SWITCHES', 3, 'cs', 'Context switches', 1],
  ['CPU_MIGRATIONS', 4, 'migrations', 'Moves of a thread to another CPU', 1],
  ['CGROUP_SWITCHES', 11, '', 'Context switches to a task of another cgroup', 1],
];

const CACHES = [
  ['L1_DCACHE', 'Level 1 data cache'],
  ['L1_ICACHE', 'Level 1 instruction cache'],
  ['LLC', 'Last-level cache'],
  ['DTLB', 'Data TLB'],
  ['ITLB', 'Instruction TLB'],
  ['BRANCH', 'Branch predictor'],
  ['NODE', 'Local memory node'],
];
const CACHE_OPERATIONS = [
  ['loads', 'load misses'],
  ['stores', 'store misses'],
  ['prefetches', 'prefetch misses'],
];

const CACHE_ROWS = CACHES.flatMap(([prefix, cacheName], cache) =>
  CACHE_OPERATIONS.flatMap((results, operation) =>
    results.map((words, missed): Row => {
      const name = `${prefix}_${words.toUpperCase().replace(' ', '_')}`;
      return [name, cache | (operation << 8) | (missed << 16), '', `${cacheName} ${words}`, missed ? 10_000 : 200_000];
    }),
  ),
);

function eventsOf(
  rows: readonly Row[],
  common: Pick<GenericEvent, 'family' | 'minimumCount' | 'unit' | 'inKernelOnly'>,
): GenericEvent[] {
  return rows.map(([name, config, aliases, description, defaultCount]) => ({
    name,
    config,
    aliases: aliases === '' ? [] : aliases.split(' '),
    description,
    defaultCount,
    ...common,
  }));
}

export const genericEvents: readonly GenericEvent[] = [
  ...eventsOf(CYCLE_ROWS, { family: 'hardware', minimumCount: 6000, unit: 'cycles' }),
  ...eventsOf(HARDWARE_ROWS, { family: 'hardware', minimumCount: 500, unit: 'events' }),
  ...eventsOf(CACHE_ROWS, { family: 'cache', minimumCount: 500, unit: 'events' }),
  ...eventsOf(TIMER_ROWS, { family: 'software', minimumCount: SHORTEST_TIMER_PERIOD, unit: 'nanoseconds' }),
  ...eventsOf(FAULT_ROWS, { family: 'software', minimumCount: 1, unit: 'events' }),
  ...eventsOf(SCHEDULER_ROWS, { family: 'software', minimumCount: 1, unit: 'events', inKernelOnly: true }),
];
