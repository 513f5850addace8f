import { isUtf8 } from 'node:buffer';
import { UserError } from '../base/user-error.ts';
import { decodeWideText } from '../base/wide-text.ts';

const LINE_END = /\r\n|\r|\n/;
const COMMENT = /(^|\s)#.*/;

/** The trimmed lines of a file of settings, as any editor may have saved it. No message quotes its content. */
export function textLinesOf(bytes: Buffer, path: string): string[] {
  const lines = decode(bytes, path).split(LINE_END);
  // Old DOS editors end a file with Ctrl-Z. Trimming also removes a byte-order mark.
  return lines.map((line) => line.replaceAll('\x1a', '').trim());
}

function decode(bytes: Buffer, path: string): string {
  const wide = decodeWideText(bytes);
  if (wide !== undefined) return wide;
  if (isUtf8(bytes)) return bytes.toString('utf8');
  // Which code page it is cannot be told, and that matters only outside comments.
  const text = bytes.toString('latin1');
  const index = text.split(LINE_END).findIndex((line) => /[\x80-\xff]/.test(line.replace(COMMENT, '')));
  if (index >= 0) throw new UserError(`${path}, line ${index + 1}: it is not UTF-8; save the file as UTF-8`);
  return text;
}
