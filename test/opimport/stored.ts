import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { hex } from '../../src/base/address.ts';
import { databasePath } from '../../src/session/layout.ts';
import { SessionReader } from '../../src/session/session-reader.ts';

/** All that a session holds, with descriptions in place of ids. */
export function stored(directory, name = 'current') {
  const reader = new SessionReader(databasePath(directory, name));
  const names = reader.names();
  const resolved = (row) => ({
    ...row,
    event: reader.events.get(row.event).name,
    application: reader.images.get(row.application).path,
    image: reader.images.get(row.image),
    symbol: names.get(row.image).get(row.offset)?.symbol?.name,
    place: place(row.image, row.offset),
  });
  const place = (id, offset) => {
    const { kind, path, embedded } = reader.images.get(id);
    return `${kind} ${embedded?.name ?? path} ${hex(offset)}`;
  };
  const samples = reader.samples().map(resolved);
  const arcs = reader.arcs().map((arc) => ({ ...resolved(arc), caller: place(arc.callerImage, arc.callerOffset) }));
  reader.close();
  return { runs: reader.runs, events: [...reader.events.values()], samples, arcs };
}

export function countsBy(rows, keyOf) {
  const totals = {};
  for (const row of rows) totals[keyOf(row)] = (totals[keyOf(row)] ?? 0) + row.count;
  return totals;
}

export const totalOf = (directory, name) => stored(directory, name).samples.reduce((sum, { count }) => sum + count, 0);

/** Every file below `directory`, with a hash of its content. */
export function snapshot(directory) {
  const files = readdirSync(directory, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return Object.fromEntries(
    files
      .map(({ parentPath, name }) => join(parentPath, name))
      .map((path) => [relative(directory, path), createHash('sha1').update(readFileSync(path)).digest('hex')]),
  );
}
