import { addressFromHalves, type FileOffset, type RuntimeAddress } from '../../base/address.ts';
import { decodeName } from '../../base/bytes.ts';
import { WIDE_ZERO } from '../../base/wide-zero.ts';
import type { StoppedThread } from '../../binary/unwind/sampled-thread.ts';
import { LINK_REGISTER_MASK, PERF_RECORD, PERF_RECORD_MISC, PERF_SAMPLE, PERF_SAMPLE_REGS_ABI } from '../perf/abi.ts';

/** One object serves every sample of a format: use it before the next is decoded. Positions are into `view`. */
export class DecodedSample {
  view: DataView = new DataView(new ArrayBuffer(0));
  /** One of PERF_RECORD_MISC's CPU modes. */
  mode = 0;
  ip: RuntimeAddress = WIDE_ZERO;
  pid = 0;
  tid = 0;
  cpu = 0;
  /** Nanoseconds; 0 if samples are not dated. */
  time = 0;
  chainAt = 0;
  chainLength = 0;
  /** A tracepoint's data. */
  rawAt = 0;
  /** One of PERF_SAMPLE_REGS_ABI. The registers follow each other in the order of their bits in the mask. */
  registersAbi = 0;
  registersAt = 0;
  /** Where AArch64's x30 comes among them; -1 if it does not. */
  linkRegisterSlot = -1;
  /** The bytes from the user stack pointer up. */
  stackAt = 0;
  stackLength = 0;
  /** In place of registers and stack, for a thread that was read from outside as it slept. */
  snapshot?: StoppedThread = undefined;
}

export interface MappingRecord {
  readonly pid: number;
  readonly start: RuntimeAddress;
  readonly end: RuntimeAddress;
  readonly fileOffset: FileOffset;
  /** As the process saw it, with ` (deleted)` where the kernel added that; or a label such as `//anon`. */
  readonly path: string;
  /** The kernel gives one of the two. */
  readonly buildId?: string;
  readonly inode?: number;
}

/** What happens to processes between samples. */
export interface ProcessListener {
  mapped(mapping: MappingRecord): void;
  executed(pid: number, tid: number): void;
  forked(pid: number, tid: number, parentPid: number, inheritsMappings: boolean, time?: number): void;
  exited(pid: number, tid: number): void;
}

export const HEADER_SIZE = 8;
const PROT_EXEC = 4;
const FORK_TIME_AT = 24;
const LONGEST_BUILD_ID = 20;

const countBits = (mask: bigint): number => mask.toString(2).replaceAll('0', '').length;

export const recordType = (view: DataView, at: number): number => view.getUint32(at, true);
export const recordSize = (view: DataView, at: number): number => view.getUint16(at + 6, true);

export function readWord(view: DataView, at: number): number {
  return addressFromHalves(view.getInt32(at + 4, true), view.getUint32(at, true));
}

/**
 * Where the fields of an event's little-endian records lie, given its `sample_type` and `sample_regs_user`.
 * READ and BRANCH_STACK are not understood. A record that lies about its lengths gives a RangeError or `false`.
 */
export class RecordFormat {
  readonly sample = new DecodedSample();
  readonly registerMask: bigint;
  readonly sampleType: number;
  private readonly registerCount: number;
  private readonly at: Record<'ip' | 'tid' | 'time' | 'id' | 'cpu' | 'rest', number>;
  /** Distances back from the end of a record other than a sample. */
  private readonly trailer: Record<'tid' | 'time' | 'id', number>;

  constructor(sampleType: number, registerMask = 0n) {
    const { IDENTIFIER, IP, TID, TIME, ADDR, ID, STREAM_ID, CPU, PERIOD } = PERF_SAMPLE;
    const extent = (fields: readonly number[]): number => 8 * fields.filter((field) => sampleType & field).length;
    const leading = [IDENTIFIER, IP, TID, TIME, ADDR, ID, STREAM_ID, CPU, PERIOD];
    const at = (field: number): number =>
      sampleType & field ? HEADER_SIZE + extent(leading.slice(0, leading.indexOf(field))) : 0;
    const trailing = [TID, TIME, ID, STREAM_ID, CPU, IDENTIFIER];
    const back = (field: number): number => (sampleType & field ? extent(trailing.slice(trailing.indexOf(field))) : 0);
    this.sampleType = sampleType;
    this.registerMask = registerMask;
    this.registerCount = countBits(registerMask);
    if (registerMask & LINK_REGISTER_MASK)
      this.sample.linkRegisterSlot = countBits(registerMask & (LINK_REGISTER_MASK - 1n));
    const [id, rest] = [at(IDENTIFIER) || at(ID), HEADER_SIZE + extent(leading)];
    this.at = { ip: at(IP), tid: at(TID), time: at(TIME), id, cpu: at(CPU), rest };
    this.trailer = { tid: back(TID), time: back(TIME), id: back(IDENTIFIER) || back(ID) };
  }

  /** Of any record, given TIME and `sample_id_all`. */
  timeOf(view: DataView, at: number): number {
    return readWord(view, this.positionOf(view, at, this.at.time, this.trailer.time));
  }

  /** Of the process that was running when any record was written, given TID and `sample_id_all`. */
  pidOf(view: DataView, at: number): number {
    return view.getInt32(this.positionOf(view, at, this.at.tid, this.trailer.tid), true);
  }

  /** Of any record, given ID or IDENTIFIER and `sample_id_all`. Ids count up from 1, so the low half tells them apart. */
  idOf(view: DataView, at: number): number {
    return view.getInt32(this.positionOf(view, at, this.at.id, this.trailer.id), true);
  }

  /** Fills in `sample`, which needs IP and TID. Gives false if the record is too short for what it claims to hold. */
  decodeSample(view: DataView, at: number): boolean {
    const { sample, sampleType } = this;
    sample.view = view;
    sample.mode = view.getUint16(at + 4, true) & PERF_RECORD_MISC.CPUMODE_MASK;
    sample.ip = readWord(view, at + this.at.ip);
    sample.pid = view.getInt32(at + this.at.tid, true);
    sample.tid = view.getInt32(at + this.at.tid + 4, true);
    if (this.at.time !== 0) sample.time = readWord(view, at + this.at.time);
    if (this.at.cpu !== 0) sample.cpu = view.getInt32(at + this.at.cpu, true);
    let next = at + this.at.rest;
    if (sampleType & PERF_SAMPLE.CALLCHAIN) {
      sample.chainLength = view.getUint32(next, true);
      sample.chainAt = next + 8;
      next = sample.chainAt + 8 * sample.chainLength;
    }
    if (sampleType & PERF_SAMPLE.RAW) {
      sample.rawAt = next + 4;
      next = sample.rawAt + view.getUint32(next, true);
    }
    if (sampleType & PERF_SAMPLE.REGS_USER) {
      sample.registersAbi = view.getUint32(next, true);
      sample.registersAt = next + 8;
      next = sample.registersAt + (sample.registersAbi === PERF_SAMPLE_REGS_ABI.NONE ? 0 : 8 * this.registerCount);
    }
    if (sampleType & PERF_SAMPLE.STACK_USER) {
      const reserved = view.getUint32(next, true);
      sample.stackAt = next + 8;
      sample.stackLength = reserved === 0 ? 0 : Math.min(reserved, view.getUint32(sample.stackAt + reserved, true));
      next = sample.stackAt + (reserved === 0 ? 0 : reserved + 8);
    }
    return next <= at + recordSize(view, at);
  }

  private positionOf(view: DataView, at: number, inSample: number, fromEnd: number): number {
    return recordType(view, at) === PERF_RECORD.SAMPLE ? at + inSample : at + recordSize(view, at) - fromEnd;
  }
}

/** Passes on a record about mappings or processes, and ignores any other. */
export function decodeProcessRecord(view: DataView, at: number, listener: ProcessListener): void {
  const type = recordType(view, at);
  const misc = view.getUint16(at + 4, true);
  const field = (index: number): number => view.getInt32(at + HEADER_SIZE + 4 * index, true);
  if (type === PERF_RECORD.COMM && misc & PERF_RECORD_MISC.COMM_EXEC) listener.executed(field(0), field(1));
  else if (type === PERF_RECORD.FORK)
    listener.forked(
      field(0),
      field(2),
      field(1),
      !(misc & PERF_RECORD_MISC.FORK_EXEC),
      readWord(view, at + FORK_TIME_AT),
    );
  else if (type === PERF_RECORD.EXIT) listener.exited(field(0), field(2));
  else if (type === PERF_RECORD.MMAP || type === PERF_RECORD.MMAP2) {
    const mapping = decodeMapping(view, at);
    if (mapping) listener.mapped(mapping);
  }
}

/** An MMAP or MMAP2 record, unless it is of data. */
export function decodeMapping(view: DataView, at: number): MappingRecord | undefined {
  const misc = view.getUint16(at + 4, true);
  const isSecondKind = recordType(view, at) === PERF_RECORD.MMAP2;
  if (isSecondKind ? !(view.getUint32(at + 64, true) & PROT_EXEC) : misc & PERF_RECORD_MISC.MMAP_DATA) return undefined;
  const bytes = Buffer.from(view.buffer, view.byteOffset + at, recordSize(view, at));
  const pathAt = isSecondKind ? 72 : 40;
  const hasBuildId = isSecondKind && misc & PERF_RECORD_MISC.MMAP_BUILD_ID;
  const buildIdSize = hasBuildId && bytes[40] <= LONGEST_BUILD_ID ? bytes[40] : 0;
  const start = readWord(view, at + 16);
  return {
    pid: view.getInt32(at + 8, true),
    start,
    end: start + readWord(view, at + 24),
    fileOffset: readWord(view, at + 32),
    path: decodeName(bytes, pathAt, Math.max(pathAt, bytes.indexOf(0, pathAt))),
    buildId: buildIdSize > 0 ? bytes.toString('hex', 44, 44 + buildIdSize) : undefined,
    inode: isSecondKind && !hasBuildId ? readWord(view, at + 48) : undefined,
  };
}

/** How many records a LOST or LOST_SAMPLES record stands for. */
export function lostCountOf(view: DataView, at: number): number {
  return readWord(view, at + (recordType(view, at) === PERF_RECORD.LOST ? 16 : 8));
}
