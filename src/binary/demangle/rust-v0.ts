import { FormatError } from '../format-error.ts';
import { decodePunycode } from './punycode.ts';
import type { RustName } from './rust-legacy.ts';

/** Rust's "v0" scheme (RFC 2603), printed as the compiler's backtraces do: without crate hashes. */
export function demangleRustV0(mangled: string): RustName | undefined {
  const match = /^_R([A-Z]\w*)([.$].*)?$/.exec(mangled);
  if (!match) return undefined;
  try {
    return { path: new Parser(match[1]).symbol(), rest: match[2] ?? '' };
  } catch (error) {
    if (error instanceof FormatError) return undefined;
    throw error;
  }
}

// biome-ignore format: a table
const BASIC_TYPES: Readonly<Record<string, string>> = {
  a: 'i8', b: 'bool', c: 'char', d: 'f64', e: 'str', f: 'f32', h: 'u8', i: 'isize', j: 'usize', l: 'i32', m: 'u32',
  n: 'i128', o: 'u128', p: '_', s: 'i16', t: 'u16', u: '()', v: '...', x: 'i64', y: 'u64', z: '!',
};
const NAMESPACES: Readonly<Record<string, string>> = { C: 'closure', S: 'shim' };

// Back references let a short name stand for an endless one.
const DEEPEST_NAME = 300;
const MOST_STEPS = 1 << 18;

/** Each method reads the production of its name, and returns it as text. */
class Parser {
  private readonly text: string;
  private position = 0;
  private depth = 0;
  private steps = 0;
  private boundLifetimes = 0;

  constructor(text: string) {
    this.text = text;
  }

  symbol(): string {
    const path = this.path(true);
    if (this.position < this.text.length) this.path(false); // the crate that instantiated it
    if (this.position < this.text.length) this.fail();
    return path;
  }

  private path(inValue: boolean): string {
    return this.nested(() => {
      const tag = this.next();
      if (tag === 'C') return this.disambiguated().name;
      if (tag === 'N') return this.nestedPath(inValue);
      if (tag === 'I') return `${this.path(inValue)}${inValue ? '::' : ''}<${this.genericArguments()}>`;
      if (tag === 'B') return this.backReference(() => this.path(inValue));
      if (tag === 'M' || tag === 'X') {
        // Where the impl block stands is not shown.
        this.optionalNumber('s');
        this.path(false);
      } else if (tag !== 'Y') this.fail();
      return tag === 'M' ? `<${this.type()}>` : `<${this.type()} as ${this.path(false)}>`;
    });
  }

  private nestedPath(inValue: boolean): string {
    const namespace = this.next();
    const parent = this.path(inValue);
    const { name, index } = this.disambiguated();
    if (/[a-z]/.test(namespace)) return name ? `${parent}::${name}` : parent;
    return `${parent}::{${NAMESPACES[namespace] ?? namespace}${name && `:${name}`}#${index}}`;
  }

  private genericArguments(): string {
    return this.list(() => {
      if (this.eat('L')) return this.lifetime(this.number());
      return this.eat('K') ? this.constant(false) : this.type();
    }).join(', ');
  }

  private type(): string {
    return this.nested(() => {
      const tag = this.next();
      if (tag in BASIC_TYPES) return BASIC_TYPES[tag];
      if (tag === 'R' || tag === 'Q') {
        const lifetime = this.eat('L') ? this.number() : 0;
        return `&${lifetime ? `${this.lifetime(lifetime)} ` : ''}${tag === 'Q' ? 'mut ' : ''}${this.type()}`;
      }
      if (tag === 'P' || tag === 'O') return `*${tag === 'P' ? 'const' : 'mut'} ${this.type()}`;
      if (tag === 'A') return `[${this.type()}; ${this.constant(true)}]`;
      if (tag === 'S') return `[${this.type()}]`;
      if (tag === 'T') return tuple(this.list(() => this.type()));
      if (tag === 'F') return this.binder(() => this.signature());
      if (tag === 'D') return this.traitObject();
      if (tag === 'B') return this.backReference(() => this.type());
      this.position--;
      return this.path(false);
    });
  }

  private signature(): string {
    const unsafe = this.eat('U') ? 'unsafe ' : '';
    const abi = this.eat('K') ? `extern "${this.eat('C') ? 'C' : this.identifier().replaceAll('_', '-')}" ` : '';
    const parameters = this.list(() => this.type()).join(', ');
    return `${unsafe}${abi}fn(${parameters})${this.eat('u') ? '' : ` -> ${this.type()}`}`;
  }

  private traitObject(): string {
    const bounds = this.binder(() => this.list(() => this.traitBound()).join(' + '));
    const lifetime = this.eat('L') ? this.number() : this.fail();
    return `dyn ${bounds}${lifetime ? ` + ${this.lifetime(lifetime)}` : ''}`;
  }

  private traitBound(): string {
    let trait = this.path(false);
    while (this.eat('p')) {
      const binding = `${this.identifier()} = ${this.eat('K') ? this.constant(false) : this.type()}`;
      trait = trait.endsWith('>') ? `${trait.slice(0, -1)}, ${binding}>` : `${trait}<${binding}>`;
    }
    return trait;
  }

  private binder(inner: () => string): string {
    const count = this.optionalNumber('G');
    this.spend(count);
    this.boundLifetimes += count;
    const names = Array.from({ length: count }, (_, index) => this.lifetime(count - index));
    const text = inner();
    this.boundLifetimes -= count;
    return count > 0 ? `for<${names.join(', ')}> ${text}` : text;
  }

  /** `index` counts outwards from the innermost bound lifetime. */
  private lifetime(index: number): string {
    if (index === 0) return "'_";
    const depth = this.boundLifetimes - index;
    if (depth < 0) this.fail();
    return depth < 26 ? `'${String.fromCharCode(0x61 + depth)}` : `'_${depth}`;
  }

  private constant(inValue: boolean): string {
    return this.nested(() => {
      const tag = this.next();
      if (tag === 'p') return '_';
      if (tag === 'B') return this.backReference(() => this.constant(inValue));
      if (tag === 'b') return String(this.hexDigits() === '1');
      if (tag === 'c') return quoted(this.character(), "'");
      if (/^[iu]/.test(BASIC_TYPES[tag] ?? '')) return `${this.eat('n') ? '-' : ''}${BigInt(`0x0${this.hexDigits()}`)}`;
      if (tag === 'R' && this.eat('e')) return this.stringLiteral();
      return inValue ? this.compoundConstant(tag) : `{${this.compoundConstant(tag)}}`;
    });
  }

  private compoundConstant(tag: string): string {
    const items = (): string[] => this.list(() => this.constant(true));
    if (tag === 'e') return `*${this.stringLiteral()}`;
    if (tag === 'R' || tag === 'Q') return `&${tag === 'Q' ? 'mut ' : ''}${this.constant(true)}`;
    if (tag === 'A') return `[${items().join(', ')}]`;
    if (tag === 'T') return tuple(items());
    const variant = tag === 'V' ? this.path(true) : this.fail();
    if (this.eat('U')) return variant;
    if (this.eat('T')) return `${variant}(${items().join(', ')})`;
    if (!this.eat('S')) this.fail();
    return `${variant} { ${this.list(() => `${this.disambiguated().name}: ${this.constant(true)}`).join(', ')} }`;
  }

  private character(): string {
    const point = Number.parseInt(`0${this.hexDigits()}`, 16);
    return point <= 0x10ffff ? String.fromCodePoint(point) : this.fail();
  }

  private stringLiteral(): string {
    return quoted(Buffer.from(this.hexDigits(), 'hex').toString('utf8'), '"');
  }

  private disambiguated(): { index: number; name: string } {
    return { index: this.optionalNumber('s'), name: this.identifier() };
  }

  private identifier(): string {
    const isPunycode = this.eat('u');
    const length = Number(this.token(/(0|[1-9]\d*)_?/y));
    if (this.position + length > this.text.length) this.fail();
    this.spend(length);
    this.position += length;
    const name = this.text.slice(this.position - length, this.position);
    return isPunycode ? decodePunycode(name) : name;
  }

  private hexDigits(): string {
    return this.token(/([0-9a-f]*)_/y);
  }

  /** Base 62, with `_` alone for 0. */
  private number(): number {
    const digits = this.token(/([0-9a-zA-Z]{0,11})_/y);
    const alphabet = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
    return digits ? [...digits].reduce((value, digit) => value * 62 + alphabet.indexOf(digit), 0) + 1 : 0;
  }

  private optionalNumber(tag: string): number {
    return this.eat(tag) ? this.number() + 1 : 0;
  }

  private backReference(read: () => string): string {
    const here = this.position - 1;
    const target = this.number();
    if (target >= here) this.fail();
    const resume = this.position;
    this.position = target;
    const text = read();
    this.position = resume;
    return text;
  }

  private list(item: () => string): string[] {
    const items: string[] = [];
    while (!this.eat('E')) items.push(item());
    return items;
  }

  private nested(read: () => string): string {
    if (++this.depth > DEEPEST_NAME) this.fail();
    const text = read();
    this.depth--;
    return text;
  }

  private token(pattern: RegExp): string {
    pattern.lastIndex = this.position;
    const match = pattern.exec(this.text) ?? this.fail();
    this.spend(match[0].length);
    this.position = pattern.lastIndex;
    return match[1];
  }

  private next(): string {
    this.spend(1);
    return this.text[this.position++] ?? this.fail();
  }

  private eat(tag: string): boolean {
    if (this.text[this.position] !== tag) return false;
    this.position++;
    return true;
  }

  private spend(steps: number): void {
    this.steps += steps;
    if (this.steps > MOST_STEPS) this.fail();
  }

  private fail(): never {
    throw new FormatError('not a Rust symbol');
  }
}

function tuple(items: readonly string[]): string {
  return `(${items.join(', ')}${items.length === 1 ? ',' : ''})`;
}

function quoted(text: string, quote: '"' | "'"): string {
  const escaped = JSON.stringify(text).slice(1, -1);
  return quote + (quote === '"' ? escaped : escaped.replace('\\"', '"').replace("'", "\\'")) + quote;
}
