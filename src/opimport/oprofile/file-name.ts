import { addressFromHex, type RuntimeAddress } from '../../base/address.ts';
import { ALL } from '../../model/run.ts';

/** An image as the folders of a sample file's path spell it. */
export type NamedImage = { readonly form: 'file' | 'kernel'; readonly path: string } | AnonymousRegion;

interface AnonymousRegion {
  readonly form: 'anonymous';
  /** As OProfile's reports show it. */
  readonly path: string;
  readonly tgid: number;
  readonly start: RuntimeAddress;
}

/** `APPLICATION/{dep}/IMAGE[/{cg}/CALLEE]/event.count.unitmask.tgid.tid.cpu`. In a call-graph file, IMAGE calls. */
export interface SampleFileName {
  readonly application: NamedImage;
  readonly image: NamedImage;
  readonly callee?: NamedImage;
  readonly event: string;
  readonly count: number;
  readonly unitMask: number;
  readonly tgid: number;
  readonly tid: number;
  readonly cpu: number;
}

const NUMBER = String.raw`(-?\d{1,10})`;
const SEPARATED = String.raw`(all|-?\d{1,10})`;
const PATH = new RegExp(
  String.raw`^(.+?)/\{dep\}/(.+?)(?:/\{cg\}/(.+))?/([^/]+)\.${[NUMBER, NUMBER, SEPARATED, SEPARATED, SEPARATED].join('\\.')}$`,
  's',
);
const ANONYMOUS = /^\{anon(?::(.*))?\}\/(\d{1,10})\.0x([0-9a-f]{1,16})\.0x([0-9a-f]{1,16})$/s;

/** `path` is relative to the session's folder. Gives nothing if it is not the name of a sample file. */
export function parseSampleFileName(path: string): SampleFileName | undefined {
  const match = PATH.exec(path);
  if (!match) return undefined;
  const [, applicationPart, imagePart, calleePart, event, count, unitMask, ...separation] = match;
  const [application, image, callee] = [applicationPart, imagePart, calleePart ?? imagePart].map(parseImage);
  if (!application || !image || !callee) return undefined;
  const [tgid, tid, cpu] = separation.map((text) => (text === 'all' ? ALL : Number(text)));
  return {
    application,
    image,
    callee: calleePart === undefined ? undefined : callee,
    event,
    // OProfile prints both as signed numbers.
    count: Number(count) >>> 0,
    unitMask: Number(unitMask) >>> 0,
    tgid,
    tid,
    cpu,
  };
}

function parseImage(folders: string): NamedImage | undefined {
  if (folders.startsWith('{root}/')) return { form: 'file', path: folders.slice('{root}'.length) };
  if (folders.startsWith('{kern}/')) return { form: 'kernel', path: folders.slice('{kern}/'.length) };
  const [, name = 'anon', tgid, start, end] = ANONYMOUS.exec(folders) ?? [];
  if (tgid === undefined) return undefined;
  const path = `${name} (tgid:${tgid} range:0x${start}-0x${end})`;
  return { form: 'anonymous', path, tgid: Number(tgid), start: addressFromHex(start) };
}
