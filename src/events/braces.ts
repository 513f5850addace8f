/** Expands `{a,b}` and `{1..4}` as a shell does, nested ones too. */
export function expandBraces(pattern: string): string[] {
  const open = pattern.indexOf('{');
  if (open < 0) return [pattern];
  const parts = [''];
  let close = open + 1;
  for (let depth = 0; depth > 0 || pattern[close] !== '}'; close++) {
    const character = pattern[close];
    if (character === '{') depth++;
    if (character === '}') depth--;
    if (character === ',' && depth === 0) parts.push('');
    else parts[parts.length - 1] += character;
  }
  const tails = expandBraces(pattern.slice(close + 1));
  return parts
    .flatMap((part) => numberRange(part) ?? expandBraces(part))
    .flatMap((middle) => tails.map((tail) => pattern.slice(0, open) + middle + tail));
}

function numberRange(text: string): string[] | undefined {
  const match = /^(\d+)\.\.(\d+)$/.exec(text);
  if (!match) return undefined;
  const first = Number(match[1]);
  return Array.from({ length: Number(match[2]) - first + 1 }, (_, index) => String(first + index));
}
