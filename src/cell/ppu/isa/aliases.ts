/** The extended mnemonics: other spellings of an instruction, for some values of its fields. */
import { branchOptions } from './control.ts';
import type { Fields } from './fields.ts';

/** Each operand is a key of OPERANDS, or a number to print as it is. */
export type Spelling = readonly [mnemonic: string, ...operands: (string | number)[]];
type Alias = (i: Fields) => Spelling | false;

const TRAP_CONDITIONS: Readonly<Record<number, string>> = {
  1: 'lgt',
  2: 'llt',
  4: 'eq',
  5: 'lge',
  6: 'lle',
  8: 'gt',
  12: 'ge',
  16: 'lt',
  20: 'le',
  24: 'ne',
  31: 'u',
};

function trap(stem: string, suffix: string, last: string): Alias {
  return (i) => i.t in TRAP_CONDITIONS && [`${stem}${TRAP_CONDITIONS[i.t]}${suffix}`, 'ra', last];
}

function branch(suffix: string, last: string): Alias {
  return (i) => {
    const { counter, bit, hint } = branchOptions(i.t);
    const ending = `${suffix}${hint === undefined ? '' : hint ? '+' : '-'}`;
    const counting = counter === 'zero' ? 'bdz' : 'bdnz';
    // Counting down the register that holds the target is an invalid form.
    if (counter && suffix.startsWith('ctr')) return [`bc${ending}`, 't', 'ba', last];
    if (counter && bit !== undefined) return [`${counting}${bit ? 't' : 'f'}${ending}`, 'ba', last];
    if (bit !== undefined)
      return [`b${(bit ? ['lt', 'gt', 'eq', 'so'] : ['ge', 'le', 'ne', 'ns'])[i.a & 3]}${ending}`, 'bfa?', last];
    if (i.a === 0 && counter) return [`${counting}${ending}`, last];
    if (i.a === 0 && last !== 'bd') return [`b${suffix}`, last];
    return [`bc${ending}`, 't', 'ba', last];
  };
}

const rotateWord: Alias = ({ b: count, c: begin, me: end }) => {
  if (begin === 0 && end === 31) return ['rotlwi', 'ra', 'rs', count];
  if (count === 0 && end === 31) return ['clrlwi', 'ra', 'rs', begin];
  if (count === 0 && begin === 0) return ['clrrwi', 'ra', 'rs', 31 - end];
  if (begin === 0 && end === 31 - count) return ['slwi', 'ra', 'rs', count];
  return end === 31 && begin === 32 - count && ['srwi', 'ra', 'rs', begin];
};

const rotateAndClearLeft: Alias = ({ sh6: count, mb6: begin }) => {
  if (begin === 0) return ['rotldi', 'ra', 'rs', count];
  if (count === 0) return ['clrldi', 'ra', 'rs', begin];
  return begin === 64 - count && ['srdi', 'ra', 'rs', begin];
};

const rotateAndClearRight: Alias = ({ sh6: count, mb6: end }) =>
  count === 0 ? ['clrrdi', 'ra', 'rs', 63 - end] : end === 63 - count && ['sldi', 'ra', 'rs', count];

function touch(stem: string): Alias {
  return (i) =>
    i.t === 8 ? [`${stem}ds`, 'ra0', 'rb'] : i.t < 16 && [`${stem}${i.t < 8 ? 'ct' : 'ds'}`, 'ra0', 'rb', 't?'];
}

const allBitsSame = (i: Fields): boolean => i.t === i.a && i.a === i.b;

/** By the mnemonic of the row, less any dot. */
export const ALIASES: Readonly<Record<string, Alias>> = {
  addi: (i) => i.a === 0 && ['li', 'rt', 'si'],
  addis: (i) => i.a === 0 && ['lis', 'rt', 'si'],
  xori: (i) => i.bits(0, 26) === 0 && ['xnop'],
  or: (i) => i.t === i.b && ['mr', 'ra', 'rs'],
  nor: (i) => i.t === i.b && ['not', 'ra', 'rs'],
  rlwinm: rotateWord,
  rlwnm: (i) => i.c === 0 && i.me === 31 && ['rotlw', 'ra', 'rs', 'rb'],
  rldicl: rotateAndClearLeft,
  rldicr: rotateAndClearRight,
  rldcl: (i) => i.mb6 === 0 && ['rotld', 'ra', 'rs', 'rb'],
  tw: (i) => (i.bits(11, 15) === 31 << 10 ? ['trap'] : trap('tw', '', 'rb')(i)),
  td: trap('td', '', 'rb'),
  twi: trap('tw', 'i', 'si'),
  tdi: trap('td', 'i', 'si'),
  crxor: (i) => allBitsSame(i) && ['crclr', 'bt'],
  creqv: (i) => allBitsSame(i) && ['crset', 'bt'],
  cror: (i) => i.a === i.b && ['crmove', 'bt', 'ba'],
  crnor: (i) => i.a === i.b && ['crnot', 'bt', 'ba'],
  mtcrf: (i) => i.fxm === 0xff && ['mtcr', 'rs'],
  sync: (i) => i.t < 3 && [['hwsync', 'lwsync', 'ptesync'][i.t]],
  dcbt: touch('dcbt'),
  dcbtst: touch('dcbtst'),
  vor: (i) => i.a === i.b && ['vmr', 'vt', 'va'],
  vnor: (i) => i.a === i.b && ['vnot', 'vt', 'va'],
  ...Object.fromEntries(['', 'l', 'a', 'la'].map((suffix) => [`bc${suffix}`, branch(suffix, 'bd')])),
  ...Object.fromEntries(['lr', 'lrl', 'ctr', 'ctrl'].map((suffix) => [`bc${suffix}`, branch(suffix, 'bh?')])),
};
