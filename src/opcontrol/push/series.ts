import { asLinkAddress, type FileOffset } from '../../base/address.ts';
import { demangle, prepareDemangling } from '../../binary/demangle/demangle.ts';
import { type ImageId, NO_CALLERS, type StackId, TRUNCATED_STACK } from '../../model/backend.ts';
import { isKernelImage, type NamedAddress } from '../../model/image.ts';
import { ImageContents } from '../../profile/image-contents.ts';
import type { Location, ProfileImage } from '../../profile/profile.ts';
import { SymbolRegistry } from '../../profile/symbols.ts';
import { entryOf } from '../../profile/tables.ts';
import { FRAME_AT, FRAME_STRIDE, type PushInterval, SAMPLE_STRIDE } from './interval.ts';

/** One event's samples in the programs of one name. */
export interface PushSeries {
  readonly service: string;
  readonly program: ProfileImage;
  /** An index into the interval's events. */
  readonly event: number;
  readonly stacks: CountedStack[];
  readonly symbols: SymbolRegistry;
}

export interface CountedStack {
  /** Innermost first. */
  readonly locations: readonly Location[];
  readonly count: number;
}

/** Pyroscope's limit. */
const DEEPEST_STACK = 1000;

/** Sorts a named interval's samples by program and event. */
export function seriesOf(interval: PushInterval): PushSeries[] {
  const symbols = new SymbolRegistry({
    demangle: (name) => demangle(name, 'normal'),
    prepare: (names) => prepareDemangling(names, 'normal'),
  });
  const images = namedImages(interval, symbols);
  const imageOf = (id: ImageId): ImageContents => images.get(id) as ImageContents;
  const { samples, frames } = interval;
  const frameRows = new Map<StackId, number>();
  for (let row = 0; row < frames.length; row += FRAME_STRIDE) frameRows.set(frames[row + FRAME_AT.id], row);
  const truncated = truncationMark(symbols);

  const stackOf = (innermost: Location, callers: StackId): Location[] => {
    const locations = [innermost];
    let id = callers;
    while (id !== NO_CALLERS) {
      const row = frameRows.get(id);
      // A sample taken inside exec is held until its program is known, so its frames may be in the interval before.
      if (id === TRUNCATED_STACK || row === undefined) return [...locations, truncated];
      locations.push(imageOf(frames[row + FRAME_AT.image]).locationAt(frames[row + FRAME_AT.offset]));
      id = frames[row + FRAME_AT.parent];
    }
    return locations;
  };

  const series = new Map<string, PushSeries>();
  for (let row = 0; row < samples.length; row += SAMPLE_STRIDE) {
    const [event, application, image, offset, callers, count] = samples.subarray(row, row + SAMPLE_STRIDE);
    const program = imageOf(application).image;
    const service = serviceNameOf(program);
    const whole = stackOf(imageOf(image).locationAt(offset), callers);
    const locations = whole.length > DEEPEST_STACK ? [...whole.slice(0, DEEPEST_STACK - 1), truncated] : whole;
    const { stacks } = entryOf(series, `${event} ${service}`, () => ({ service, program, event, stacks: [], symbols }));
    stacks.push({ locations, count });
  }
  return [...series.values()];
}

/** Stands in a stack for the outer frames that are missing. */
function truncationMark(symbols: SymbolRegistry): Location {
  const { image } = new ImageContents({ kind: 'unknown', path: '[unknown]' }, symbols);
  return { image, offset: 0, address: 0, symbol: symbols.label(image, 'truncated'), inlined: [] };
}

function namedImages({ images }: PushInterval, symbols: SymbolRegistry): Map<ImageId, ImageContents> {
  const named = new Map<ImageId, ImageContents>();
  for (const [id, { description, offsets }] of images) {
    const contents = new ImageContents(description, symbols);
    const names = new Map<FileOffset, NamedAddress>();
    for (const [offset, name] of offsets) {
      if (!name) continue;
      // Where the kernel lies is a secret of this machine, and all who can see the server can fetch a profile.
      names.set(offset, isKernelImage(description) ? { ...name, address: asLinkAddress(offset) } : name);
    }
    contents.addNames(names);
    for (const offset of offsets.keys()) contents.locationAt(offset);
    contents.applyNames(symbols);
    named.set(id, contents);
  }
  return named;
}

/** The server reads labels out of the name, and takes few characters in it. */
function serviceNameOf({ description, name }: ProfileImage): string {
  if (isKernelImage(description)) return 'kernel';
  if (description.kind !== 'elf') return 'unknown';
  return name.replace(/[^\w.-]/g, '_');
}
