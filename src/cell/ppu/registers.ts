import type { Memory } from '../memory/memory.ts';
import { readInteger, STATE } from './state.ts';

const VSCR_NON_JAVA = 0x1_0000;

/** A hardware thread's registers, between runs. 64-bit values are unsigned. */
export class Registers {
  private readonly view: DataView;
  private readonly bytes: Uint8Array;
  /** Where the state lies at the moment: it moves when the core changes threads. */
  private readonly base: () => number;
  readonly dropReservation: () => void;

  constructor(memory: Memory, base: () => number, dropReservation: () => void) {
    this.view = memory.view;
    this.bytes = memory.bytes;
    this.base = base;
    this.dropReservation = dropReservation;
  }

  gpr(index: number): bigint {
    return this.doubleword(STATE.gpr + 8 * index);
  }

  /** Signed, and exact within 2^53 of zero. */
  gprNumber(index: number): number {
    return readInteger(this.view, this.base() + STATE.gpr + 8 * index);
  }

  gprLow(index: number): number {
    return this.word(STATE.gpr + 8 * index);
  }

  setGpr(index: number, value: bigint | number): void {
    this.setDoubleword(STATE.gpr + 8 * index, BigInt(value));
  }

  fpr(index: number): bigint {
    return this.doubleword(STATE.fpr + 8 * index);
  }

  setFpr(index: number, bits: bigint): void {
    this.setDoubleword(STATE.fpr + 8 * index, bits);
  }

  /** A copy, in the guest's byte order. */
  vr(index: number): Uint8Array {
    return this.vector(STATE.vr + 16 * index).toReversed();
  }

  setVr(index: number, bytes: Uint8Array): void {
    this.vector(STATE.vr + 16 * index).set(Uint8Array.from(bytes).reverse());
  }

  get lr(): bigint {
    return this.doubleword(STATE.lr);
  }

  set lr(value: bigint) {
    this.setDoubleword(STATE.lr, value);
  }

  get ctr(): bigint {
    return this.doubleword(STATE.ctr);
  }

  set ctr(value: bigint) {
    this.setDoubleword(STATE.ctr, value);
  }

  get cr(): number {
    const start = this.base() + STATE.cr;
    return this.bytes.subarray(start, start + 8).reduce((all, field) => all * 16 + field, 0);
  }

  set cr(value: number) {
    for (let field = 0; field < 8; field++)
      this.bytes[this.base() + STATE.cr + field] = (value >>> (28 - 4 * field)) & 15;
  }

  get xer(): number {
    const part = (offset: number): number => this.bytes[this.base() + offset];
    return ((part(STATE.so) << 31) | (part(STATE.ov) << 30) | (part(STATE.ca) << 29) | part(STATE.byteCount)) >>> 0;
  }

  set xer(value: number) {
    const base = this.base();
    this.bytes[base + STATE.so] = value >>> 31;
    this.bytes[base + STATE.ov] = (value >>> 30) & 1;
    this.bytes[base + STATE.ca] = (value >>> 29) & 1;
    this.bytes[base + STATE.byteCount] = value & 0x7f;
  }

  get fpscr(): number {
    return this.word(STATE.fpscr);
  }

  set fpscr(value: number) {
    this.setWord(STATE.fpscr, value);
  }

  get vscr(): number {
    return (this.word(STATE.denormalMask) ? VSCR_NON_JAVA : 0) | Number(this.vector(STATE.saturation).some(Boolean));
  }

  set vscr(value: number) {
    this.vector(STATE.saturation).fill(value & 1);
    for (let at = 0; at < 16; at += 4) this.setWord(STATE.denormalMask + at, value & VSCR_NON_JAVA ? 0x7fff_ffff : 0);
  }

  get vrsave(): number {
    return this.word(STATE.vrsave);
  }

  set vrsave(value: number) {
    this.setWord(STATE.vrsave, value);
  }

  /** CR0[SO], by which Linux says that a system call failed. */
  setSummaryOverflow(set: boolean): void {
    const address = this.base() + STATE.cr;
    this.bytes[address] = (this.bytes[address] & ~1) | Number(set);
  }

  /** Every register but the program counter, for `load` on any hardware thread. */
  save(): Uint8Array {
    return this.bytes.slice(this.base(), this.base() + STATE.registersEnd);
  }

  load(saved: Uint8Array): void {
    this.bytes.set(saved, this.base());
    this.dropReservation();
  }

  /** As Linux starts a program. */
  reset(): void {
    this.load(new Uint8Array(STATE.registersEnd));
    this.vscr = VSCR_NON_JAVA;
  }

  private vector(offset: number): Uint8Array {
    return this.bytes.subarray(this.base() + offset, this.base() + offset + 16);
  }

  private word(offset: number): number {
    return this.view.getUint32(this.base() + offset, true);
  }

  private setWord(offset: number, value: number): void {
    this.view.setUint32(this.base() + offset, value, true);
  }

  private doubleword(offset: number): bigint {
    return this.view.getBigUint64(this.base() + offset, true);
  }

  private setDoubleword(offset: number, value: bigint): void {
    this.view.setBigUint64(this.base() + offset, value, true);
  }
}
