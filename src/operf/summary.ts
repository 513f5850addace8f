import { shellWords } from '../base/shell-words.ts';
import { TIMER } from '../events/generic-events.ts';
import { adviceAtMinimumCount, isAtMinimumCount } from '../events/minimum-count.ts';
import type { Backend } from '../model/backend.ts';
import { describeShortfall } from '../model/shortfall-words.ts';
import { OFF_CPU } from '../model/timeline.ts';
import { describeRunTime, formatSeconds, runTimeOf } from '../profile/run-time.ts';
import type { Recording } from '../record/recording.ts';
import { LOCAL_SESSION_DIRECTORY } from '../session/layout.ts';
import type { OperfOptions } from './options.ts';

/** operf's last words: what was taken and lost, how long it took, and what to do next. */
export function summarize({ events, machine }: Backend, { tally, clock }: Recording, options: OperfOptions): string {
  const sampled = events.filter(({ name }) => name !== OFF_CPU);
  const byEvent = sampled.map(({ name }, index) =>
    sampled.length > 1 ? `${tally.samplesByEvent[index]} ${name}` : name,
  );
  const where = machine.simulated ? ' on the simulated Cell' : '';
  const lines = [
    `${tally.samples} sample${tally.samples === 1 ? '' : 's'} ${tally.lost > 0 ? 'stored' : 'taken'}${where} (${byEvent.join(', ')}), ${tally.lost} lost.`,
    ...[...tally.shortfalls.values()].map(({ count, cause }) => describeShortfall(count, cause)),
  ];
  const time = machine.simulated ? undefined : runTimeOf({ clock, machine });
  if (time) lines.push(describeRunTime(time, options.waits ?? false));
  if (options.waits) {
    const [blocked, ready] = [tally.waited.blocked, tally.waited.ready].map((amount) => formatSeconds(amount / 1e9));
    lines.push(`All threads together were blocked for ${blocked}, and ready but without a CPU for ${ready}.`);
  }
  if (!tally.isEmpty) {
    const directory = options.sessionDir === LOCAL_SESSION_DIRECTORY ? [] : ['--session-dir', options.sessionDir];
    // On a Cell each processor has its own event, so events and processors make one row of columns.
    const merge = mergeFor(options, sampled.length > 1 && !machine.simulated);
    const report = (...words: string[]): string => shellWords(['opreport', ...words, ...merge, ...directory]);
    if (options.waits) {
      lines.push(
        `Next: ${report('--format=table')}`,
        `or, for the callers of each wait: ${report('--callgraph', `event:${OFF_CPU}`)}`,
      );
    } else if (options.callgraph) {
      lines.push(
        `Next: ${report('--format=table')}`,
        `or, for a flame graph: ${report('--format=html', '-o', 'report.html')}`,
      );
    } else lines.push(`Next: ${report('-l')}`);
  } else if (tally.shortfalls.size === 0) {
    const [event] = events;
    const { name, count } = event;
    const example = name === TIMER && count > 50_000 ? `-e ${TIMER}:50000` : `-e ${name}:COUNT (now ${count})`;
    const cause = options.pid ? 'What was watched used too little CPU time' : 'The run was too short';
    const advice = isAtMinimumCount(event, machine.simulated)
      ? adviceAtMinimumCount(event)
      : `Give the program more work, or sample faster: ${example}`;
    lines.push(`${cause} for a sample. ${advice}`);
  }
  return lines.join('\n');
}

/** A report sets only one thing side by side: threads or CPUs, or in the plain layout, events. */
function mergeFor(
  { separateThread, separateCpu, callgraph, waits }: OperfOptions,
  hasSeveralEvents: boolean,
): string[] {
  const hasEventColumns = hasSeveralEvents && !callgraph && !waits;
  const keys: string[] = [];
  if (separateThread && hasEventColumns) keys.push('tgid');
  if (separateCpu && (separateThread || hasEventColumns)) keys.push('cpu');
  return keys.length > 0 ? ['--merge', keys.join()] : [];
}
