import type { ByteReader } from '../byte-reader.ts';
import { MOST_ATTRIBUTES } from '../limits.ts';
import { DW_AT_low_pc, DW_AT_ranges, DW_FORM } from './constants.ts';
import { type Encoding, layoutOf, skipValue } from './forms.ts';

/** Section 7.5.3: the shape that many entries share. */
export interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly hasAddresses: boolean;
  readonly attributes: readonly AttributeShape[];
  /** The values' layouts, with each run of fixed sizes added up, so that most entries are skipped in one step. */
  readonly skips: readonly number[];
}

export interface AttributeShape {
  readonly name: number;
  readonly form: number;
  readonly layout: number;
  /** The value, if the form is DW_FORM_implicit_const. */
  readonly constant: number;
}

/** Parsed only as far as the codes asked for, since many units are opened just for their first entry. */
export class AbbreviationTable {
  private readonly reader: ByteReader;
  private readonly encoding: Encoding;
  private readonly byCode = new Map<number, Abbreviation>();
  private ended = false;

  constructor(reader: ByteReader, encoding: Encoding) {
    this.reader = reader;
    this.encoding = encoding;
  }

  get(code: number): Abbreviation {
    return this.byCode.get(code) ?? this.readUpTo(code);
  }

  private readUpTo(wanted: number): Abbreviation {
    while (!this.ended) {
      this.ended = true; // and stays so if this declaration is damaged
      const code = this.reader.uleb();
      if (code === 0) break;
      const abbreviation = readAbbreviation(this.reader, this.encoding);
      this.byCode.set(code, abbreviation);
      this.ended = false;
      if (code === wanted) return abbreviation;
    }
    throw this.reader.error(`lacks abbreviation ${wanted}`);
  }
}

function readAbbreviation(reader: ByteReader, encoding: Encoding): Abbreviation {
  const tag = reader.uleb();
  const hasChildren = reader.u8() !== 0;
  const attributes: AttributeShape[] = [];
  const skips: number[] = [];
  let hasAddresses = false;
  for (;;) {
    const name = reader.uleb();
    const form = reader.uleb();
    if (name === 0 && form === 0) return { tag, hasChildren, hasAddresses, attributes, skips };
    if (attributes.length === MOST_ATTRIBUTES) throw reader.error(`passes the limit of ${MOST_ATTRIBUTES} attributes`);
    const layout = layoutOf(form, encoding);
    attributes.push({ name, form, layout, constant: form === DW_FORM.implicit_const ? reader.sleb() : 0 });
    if (name === DW_AT_low_pc || name === DW_AT_ranges) hasAddresses = true;
    if (layout >= 0 && skips.length > 0 && skips[skips.length - 1] >= 0) skips[skips.length - 1] += layout;
    else skips.push(layout);
  }
}

export function skipAttributes(reader: ByteReader, { skips }: Abbreviation, encoding: Encoding): void {
  for (let index = 0; index < skips.length; index++) skipValue(reader, skips[index], encoding);
}
