import type { ByteString } from '../../os/abi/user-memory.ts';
import type { Task, VariableArguments } from '../library-call.ts';
import type { LocalStore } from '../local-store.ts';
import { integerSize } from './printf.ts';

export const EOF = -1;

/** What scanf reads from: a stream or a string. */
export interface Characters {
  /** The next one, which stays unread; '' at the end. */
  peek(): Task<ByteString>;
  skip(): void;
}

export function charactersOf(text: ByteString): Characters {
  let position = 0;
  return {
    // biome-ignore lint/correctness/useYield: a string never has to wait
    *peek(): Task<ByteString> {
      return text.charAt(position);
    },
    skip(): void {
      position++;
    },
  };
}

const DIRECTIVE = /%(\*?)(\d*)(hh|ll|[hljztLq])?(\[\^?\]?[^\]]*\]|.)|[^%]/gs;
const SPACE = /^[ \t-\r]$/;

/** These match every beginning of a number, so that reading stops at the first character that cannot belong. */
const INTEGER_STARTS: Readonly<Record<string, RegExp>> = {
  d: /^[-+]?\d*$/,
  u: /^[-+]?\d*$/,
  o: /^[-+]?[0-7]*$/,
  x: /^[-+]?(0x)?[\da-f]*$/i,
  p: /^[-+]?(0x)?[\da-f]*$/i,
  i: /^[-+]?(0x[\da-f]*|0[0-7]*|[1-9]\d*)?$/i,
};
const FLOAT_START =
  /^[-+]?(\d*\.?\d*|(\d+\.?\d*|\.\d+)e[-+]?\d*|0x[\da-f]*\.?[\da-f]*(p[-+]?\d*)?|i(n(f(i(n(i(ty?)?)?)?)?)?)?|n(an?)?)$/i;

/** C's scanf, for an SPU's arguments. Gives the number of assignments, or EOF. */
export function* scanText(
  input: Characters,
  format: ByteString,
  args: VariableArguments,
  store: LocalStore,
): Task<number> {
  let consumed = 0;
  function* take(width: number, accepts: (next: string, taken: string) => boolean): Task<ByteString> {
    let taken = '';
    while (taken.length < width) {
      const next = yield* input.peek();
      if (next === '' || !accepts(next, taken)) break;
      input.skip();
      taken += next;
    }
    consumed += taken.length;
    return taken;
  }

  let assigned = 0;
  for (const [directive, suppressed, typedWidth, size = '', conversion] of format.matchAll(DIRECTIVE)) {
    const skipsSpace = conversion === undefined ? SPACE.test(directive) : !'c[n'.includes(conversion[0]);
    if (skipsSpace) yield* take(Number.POSITIVE_INFINITY, (next) => SPACE.test(next));
    if (conversion === undefined && skipsSpace) continue;
    if (conversion === 'n') {
      if (!suppressed) store.putInteger(args.word(), integerSize(size), BigInt(consumed));
      continue;
    }
    if ((yield* input.peek()) === '') return assigned || EOF;
    if (conversion === undefined || conversion === '%') {
      if (!(yield* take(1, (next) => next === directive[0]))) break;
      continue;
    }
    const width = Number(typedWidth) || (conversion === 'c' ? 1 : Number.POSITIVE_INFINITY);
    const text = yield* take(width, acceptorOf(conversion));
    const bytes = text === '' ? undefined : encode(text, conversion, size);
    if (!bytes) break;
    if (suppressed) continue;
    store.put(args.word(), bytes);
    assigned++;
  }
  return assigned;
}

function acceptorOf(conversion: string): (next: string, taken: string) => boolean {
  if (conversion === 'c') return () => true;
  if (conversion === 's') return (next) => !SPACE.test(next);
  if (conversion.startsWith('[')) {
    const negated = conversion[1] === '^';
    const ranges = [...conversion.slice(negated ? 2 : 1, -1).matchAll(/(.)(?:-(.))?/gs)];
    return (next) => ranges.some(([, first, last = first]) => next >= first && next <= last) !== negated;
  }
  const start = /[aefg]/i.test(conversion) ? FLOAT_START : INTEGER_STARTS[conversion.toLowerCase()];
  return (next, taken) => start?.test(taken + next) ?? false;
}

/** The object that the conversion makes of `text`, as the SPU stores it. */
function encode(text: ByteString, conversion: string, size: string): Uint8Array | undefined {
  if ('cs['.includes(conversion[0])) {
    const characters = conversion === 'c' ? text : `${text}\0`;
    return Buffer.from(size === 'l' ? characters.replace(/./gs, '\0\0\0$&') : characters, 'latin1');
  }
  const bytes = Buffer.alloc(8);
  const negative = text.startsWith('-');
  const unsigned = text.replace(/^[-+]/, '').toLowerCase();
  if (/[aefg]/i.test(conversion)) {
    const magnitude = parseFloatText(unsigned);
    if (magnitude === undefined) return undefined;
    const value = negative ? -magnitude : magnitude;
    return bytes.subarray(0, size === '' ? bytes.writeFloatBE(value) : bytes.writeDoubleBE(value));
  }
  if (unsigned === '') return undefined;
  const isHex = /[xp]/i.test(conversion) || unsigned.startsWith('0x');
  const isOctal = conversion === 'o' || (conversion === 'i' && unsigned.startsWith('0'));
  const magnitude = BigInt(`${isHex ? '0x' : isOctal ? '0o' : ''}0${unsigned.replace('0x', '')}`);
  bytes.writeBigUInt64BE(BigInt.asUintN(64, negative ? -magnitude : magnitude));
  return bytes.subarray(8 - integerSize(size));
}

function parseFloatText(text: string): number | undefined {
  if (text === 'inf' || text === 'infinity') return Number.POSITIVE_INFINITY;
  if (text === 'nan') return Number.NaN;
  const hexadecimal = /^0x([\da-f]*)\.?([\da-f]*)(?:p([-+]?\d+))?/.exec(text);
  if (hexadecimal) {
    const [, whole, fraction, power = '0'] = hexadecimal;
    return Number(BigInt(`0x0${whole}${fraction}`)) * 2 ** (-4 * fraction.length) * 2 ** Number(power);
  }
  const value = Number.parseFloat(text);
  return Number.isNaN(value) ? undefined : value;
}
