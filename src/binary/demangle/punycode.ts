import { FormatError } from '../format-error.ts';

// RFC 3492's parameters.
const BASE = 36;
const T_MIN = 1;
const T_MAX = 26;
const SKEW = 38;
const DAMP = 700;

/** Decodes an identifier as Rust writes it: its ASCII letters, `_`, and then where the others go. */
export function decodePunycode(text: string): string {
  const split = text.lastIndexOf('_');
  const characters = [...text.slice(0, Math.max(split, 0))];
  let point = 0x80;
  let bias = 72;
  let index = 0;
  for (let position = split + 1, first = true; position < text.length; first = false) {
    let delta = 0;
    for (let weight = 1, k = BASE; ; k += BASE) {
      const digit = 'abcdefghijklmnopqrstuvwxyz0123456789'.indexOf(text[position++] ?? '?');
      if (digit < 0 || weight > 2 ** 40) throw new FormatError('not Punycode');
      delta += digit * weight;
      const threshold = Math.min(Math.max(k - bias, T_MIN), T_MAX);
      if (digit < threshold) break;
      weight *= BASE - threshold;
    }
    const count = characters.length + 1;
    point += Math.floor((index + delta) / count);
    index = (index + delta) % count;
    if (point > 0x10ffff) throw new FormatError('not Punycode');
    characters.splice(index++, 0, String.fromCodePoint(point));
    bias = adapt(Math.floor(delta / (first ? DAMP : 2)), count);
  }
  return characters.join('');
}

function adapt(damped: number, count: number): number {
  let delta = damped + Math.floor(damped / count);
  let k = 0;
  for (; delta > ((BASE - T_MIN) * T_MAX) / 2; k += BASE) delta = Math.floor(delta / (BASE - T_MIN));
  return k + Math.floor(((BASE - T_MIN + 1) * delta) / (delta + SKEW));
}
