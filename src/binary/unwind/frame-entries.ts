// The records of .debug_frame (DWARF 5, section 6.4.1) and of .eh_frame, its variant in the Linux Standard Base.
import type { LinkAddress } from '../../base/address.ts';
import type { ByteReader } from '../byte-reader.ts';
import { type DebugSection, readStructure } from '../dwarf/debug-section.ts';
import type { AddressRange } from '../elf/code-ranges.ts';
import { FormatError } from '../format-error.ts';

/** A CIE: what the functions of one object file share. */
interface CommonInformation {
  readonly codeAlignment: number;
  readonly dataAlignment: number;
  readonly returnRegister: number;
  readonly addressSize: number;
  readonly pointerEncoding: number;
  readonly hasAugmentationData: boolean;
  readonly isSignalFrame: boolean;
  readonly instructions: ByteReader;
}

/** An FDE: the unwind program of one function. */
export interface FrameDescription extends AddressRange {
  readonly common: CommonInformation;
  readonly instructions: ByteReader;
  /** Where the instructions are loaded, for DW_CFA_set_loc. */
  readonly instructionsAddress: LinkAddress;
}

const DW_EH_PE_absptr = 0x00;
const DW_EH_PE_pcrel = 0x10;
const FORMAT_MASK = 0x0f;
const BASE_MASK = 0x70;

/** A DW_EH_PE-encoded pointer. `readerAddress` is where the reader's first byte is loaded. */
export function readPointer(reader: ByteReader, encoding: number, addressSize: number, readerAddress: number): number {
  const base = encoding & BASE_MASK;
  if (base !== DW_EH_PE_absptr && base !== DW_EH_PE_pcrel) throw reader.error('has a pointer with an unknown base');
  const origin = base === DW_EH_PE_pcrel ? readerAddress + reader.position : 0;
  const pointer = origin + readEncodedNumber(reader, encoding, addressSize);
  return addressSize === 4 ? pointer >>> 0 : pointer;
}

function readEncodedNumber(reader: ByteReader, encoding: number, addressSize: number): number {
  switch (encoding & FORMAT_MASK) {
    case 0x0:
      return reader.word(addressSize);
    case 0x1:
      return reader.uleb();
    case 0x2:
      return reader.u16();
    case 0x3:
      return reader.u32();
    case 0x9:
      return reader.sleb();
    case 0xa:
      return reader.i16();
    case 0xb:
      return reader.i32();
    case 0x4:
    case 0xc:
      return reader.i64();
    default:
      throw reader.error('has a pointer in an unknown format');
  }
}

export class FrameSection {
  private readonly section: DebugSection;
  private readonly addressSize: number;
  /** Where .eh_frame is loaded; `undefined` for .debug_frame. */
  private readonly address?: LinkAddress;
  private readonly commons = new Map<number, CommonInformation | Error>();

  constructor(section: DebugSection, addressSize: number, address?: LinkAddress) {
    this.section = section;
    this.addressSize = addressSize;
    this.address = address;
  }

  /** Where each FDE lies. Only lengths are read, so an entry that cannot be understood hides no other. */
  *descriptionOffsets(): Generator<number> {
    const all = this.section.readerAt(0);
    for (let offset = 0; offset + 4 <= this.section.size; ) {
      if (all.seek(offset).u32() === 0) {
        offset += 4; // a terminator, which some linkers also leave between objects
        continue;
      }
      const { reader, commonOffset } = this.record(offset);
      if (commonOffset !== undefined) yield offset;
      offset += reader.bytes.length;
    }
  }

  descriptionAt(offset: number): FrameDescription {
    const { reader, commonOffset } = this.record(offset);
    if (commonOffset === undefined) throw new FormatError(`${this.section.name} has a CIE where an FDE belongs`);
    return this.describe(reader, offset, commonOffset);
  }

  /** `commonOffset` is `undefined` if the record is itself a CIE. */
  private record(offset: number): { reader: ByteReader; commonOffset?: number } {
    const { reader, offsetSize } = readStructure(this.section, offset);
    if (this.address === undefined) {
      const id = reader.word(offsetSize);
      return { reader, commonOffset: id === (offsetSize === 4 ? 0xffff_ffff : -1) ? undefined : id };
    }
    const here = offset + reader.position;
    const distance = reader.u32();
    return { reader, commonOffset: distance === 0 ? undefined : here - distance };
  }

  private describe(reader: ByteReader, offset: number, commonOffset: number): FrameDescription {
    const common = this.commonAt(commonOffset);
    const loadedAt = (this.address ?? 0) + offset;
    const start = readPointer(reader, common.pointerEncoding, common.addressSize, loadedAt);
    const end = start + readEncodedNumber(reader, common.pointerEncoding, common.addressSize);
    if (common.hasAugmentationData) reader.skip(reader.uleb());
    const instructionsAddress = loadedAt + reader.position;
    return { start, end, common, instructions: reader.slice(reader.remaining), instructionsAddress };
  }

  private commonAt(offset: number): CommonInformation {
    let common = this.commons.get(offset);
    if (!common) {
      try {
        common = this.readCommon(offset);
      } catch (error) {
        // Remembered, or each of its FDEs would read it anew.
        common = error as Error;
      }
      this.commons.set(offset, common);
    }
    if (common instanceof Error) throw common;
    return common;
  }

  private readCommon(offset: number): CommonInformation {
    const { reader, commonOffset } = this.record(offset);
    const version = reader.u8();
    const augmentation = reader.string();
    if (commonOffset !== undefined || ![1, 3, 4].includes(version) || !/^(z[LPRSBG]*)?$/.test(augmentation)) {
      throw reader.error('has a CIE of an unknown kind');
    }
    const addressSize = version === 4 ? reader.take(2)[0] : this.addressSize;
    const codeAlignment = reader.uleb();
    const dataAlignment = reader.sleb();
    const returnRegister = version === 1 ? reader.u8() : reader.uleb();
    const data = reader.slice(augmentation ? reader.uleb() : 0);
    let pointerEncoding = DW_EH_PE_absptr;
    for (const letter of augmentation) {
      if (letter === 'R') pointerEncoding = data.u8();
      else if (letter === 'L') data.skip(1);
      else if (letter === 'P') readEncodedNumber(data, data.u8(), addressSize);
    }
    return {
      codeAlignment,
      dataAlignment,
      returnRegister,
      addressSize,
      pointerEncoding,
      hasAugmentationData: augmentation !== '',
      isSignalFrame: augmentation.includes('S'),
      instructions: reader.slice(reader.remaining),
    };
  }
}
