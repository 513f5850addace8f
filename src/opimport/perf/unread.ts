import { UserError } from '../../base/user-error.ts';

type Part = readonly [what: string, remedy: string];

/** The parts of the perf.data format that are refused. */
export const UNREAD = {
  bigEndian: ['big-endian records', 'record on a little-endian machine'],
  firstVersion: ['the first version of the format', 'record with a perf from 2012 or later'],
  pipe: ['the format for pipes (perf record -o -)', 'have perf record write the file itself, with -o FILE'],
  directory: ['records in several files (perf record --threads)', 'record without --threads'],
  trace: ['a hardware trace (AUXTRACE)', 'record an event that takes samples'],
  counts: ['counts from perf stat', "take samples with 'perf record'"],
  counterValues: ['counter values in its samples (PERF_SAMPLE_READ)', 'record without :S'],
  branches: ['branch stacks (PERF_SAMPLE_BRANCH_STACK)', 'record without -b, -j or --call-graph lbr'],
  foreignStacks: ['stack copies of neither x86-64 nor AArch64', 'record with --call-graph fp'],
  placeless: ['samples without an address or a thread', "take samples with 'perf record'"],
  anonymousEvents: ['samples that do not name their event', 'record one event at a time'],
} as const satisfies Record<string, Part>;

export function unread(path: string, [what, remedy]: Part): UserError {
  return new UserError(`${path} has ${what}, which opimport does not read; ${remedy}`);
}
