import { addressFromHex, type RuntimeAddress } from '../../base/address.ts';
import { decodeName } from '../../base/bytes.ts';
import { decodeWideText } from '../../base/wide-text.ts';
import { asBuffer } from '../byte-reader.ts';
import { LONGEST_NAME } from '../limits.ts';

/** A function that a JIT compiler made. */
export interface PerfMapEntry {
  readonly address: RuntimeAddress;
  readonly size: number;
  readonly name: string;
}

/** `\s` takes in a byte order mark. The JVM writes `0x` before its numbers. */
const ENTRY = /^\s*(?:0x)?([0-9a-f]{1,16})[ \t]+(?:0x)?([0-9a-f]{1,16})[ \t]+(?=\S)/i;

/**
 * The entries of perf-PID.map text in the order written, so a later one replaces an earlier one at its address.
 * Lines that are not entries are passed over: V8 writes names as they are, line breaks included.
 */
export function parsePerfMap(content: string | Uint8Array): PerfMapEntry[] {
  const entries: PerfMapEntry[] = [];
  for (const line of (typeof content === 'string' ? content : decode(content)).split(/[\r\n]/)) {
    const match = ENTRY.exec(line);
    if (!match) continue;
    const size = addressFromHex(match[2]);
    const name = line.slice(match[0].length, match[0].length + LONGEST_NAME).trimEnd();
    if (size > 0) entries.push({ address: addressFromHex(match[1]), size, name });
  }
  return entries;
}

function decode(bytes: Uint8Array): string {
  return decodeWideText(asBuffer(bytes)) ?? decodeName(bytes);
}
