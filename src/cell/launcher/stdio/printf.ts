import { EOVERFLOW, fail } from '../../os/abi/errno.ts';
import type { ByteString } from '../../os/abi/user-memory.ts';
import type { VariableArguments } from '../library-call.ts';
import type { LocalStore } from '../local-store.ts';
import { exponentText, fixedText, generalText, hexadecimalText } from './float-text.ts';

const DIRECTIVE = /%([-+ #0']*)(\*|\d+)?(?:\.(\*|\d*))?(hh|ll|[hljztLq])?([diouxXeEfFgGaAcspn%])/g;
/** Far beyond real use. Without a limit, one directive could take all of the host's memory. */
const WIDEST_FIELD = 2 ** 20;

interface Directive {
  readonly flags: string;
  readonly precision: number | undefined;
  readonly size: string;
  readonly conversion: string;
}

interface Field {
  /** A sign or `0x`, which zeros go after. */
  readonly prefix: string;
  readonly body: ByteString;
  readonly takesZeros: boolean;
}

/** The size in bytes of the integer that a length modifier names on the SPU. */
export function integerSize(modifier: string): number {
  return { hh: 1, h: 2, ll: 8, j: 8, q: 8, L: 8 }[modifier] ?? 4;
}

/** C's printf, for an SPU's arguments. */
export function formatText(format: ByteString, args: VariableArguments, store: LocalStore): ByteString {
  let text = '';
  let end = 0;
  for (const match of format.matchAll(DIRECTIVE)) {
    const [whole, typedFlags, typedWidth = '0', typedPrecision, size = '', conversion] = match;
    text += format.slice(end, match.index);
    end = match.index + whole.length;
    const width = typedWidth === '*' ? args.word() | 0 : Number(typedWidth);
    const given = typedPrecision === '*' ? args.word() | 0 : Number(typedPrecision ?? -1);
    if (Math.abs(width) > WIDEST_FIELD || (given > WIDEST_FIELD && conversion !== 's')) fail(EOVERFLOW);
    const flags = width < 0 ? `${typedFlags}-` : typedFlags;
    if (conversion === '%') text += '%';
    else if (conversion === 'n') store.putInteger(args.word(), integerSize(size), BigInt(text.length));
    else {
      const field = convert({ flags, precision: given < 0 ? undefined : given, size, conversion }, args, store);
      text += pad(field, Math.abs(width), flags);
    }
  }
  return text + format.slice(end);
}

function pad({ prefix, body, takesZeros }: Field, width: number, flags: string): ByteString {
  if (flags.includes('-')) return (prefix + body).padEnd(width);
  if (takesZeros && flags.includes('0')) return prefix + body.padStart(width - prefix.length, '0');
  return (prefix + body).padStart(width);
}

function convert(directive: Directive, args: VariableArguments, store: LocalStore): Field {
  const { conversion, size, precision, flags } = directive;
  const plain = (body: ByteString): Field => ({ prefix: '', body, takesZeros: false });
  if (conversion === 'c') return plain(String.fromCharCode(args.word() & 0xff));
  if (conversion === 's') {
    const address = args.word();
    return plain(address === 0 ? '(null)' : store.string(address, precision, size === 'l' ? 4 : 1));
  }
  if (conversion === 'p') {
    const address = BigInt(args.word());
    return address === 0n
      ? plain('(nil)')
      : integerField(address, { ...directive, conversion: 'x', flags: `${flags}#` });
  }
  if (!'diouxX'.includes(conversion)) return floatField(args.double(), directive);
  const bits = 8 * integerSize(size);
  const raw = bits === 64 ? args.doubleword() : BigInt(args.word());
  return integerField('di'.includes(conversion) ? BigInt.asIntN(bits, raw) : BigInt.asUintN(bits, raw), directive);
}

function signOf(negative: boolean, flags: string): string {
  return negative ? '-' : (['+', ' '].find((flag) => flags.includes(flag)) ?? '');
}

function integerField(value: bigint, { conversion, flags, precision }: Directive): Field {
  const radix = { o: 8, x: 16, X: 16 }[conversion] ?? 10;
  const digits = value === 0n ? '' : (value < 0n ? -value : value).toString(radix);
  let body = digits.padStart(precision ?? 1, '0');
  let prefix = 'di'.includes(conversion) ? signOf(value < 0n, flags) : '';
  if (flags.includes('#') && radix === 8 && !body.startsWith('0')) body = `0${body}`;
  if (flags.includes('#') && radix === 16 && value !== 0n) prefix = `0${conversion}`;
  return { prefix, body: conversion === 'X' ? body.toUpperCase() : body, takesZeros: precision === undefined };
}

function floatField({ magnitude, negative }: { magnitude: number; negative: boolean }, directive: Directive): Field {
  const { conversion, flags, precision } = directive;
  const style = conversion.toLowerCase();
  const cased = (text: string): string => (style === conversion ? text : text.toUpperCase());
  const prefix = signOf(negative, flags);
  if (!Number.isFinite(magnitude))
    return { prefix, body: cased(Number.isNaN(magnitude) ? 'nan' : 'inf'), takesZeros: false };
  const alternate = flags.includes('#');
  if (style === 'a') {
    return {
      prefix: prefix + cased('0x'),
      body: cased(hexadecimalText(magnitude, precision, alternate)),
      takesZeros: true,
    };
  }
  const toText = { f: fixedText, e: exponentText }[style] ?? generalText;
  return { prefix, body: cased(toText(magnitude, precision ?? 6, alternate)), takesZeros: true };
}
