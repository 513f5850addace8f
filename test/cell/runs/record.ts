import { join } from 'node:path';
import { createCellBackend } from '../../../src/cell/backend.ts';
import { createCellCounter } from '../../../src/cell/count.ts';
import { parseCountedEventSpec, parseEventSpec } from '../../../src/events/event-spec.ts';
import { fixture, projectRoot } from '../../support/tools.ts';
import { MemorySink } from './memory-sink.ts';

export const program = (name) => fixture('cell-runs', name);
export const example = (name) => join(projectRoot, 'examples/cell', name);

/** Records a program that prints nothing, in this process. */
export async function record(path, { args = [], events = [], ...options } = {}) {
  const lines = [];
  const reporter = { notice: (line) => lines.push(line), log: (line) => lines.push(line), trace() {} };
  const settings = { callgraph: false, strict: false, ...options, events: events.map(parseEventSpec) };
  const backend = await createCellBackend({ program: path, argv: [path, ...args], ...settings }, reporter);
  const sink = new MemorySink();
  const outcome = await backend.run(sink);
  return { sink, outcome, log: lines.join('\n') };
}

/** The exact counts of each unit. */
export async function count(path, { args = [], events = [], ...options } = {}) {
  const settings = { ...options, events: events.map(parseCountedEventSpec) };
  const counter = await createCellCounter(
    { program: path, argv: [path, ...args], ...settings },
    { log() {}, notice() {} },
  );
  return (await counter.run()).counts.units;
}
