/** The fields of an instruction word, under the architecture's names. Bit 0 is the least significant. */
export class Fields {
  readonly word: number;

  constructor(word: number) {
    this.word = word;
  }

  bits(shift: number, width: number): number {
    return (this.word >>> shift) & ((1 << width) - 1);
  }

  signedBits(shift: number, width: number): number {
    return (this.word << (32 - shift - width)) >> (32 - width);
  }

  /** Also RS, FRT, VRT, BO, BT and TO. */
  get t(): number {
    return this.bits(21, 5);
  }

  /** Also BI, and a vector instruction's immediate. */
  get a(): number {
    return this.bits(16, 5);
  }

  /** Also a word's shift count. */
  get b(): number {
    return this.bits(11, 5);
  }

  /** Also the beginning of a word's mask. */
  get c(): number {
    return this.bits(6, 5);
  }

  get me(): number {
    return this.bits(1, 5);
  }

  get bf(): number {
    return this.bits(23, 3);
  }

  get bfa(): number {
    return this.bits(18, 3);
  }

  get si(): number {
    return this.signedBits(0, 16);
  }

  get ui(): number {
    return this.bits(0, 16);
  }

  get ds(): number {
    return this.si & ~3;
  }

  get li(): number {
    return this.signedBits(0, 26) & ~3;
  }

  /** A doubleword's shift count. */
  get sh6(): number {
    return this.b | (this.bits(1, 1) << 5);
  }

  /** The beginning or end of a doubleword's mask. */
  get mb6(): number {
    return this.c | (this.word & 0x20);
  }

  get fxm(): number {
    return this.bits(12, 8);
  }

  get spr(): number {
    return this.a | (this.b << 5);
  }
}

interface OperandKind {
  /** The bits of the word that it takes. */
  readonly mask: number;
  readonly text: (i: Fields) => string;
  /** For an operand that names code: its address. */
  readonly target?: (i: Fields, address: number) => number;
}

const span = (shift: number, width: number): number => ((1 << width) - 1) << shift;
const [T, A, B, C] = [21, 16, 11, 6].map((shift) => span(shift, 5));

const numbered = (prefix: string, shift: number, width: number): OperandKind => ({
  mask: span(shift, width),
  text: (i) => `${prefix}${i.bits(shift, width)}`,
});

function conditionBit(shift: number): OperandKind {
  const text = (i: Fields): string => {
    const field = i.bits(shift + 2, 3);
    return `${field > 0 ? `4*cr${field}+` : ''}${['lt', 'gt', 'eq', 'so'][i.bits(shift, 2)]}`;
  };
  return { mask: span(shift, 5), text };
}

function branchTarget(mask: number, displacement: (i: Fields) => number): OperandKind {
  return {
    mask,
    text: () => '',
    target: (i, address) => (i.bits(1, 1) ? displacement(i) >>> 0 : address + displacement(i)),
  };
}

const baseText = (i: Fields): string => (i.a === 0 ? '0' : `r${i.a}`);

export const OPERANDS: Readonly<Record<string, OperandKind>> = {
  rt: numbered('r', 21, 5),
  rs: numbered('r', 21, 5),
  ra: numbered('r', 16, 5),
  ra0: { mask: A, text: baseText },
  rb: numbered('r', 11, 5),
  ft: numbered('f', 21, 5),
  fa: numbered('f', 16, 5),
  fb: numbered('f', 11, 5),
  fc: numbered('f', 6, 5),
  vt: numbered('v', 21, 5),
  va: numbered('v', 16, 5),
  vb: numbered('v', 11, 5),
  vc: numbered('v', 6, 5),
  bf: numbered('cr', 23, 3),
  bfa: numbered('cr', 18, 3),
  bt: conditionBit(21),
  ba: conditionBit(16),
  bb: conditionBit(11),
  bc: conditionBit(6),
  t: { mask: T, text: (i) => `${i.t}` },
  a: { mask: A, text: (i) => `${i.a}` },
  sh: { mask: B, text: (i) => `${i.b}` },
  nb: { mask: B, text: (i) => `${i.b || 32}` },
  mb: { mask: C, text: (i) => `${i.c}` },
  me: numbered('', 1, 5),
  sh6: { mask: B | 2, text: (i) => `${i.sh6}` },
  mb6: { mask: C | 0x20, text: (i) => `${i.mb6}` },
  si: { mask: 0xffff, text: (i) => `${i.si}` },
  ui: numbered('', 0, 16),
  'd(ra)': { mask: A | 0xffff, text: (i) => `${i.si}(${baseText(i)})` },
  'ds(ra)': { mask: A | 0xfffc, text: (i) => `${i.ds}(${baseText(i)})` },
  li: branchTarget(0x03ff_fffc, (i) => i.li),
  bd: branchTarget(0xfffc, (i) => i.ds),
  bh: numbered('', 11, 2),
  eh: numbered('', 0, 1),
  l: numbered('', 21, 2),
  lev: numbered('', 5, 7),
  fxm: numbered('', 12, 8),
  flm: numbered('', 17, 8),
  field: numbered('', 23, 3),
  u: numbered('', 12, 4),
  spr: { mask: A | B, text: (i) => `${i.spr}` },
  sim: { mask: A, text: (i) => `${i.signedBits(16, 5)}` },
  uim4: numbered('', 16, 4),
  uim3: numbered('', 16, 3),
  uim2: numbered('', 16, 2),
  shb: numbered('', 6, 4),
  strm: numbered('', 21, 2),
};
