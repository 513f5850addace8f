import type { LinkAddress } from '../../base/address.ts';
import type { SourcePosition } from '../../model/image.ts';
import type { ByteReader } from '../byte-reader.ts';
import type { AddressRange } from '../elf/code-ranges.ts';
import { MOST_LINE_ROWS } from '../limits.ts';
import { countAtMost } from '../sorted.ts';
import { DW_AT_stmt_list } from './constants.ts';
import { readStructure } from './debug-section.ts';
import { type FileTable, type LineHeader, readLineHeader } from './line-header.ts';
import type { Unit } from './unit.ts';

/** The rows from `firstRow` up to `endRow`, which cover one unbroken run of code. */
export interface Sequence extends AddressRange {
  readonly firstRow: number;
  readonly endRow: number;
}

const DW_LNS_copy = 1;
const DW_LNS_advance_pc = 2;
const DW_LNS_advance_line = 3;
const DW_LNS_set_file = 4;
const DW_LNS_const_add_pc = 8;
const DW_LNS_fixed_advance_pc = 9;
const DW_LNE_end_sequence = 1;
const DW_LNE_set_address = 2;
const DW_LNE_define_file = 3;

/** Section 6.2: the file and line of each instruction of a unit. */
export class LineTable {
  readonly sequences: Sequence[] = [];
  private readonly files?: FileTable;
  private readonly addresses: LinkAddress[] = [];
  private readonly fileIndexes: number[] = [];
  private readonly lines: number[] = [];

  constructor(unit: Unit) {
    const offset = unit.root.number(DW_AT_stmt_list);
    if (offset === undefined) return;
    const { reader, offsetSize } = readStructure(unit.file.section('line'), offset);
    const header = readLineHeader(reader, offsetSize, unit);
    this.files = header.files;
    while (reader.remaining > 0) this.readSequence(reader, header);
  }

  /** Line 0 is how a compiler says that an instruction belongs to no line. */
  position(fileIndex: number, line: number): SourcePosition | undefined {
    const file = line > 0 && line <= 0xffff_ffff ? this.files?.path(fileIndex) : undefined;
    return file === undefined ? undefined : { file, line };
  }

  positionAt(sequence: Sequence, address: LinkAddress): SourcePosition | undefined {
    const row = this.rowAt(sequence, address);
    return this.position(this.fileIndexes[row], this.lines[row]);
  }

  /** The line of the first row at exactly this address. */
  lineStartingAt(sequence: Sequence, address: LinkAddress): number | undefined {
    const row = this.rowAt(sequence, address - 1) + 1;
    return row < sequence.endRow && this.addresses[row] === address ? this.lines[row] : undefined;
  }

  /** Of rows at one address, all but the last cover no instruction. */
  private rowAt({ firstRow, endRow }: Sequence, address: LinkAddress): number {
    return countAtMost(this.addresses, address, firstRow, endRow) - 1;
  }

  private readSequence(reader: ByteReader, header: LineHeader): void {
    const { instructionLength, lineBase, lineRange, opcodeBase } = header;
    const firstRow = this.addresses.length;
    let start: LinkAddress | undefined;
    let address = 0;
    let file = 1;
    let line = 1;
    while (reader.remaining > 0) {
      const opcode = reader.u8();
      if (opcode >= opcodeBase) {
        address += instructionLength * (((opcode - opcodeBase) / lineRange) | 0);
        line += lineBase + ((opcode - opcodeBase) % lineRange);
        this.addRow(reader, address, file, line);
      } else if (opcode === DW_LNS_copy) this.addRow(reader, address, file, line);
      else if (opcode === DW_LNS_advance_pc) address += instructionLength * reader.uleb();
      else if (opcode === DW_LNS_advance_line) line = (line + reader.sleb()) | 0;
      else if (opcode === DW_LNS_set_file) file = reader.uleb();
      else if (opcode === DW_LNS_const_add_pc) address += instructionLength * (((255 - opcodeBase) / lineRange) | 0);
      else if (opcode === DW_LNS_fixed_advance_pc) address += reader.u16();
      else if (opcode !== 0) {
        for (let operands = header.operandCounts[opcode - 1]; operands > 0; operands--) reader.uleb();
      } else {
        const length = reader.uleb();
        const end = reader.position + length;
        const extended = length > 0 ? reader.u8() : 0;
        if (extended === DW_LNE_set_address) address = reader.word(length - 1);
        else if (extended === DW_LNE_define_file) header.files.define(reader);
        reader.seek(end);
        if (extended !== DW_LNE_end_sequence) continue;
        start = this.addresses[firstRow];
        break;
      }
    }
    if (start !== undefined) this.sequences.push({ start, end: address, firstRow, endRow: this.addresses.length });
  }

  private addRow(reader: ByteReader, address: LinkAddress, file: number, line: number): void {
    if (this.addresses.push(address) > MOST_LINE_ROWS) throw reader.error(`passes the limit of ${MOST_LINE_ROWS} rows`);
    this.fileIndexes.push(file);
    this.lines.push(line);
  }
}
