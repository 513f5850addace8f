import { type ImageId, NO_CALLERS, type StackId, TRUNCATED_STACK } from '../model/backend.ts';
import { SessionReader } from '../session/session-reader.ts';
import type { SessionWriter } from '../session/session-writer.ts';

/** Adds all that the session at `path` holds to another, where its ids are different. Commits nothing. */
export function copySession(path: string, writer: SessionWriter): void {
  const reader = new SessionReader(path);
  try {
    // A session that was killed before its first commit has no run, and nothing else either.
    if (reader.runs.length > 0) copyFrom(reader, writer);
  } finally {
    reader.close();
  }
}

function copyFrom(reader: SessionReader, writer: SessionWriter): void {
  for (const run of reader.runs) {
    writer.beginRun(run, [...reader.events.values()]);
    for (const { kind, cause, count } of run.shortfalls) writer.shortfall({ kind, cause }, count);
    if (run.ended !== undefined) writer.endRun(run.ended);
  }
  const events: number[] = [];
  for (const [index, id] of [...reader.events.keys()].entries()) events[id] = index;
  const images: ImageId[] = [];
  for (const [id, description] of reader.images) images[id] = writer.image(description);

  const frames = reader.frames();
  const stacks: StackId[] = [NO_CALLERS, TRUNCATED_STACK];
  for (let id = stacks.length; id < frames.parent.length; id++) {
    stacks[id] = writer.frame(stacks[frames.parent[id]], images[frames.image[id]], frames.offset[id]);
  }
  const renumbered = ({ event, application, image }: { event: number; application: ImageId; image: ImageId }) => ({
    event: events[event],
    application: images[application],
    image: images[image],
  });
  for (const sample of reader.samples()) {
    writer.sample({ ...sample, ...renumbered(sample), callers: stacks[sample.callers] }, sample.count);
  }
  for (const arc of reader.arcs()) {
    writer.arc(
      { ...arc, ...renumbered(arc), callers: NO_CALLERS },
      images[arc.callerImage],
      arc.callerOffset,
      arc.count,
    );
  }
  for (const [image, names] of reader.names()) {
    for (const [offset, named] of names) writer.name(images[image], offset, named);
  }
}
