export interface RustName {
  readonly path: string;
  /** What the compiler or linker added after the name, such as `.cold`. */
  readonly rest: string;
}

const ESCAPES: Readonly<Record<string, string>> = {
  SP: '@',
  BP: '*',
  RF: '&',
  LT: '<',
  GT: '>',
  LP: '(',
  RP: ')',
  C: ',',
};

/** Rust's first scheme: a C++ nested name whose last part is a hash, which is left out. */
export function demangleRustLegacy(mangled: string): RustName | undefined {
  const match = /^_ZN(.+)17h[0-9a-f]{16}E(\..*)?$/.exec(mangled);
  if (!match) return undefined;
  const [, body, rest = ''] = match;
  const parts: string[] = [];
  const length = /[1-9]\d*/y;
  while (length.lastIndex < body.length) {
    const digits = length.exec(body);
    const start = length.lastIndex;
    if (!digits || start + Number(digits[0]) > body.length) return undefined;
    length.lastIndex += Number(digits[0]);
    parts.push(unescapePart(body.slice(start, length.lastIndex)));
  }
  return { path: parts.join('::'), rest };
}

function unescapePart(part: string): string {
  return part.replace(/^_(?=\$)/, '').replace(/\.\.|\$([A-Z]{1,2})\$|\$u([0-9a-f]{1,6})\$/g, (whole, name, code) => {
    if (whole === '..') return '::';
    if (name) return ESCAPES[name] ?? whole;
    const point = Number.parseInt(code, 16);
    return point <= 0x10ffff ? String.fromCodePoint(point) : whole;
  });
}
