import { unescape as unescaped } from 'node:querystring';
import { readFileSync } from '../../base/files.ts';
import { errorReason } from '../../base/user-error.ts';
import { decodeWideText } from '../../base/wide-text.ts';

export interface ServerAddress {
  /** Without a password or a final slash. */
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
}

/** From the variables that every debuginfod client reads. */
export interface DebuginfodSettings {
  readonly servers: readonly ServerAddress[];
  /** How long a server that is alive may send nothing. */
  readonly silenceSeconds: number;
  readonly mostSeconds: number;
  readonly mostBytes: number;
  readonly retries: number;
  readonly isVerbose: boolean;
}

const UTF8_MARK = /^\xef\xbb\xbf/;
const HEADER_LINE = /^[ \t]*([\w-]+):[ \t]*([\t -~\x80-\xff]*)$/;

/** A value that makes no sense is told of and left out: it must not cost a profile. */
export function readDebuginfodSettings(notice: (text: string) => void): DebuginfodSettings {
  const number = (name: string, otherwise: number): number => {
    const text = process.env[name]?.trim();
    if (text && /^-?\d+$/.test(text)) return Number(text);
    if (text) notice(`ignoring ${name}=${text}; give a whole number`);
    return otherwise;
  };
  const limit = (value: number): number => (value > 0 ? value : Number.POSITIVE_INFINITY);
  return {
    servers: serversOf(process.env.DEBUGINFOD_URLS ?? '', extraHeaders(notice), notice),
    silenceSeconds: limit(number('DEBUGINFOD_TIMEOUT', 90)),
    mostSeconds: limit(number('DEBUGINFOD_MAXTIME', 0)),
    mostBytes: limit(number('DEBUGINFOD_MAXSIZE', 0)),
    retries: Math.max(0, number('DEBUGINFOD_RETRY_LIMIT', 2)),
    isVerbose: Boolean(process.env.DEBUGINFOD_VERBOSE),
  };
}

function serversOf(list: string, headers: ServerAddress['headers'], notice: (text: string) => void): ServerAddress[] {
  const words = [...new Set(list.split(/\s+/).filter(Boolean))];
  if (words.includes('ima:enforcing')) {
    notice('DEBUGINFOD_URLS says ima:enforcing, but only build ids are checked, not signatures');
  }
  return words
    .filter((word) => !word.startsWith('ima:'))
    .flatMap((word) => {
      const text = word.includes('://') ? word : `http://${word}`;
      const url = URL.canParse(text) ? new URL(text) : undefined;
      if (url?.protocol === 'http:' || url?.protocol === 'https:') {
        return { url: url.origin + url.pathname.replace(/\/+$/, ''), headers: { ...headers, ...login(url) } };
      }
      notice(`ignoring ${word.replace(/[^/]*@/, '')} in DEBUGINFOD_URLS; give an http:// or https:// address`);
      return [];
    });
}

function login({ username, password }: URL): ServerAddress['headers'] {
  if (!username && !password) return {};
  return { authorization: `Basic ${Buffer.from(unescaped(`${username}:${password}`)).toString('base64')}` };
}

function extraHeaders(notice: (text: string) => void): ServerAddress['headers'] {
  const path = process.env.DEBUGINFOD_HEADERS_FILE;
  if (!path) return {};
  try {
    return headersIn(readFileSync(path), path, notice);
  } catch (error) {
    notice(`cannot read ${path}: ${errorReason(error)}; check DEBUGINFOD_HEADERS_FILE`);
    return {};
  }
}

/** No message quotes a line, since it may hold a secret. */
function headersIn(bytes: Buffer, path: string, notice: (text: string) => void): ServerAddress['headers'] {
  const text = decodeWideText(bytes) ?? bytes.toString('latin1').replace(UTF8_MARK, '');
  const headers: Record<string, string> = {};
  for (const [index, line] of text.split(/\r\n|\r|\n/).entries()) {
    const [, name, value] = HEADER_LINE.exec(line) ?? [];
    if (name) headers[name.toLowerCase()] = value;
    else if (!/^\s*(#|$)/.test(line)) notice(`ignoring line ${index + 1} of ${path}; write it as 'Name: value'`);
  }
  return headers;
}
