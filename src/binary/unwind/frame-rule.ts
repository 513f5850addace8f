import type { LinkAddress } from '../../base/address.ts';
import type { ByteReader } from '../byte-reader.ts';
import type { AddressRange } from '../elf/code-ranges.ts';
import { MOST_REMEMBERED_STATES, MOST_SAVED_REGISTERS } from '../limits.ts';
import { type FrameDescription, readPointer } from './frame-entries.ts';

/** Where the caller's value of a register is. With `at` it is in memory there; with `is` it is that number itself. */
export type RegisterRule =
  | { readonly kind: 'undefined' }
  | { readonly kind: 'at-offset' | 'is-offset'; readonly offset: number }
  | { readonly kind: 'in-register'; readonly register: number }
  | { readonly kind: 'at-expression' | 'is-expression'; readonly expression: ByteReader };

/** One row of DWARF 5's table in section 6.4.1: how to find the caller from any address in its range. */
export interface FrameRule extends AddressRange {
  /** The CFA, which offsets count from, is the caller's stack pointer: a register plus an offset, or an expression. */
  readonly cfaRegister: number;
  readonly cfaOffset: number;
  readonly cfaExpression?: ByteReader;
  /** By DWARF number. A register that is absent still holds its caller's value. */
  readonly registers: ReadonlyMap<number, RegisterRule>;
  readonly returnRegister: number;
  /** The "caller" was interrupted, so its address is that of an instruction yet to run. */
  readonly isSignalFrame: boolean;
  /** AArch64: the return address carries a signature in its high bits. */
  readonly isReturnSigned: boolean;
}

const DW_CFA = {
  nop: 0x00,
  set_loc: 0x01,
  advance_loc1: 0x02,
  advance_loc2: 0x03,
  advance_loc4: 0x04,
  offset_extended: 0x05,
  restore_extended: 0x06,
  undefined: 0x07,
  same_value: 0x08,
  register: 0x09,
  remember_state: 0x0a,
  restore_state: 0x0b,
  def_cfa: 0x0c,
  def_cfa_register: 0x0d,
  def_cfa_offset: 0x0e,
  def_cfa_expression: 0x0f,
  expression: 0x10,
  offset_extended_sf: 0x11,
  def_cfa_sf: 0x12,
  def_cfa_offset_sf: 0x13,
  val_offset: 0x14,
  val_offset_sf: 0x15,
  val_expression: 0x16,
  AARCH64_negate_ra_state_with_pc: 0x2c,
  AARCH64_negate_ra_state: 0x2d,
  GNU_args_size: 0x2e,
  GNU_negative_offset_extended: 0x2f,
  // These three hold an operand in their low six bits.
  advance_loc: 0x40,
  offset: 0x80,
  restore: 0xc0,
} as const;

interface State {
  cfaRegister: number;
  cfaOffset: number;
  cfaExpression?: ByteReader;
  registers: Map<number, RegisterRule>;
  isReturnSigned: boolean;
}

/** A copy made by spreading would have another shape, and V8 would compile `RuleProgram` again for it. */
function copyOf({ cfaRegister, cfaOffset, cfaExpression, registers, isReturnSigned }: State): State {
  return { cfaRegister, cfaOffset, cfaExpression, registers: new Map(registers), isReturnSigned };
}

/** Runs a function's unwind program (section 6.4.2) as far as the row that holds `address`. */
export function findRule(description: FrameDescription, address: LinkAddress): FrameRule {
  return new RuleProgram(description).runTo(address);
}

class RuleProgram {
  private readonly description: FrameDescription;
  private state: State = {
    cfaRegister: -1,
    cfaOffset: 0,
    cfaExpression: undefined,
    registers: new Map(),
    isReturnSigned: false,
  };
  private initial?: ReadonlyMap<number, RegisterRule>;
  private readonly remembered: State[] = [];
  private location: LinkAddress;

  constructor(description: FrameDescription) {
    this.description = description;
    this.location = description.start;
  }

  runTo(address: LinkAddress): FrameRule {
    const { common, instructions } = this.description;
    let { start, end } = this.description;
    for (const reader = common.instructions.seek(0); reader.remaining > 0; ) this.execute(reader);
    this.initial = new Map(this.state.registers);
    for (instructions.seek(0); instructions.remaining > 0; start = this.location) {
      this.execute(instructions);
      if (this.location > address) {
        end = Math.min(end, this.location);
        break;
      }
    }
    const { cfaRegister, cfaOffset, cfaExpression, registers, isReturnSigned } = this.state;
    const { returnRegister, isSignalFrame } = common;
    return {
      start,
      end,
      cfaRegister,
      cfaOffset,
      cfaExpression,
      registers,
      returnRegister,
      isSignalFrame,
      isReturnSigned,
    };
  }

  private execute(reader: ByteReader): void {
    const { common, instructionsAddress } = this.description;
    const { state } = this;
    const byte = reader.u8();
    const packed = byte & 0x3f;
    const opcode = byte & 0xc0 || byte;
    switch (opcode) {
      case DW_CFA.nop:
        break;
      case DW_CFA.GNU_args_size:
        reader.uleb();
        break;
      case DW_CFA.advance_loc:
        this.location += packed * common.codeAlignment;
        break;
      case DW_CFA.advance_loc1:
      case DW_CFA.advance_loc2:
      case DW_CFA.advance_loc4:
        this.location += reader.word(1 << (opcode - DW_CFA.advance_loc1)) * common.codeAlignment;
        break;
      case DW_CFA.set_loc:
        this.location = readPointer(reader, common.pointerEncoding, common.addressSize, instructionsAddress);
        break;
      case DW_CFA.def_cfa:
      case DW_CFA.def_cfa_sf:
      case DW_CFA.def_cfa_register:
        state.cfaRegister = reader.uleb();
        state.cfaExpression = undefined;
        if (opcode === DW_CFA.def_cfa) state.cfaOffset = reader.uleb();
        if (opcode === DW_CFA.def_cfa_sf) state.cfaOffset = reader.sleb() * common.dataAlignment;
        break;
      case DW_CFA.def_cfa_offset:
        state.cfaOffset = reader.uleb();
        break;
      case DW_CFA.def_cfa_offset_sf:
        state.cfaOffset = reader.sleb() * common.dataAlignment;
        break;
      case DW_CFA.def_cfa_expression:
        state.cfaExpression = reader.slice(reader.uleb());
        break;
      case DW_CFA.remember_state:
        if (this.remembered.push(copyOf(state)) > MOST_REMEMBERED_STATES) {
          throw reader.error(`remembers more than the limit of ${MOST_REMEMBERED_STATES} states`);
        }
        break;
      case DW_CFA.restore_state:
        this.state = this.remembered.pop() ?? state;
        if (this.state === state) throw reader.error('restores a state that it did not remember');
        break;
      case DW_CFA.AARCH64_negate_ra_state:
      case DW_CFA.AARCH64_negate_ra_state_with_pc:
        state.isReturnSigned = !state.isReturnSigned;
        break;
      default: {
        const register = opcode >= DW_CFA.offset ? packed : reader.uleb();
        const rule = this.readRegisterRule(reader, opcode, register);
        if (!rule) state.registers.delete(register);
        else if (state.registers.set(register, rule).size > MOST_SAVED_REGISTERS) {
          throw reader.error(`saves more than the limit of ${MOST_SAVED_REGISTERS} registers`);
        }
      }
    }
  }

  private readRegisterRule(reader: ByteReader, opcode: number, register: number): RegisterRule | undefined {
    const { dataAlignment } = this.description.common;
    switch (opcode) {
      case DW_CFA.offset:
      case DW_CFA.offset_extended:
        return { kind: 'at-offset', offset: reader.uleb() * dataAlignment };
      case DW_CFA.offset_extended_sf:
        return { kind: 'at-offset', offset: reader.sleb() * dataAlignment };
      case DW_CFA.GNU_negative_offset_extended:
        return { kind: 'at-offset', offset: -reader.uleb() * dataAlignment };
      case DW_CFA.val_offset:
        return { kind: 'is-offset', offset: reader.uleb() * dataAlignment };
      case DW_CFA.val_offset_sf:
        return { kind: 'is-offset', offset: reader.sleb() * dataAlignment };
      case DW_CFA.register:
        return { kind: 'in-register', register: reader.uleb() };
      case DW_CFA.expression:
        return { kind: 'at-expression', expression: reader.slice(reader.uleb()) };
      case DW_CFA.val_expression:
        return { kind: 'is-expression', expression: reader.slice(reader.uleb()) };
      case DW_CFA.undefined:
        return { kind: 'undefined' };
      case DW_CFA.same_value:
        return undefined;
      case DW_CFA.restore:
      case DW_CFA.restore_extended:
        return this.initial?.get(register);
      default:
        throw reader.error('has an unknown instruction');
    }
  }
}
