/**
 * Scalar loads and stores, reservations and cache control.
 * The loads and stores are in Book I, from "Fixed-Point Load Instructions" to "Fixed-Point Move Assist Instructions",
 * and in "Floating-Point Load Instructions" and "Floating-Point Store Instructions".
 */
import { alignDown, LINE_SIZE, READABLE } from '../../memory/layout.ts';
import { type Code, call, choose, unlikely, when } from '../../wasm/code.ts';
import { f32, f64, i32, i64, memoryFill } from '../../wasm/scalar.ts';
import { f64x2, i8x16, i64x2, v128 } from '../../wasm/simd.ts';
import { STATE } from '../state.ts';
import {
  BARRIER,
  blocking,
  FLOAT_TRANSFER,
  type IssueClass,
  LOAD,
  MICROCODE_START,
  MICROCODED,
  STORE,
  updating,
} from './classes.ts';
import type { AccessKind, EffectBuilder, Host } from './effect.ts';
import type { Fields } from './fields.ts';
import { define, extended, type PpuInstruction, primary, type Semantics } from './instruction.ts';
import { ADDRESS, CR, SO } from './variables.ts';

type Addressing = (i: Fields, m: EffectBuilder) => Code;

export const indexed: Addressing = (i, m) => m.plusBase(i.a, m.gpr(i.b));
const displaced: Addressing = (i, m) => m.plusBase(i.a, i.si);
const wordDisplaced: Addressing = (i, m) => m.plusBase(i.a, i.ds);

// WebAssembly has no byte swap. For a doubleword, a trip through a vector register is the cheapest.
const swapDoubleword = (vector: Code): Code => i8x16.swizzle(vector, 0x0001_0203_0405_0607n);

function swapWord(m: EffectBuilder, value: Code): Code {
  const word = m.let('i32', value);
  return i32.or(i32.and(i32.rotl(word, 8), 0x00ff_00ff), i32.rotr(i32.and(word, 0x00ff_00ff), 8));
}

function swapHalfword(m: EffectBuilder, value: Code): Code {
  const half = m.let('i32', value);
  return i32.or(i32.shr_u(half, 8), i32.shl(i32.and(half, 0xff), 8));
}

function readBigEndian(m: EffectBuilder, size: number, pointer: Code, offset = 0): Code {
  if (size === 8) return i64x2.extract_lane(swapDoubleword(v128.load64_zero(pointer)), 0);
  if (size === 1) return i64.load8_u(pointer);
  return i64.extend_i32_u(size === 4 ? swapWord(m, i32.load(pointer, offset)) : swapHalfword(m, i32.load16_u(pointer)));
}

function writeBigEndian(m: EffectBuilder, size: number, pointer: Code, value: Code, offset = 0): Code {
  if (size === 8) return i64.store(pointer, i64x2.extract_lane(swapDoubleword(i64x2.splat(value)), 0));
  if (size === 1) return i64.store8(pointer, value);
  if (size === 4) return i32.store(pointer, swapWord(m, i32.wrap_i64(value)), offset);
  return i32.store16(pointer, swapHalfword(m, i32.and(i32.wrap_i64(value), 0xffff)));
}

/** One way of moving a register to or from memory, whatever the addressing. */
interface Transfer {
  readonly kind: AccessKind;
  readonly size: number;
  readonly register: string;
  readonly issue: IssueClass;
  readonly move: (m: EffectBuilder, register: number, pointer: Code) => void;
}

function load(size: number, read = (m: EffectBuilder, at: Code): Code => readBigEndian(m, size, at)): Transfer {
  return { kind: 'load', size, register: 'rt', issue: LOAD, move: (m, t, pointer) => m.setGpr(t, read(m, pointer)) };
}

function loadAlgebraic(size: number, extend: (value: Code) => Code): Transfer {
  return { ...load(size, (m, pointer) => extend(readBigEndian(m, size, pointer))), issue: MICROCODED };
}

function store(size: number, write?: (pointer: Code, value: Code) => Code): Transfer {
  const move: Transfer['move'] = (m, s, pointer) =>
    m.do(write ? write(pointer, m.gpr(s)) : writeBigEndian(m, size, pointer, m.gpr(s)));
  return { kind: 'store', size, register: 'rs', issue: STORE, move };
}

const float = (kind: AccessKind, size: number, move: Transfer['move']): Transfer => ({
  kind,
  size,
  register: 'ft',
  issue: FLOAT_TRANSFER,
  move,
});

const loadDouble = float('load', 8, (m, t, pointer) =>
  m.setFpr(t, f64x2.extract_lane(swapDoubleword(v128.load64_zero(pointer)), 0)),
);

const storeDouble = float('store', 8, (m, s, pointer) =>
  m.do(f64.store(pointer, f64x2.extract_lane(swapDoubleword(f64x2.splat(m.fpr(s))), 0))),
);

// The host's conversions would quieten a signalling NaN, and round where the PowerPC truncates.
const loadSingle = float('load', 4, (m, t, pointer) => {
  const bits = m.let('i32', swapWord(m, i32.load(pointer)));
  const value = m.let('f64', f64.promote_f32(f32.reinterpret_i32(bits)));
  const exactNan = f64.reinterpret_i64(i64.or(i64.shl(i64.extend_i32_s(bits), 29), 0x7ffn << 52n));
  m.setFpr(t, choose('f64', unlikely(f64.ne(value, value)), exactNan, value));
});

const storeSingle = float('store', 4, (m, s, pointer) => {
  const single = m.let('f32', f32.demote_f64(m.fpr(s)));
  const inexact = unlikely(f64.ne(f64.promote_f32(single), m.fpr(s)));
  const bits = choose(
    'i32',
    inexact,
    call(m.environment.float.truncateToSingle, m.fpr(s)),
    i32.reinterpret_f32(single),
  );
  m.do(i32.store(pointer, swapWord(m, bits)));
});

const storeFloatAsWord = float('store', 4, (m, s, pointer) =>
  m.do(writeBigEndian(m, 4, pointer, i64.reinterpret_f64(m.fpr(s)))),
);

function row(
  mnemonic: string,
  encoding: number,
  operands: string,
  address: Addressing,
  transfer: Transfer,
): PpuInstruction {
  return define(mnemonic, encoding, `${transfer.register},${operands}`, transfer.issue, (i, m) =>
    transfer.move(m, i.t, m.memory(transfer.kind, transfer.size, address(i, m))),
  );
}

function withUpdate(
  transfer: Transfer,
  ...[mnemonic, encoding, operands, address]: [string, number, string, Addressing]
): PpuInstruction {
  const plain = row(mnemonic, encoding, operands, address, transfer);
  const semantics: Semantics = (i, m) => {
    plain.semantics(i, m);
    m.setGpr(i.a, ADDRESS);
    m.updatedBase = i.a;
  };
  return { ...plain, issue: updating(transfer.issue), semantics };
}

function indexedRow(mnemonic: string, code: number, transfer: Transfer): PpuInstruction {
  return row(mnemonic, extended(31, code), 'ra0,rb', indexed, transfer);
}

function indexedForms(stem: string, code: number, transfer: Transfer): PpuInstruction[] {
  return [
    indexedRow(`${stem}x`, code, transfer),
    withUpdate(transfer, `${stem}ux`, extended(31, code + 32), 'ra,rb', indexed),
  ];
}

/** The four addressings of the original loads and stores, whose opcodes follow one pattern. */
function forms(stem: string, opcode: number, transfer: Transfer): PpuInstruction[] {
  return [
    row(stem, primary(opcode), 'd(ra)', displaced, transfer),
    withUpdate(transfer, `${stem}u`, primary(opcode + 1), 'd(ra)', displaced),
    ...indexedForms(stem, 23 + 32 * (opcode - 32), transfer),
  ];
}

function doublewordForms(stem: string, opcode: number, code: number, transfer: Transfer): PpuInstruction[] {
  return [
    row(stem, primary(opcode), 'ds(ra)', wordDisplaced, transfer),
    withUpdate(transfer, `${stem}u`, primary(opcode, 1), 'ds(ra)', wordDisplaced),
    ...indexedForms(stem, code, transfer),
  ];
}

function multiple(kind: 'load' | 'store'): Semantics {
  return (i, m) => {
    const count = 32 - i.t;
    m.issue = blocking(MICROCODE_START + count);
    const pointer = m.memory(kind, 4 * count, displaced(i, m));
    for (let word = 0; word < count; word++) {
      if (kind === 'load') m.setGpr(i.t + word, readBigEndian(m, 4, pointer, 4 * word));
      else m.do(writeBigEndian(m, 4, pointer, m.gpr(i.t + word), 4 * word));
    }
  };
}

function loadString({ memory, registers }: Host, address: number, first: number, length: number): void {
  const words = Buffer.alloc(4 * Math.ceil(length / 4));
  words.set(memory.read(address, length));
  for (let at = 0; at < length; at += 4) registers.setGpr((first + at / 4) % 32, words.readUInt32BE(at));
}

function storeString({ memory, registers }: Host, address: number, first: number, length: number): void {
  const byteAt = (_: unknown, at: number): number => registers.gprLow((first + (at >> 2)) % 32) >>> (24 - 8 * (at & 3));
  memory.write(address, Uint8Array.from({ length }, byteAt));
}

function stringForms(stem: string, code: number, move: typeof loadString): PpuInstruction[] {
  return [
    define(`${stem}x`, extended(31, code), 'rt,ra0,rb', MICROCODED, (i, m) =>
      m.onHost(indexed(i, m), (host, address) => move(host, address, i.t, host.registers.xer & 0x7f)),
    ),
    define(`${stem}i`, extended(31, code + 64), 'rt,ra0,nb', MICROCODED, (i, m) =>
      m.onHost(m.plusBase(i.a, 0), (host, address) => move(host, address, i.t, i.b || 32)),
    ),
  ];
}

const ACCESSED_LINE = i32.and(i32.wrap_i64(ADDRESS), -LINE_SIZE);

function loadAndReserve(size: number): Semantics {
  return (i, m) => {
    m.setGpr(i.t, readBigEndian(m, size, m.memory('reserve', size, indexed(i, m))));
    m.do(i32.store(m.stateAt(STATE.reservation), ACCESSED_LINE));
  };
}

function storeConditionally(size: number): Semantics {
  return (i, m) => {
    const pointer = m.memory('conditionalStore', size, indexed(i, m));
    const held = m.let('i32', i32.eq(i32.load(m.stateAt(STATE.reservation)), ACCESSED_LINE));
    m.do(when(held, writeBigEndian(m, size, pointer, m.gpr(i.t))));
    m.do(i32.store(m.stateAt(STATE.reservation), 0));
    m.set(CR, i32.or(i32.shl(held, 1), m.get(SO)));
  };
}

function wholeLine(kind: AccessKind, i: Fields, m: EffectBuilder): Code {
  return m.memory(kind, LINE_SIZE, i64.and(indexed(i, m), -LINE_SIZE));
}

const zeroLine: Semantics = (i, m) => m.do(memoryFill(wholeLine('zero', i, m), 0, LINE_SIZE));

const invalidateInstructions: Semantics = (i, m) =>
  m.onHost(indexed(i, m), (host, address) => {
    host.memory.check(address, 1, READABLE);
    host.recheckCode(alignDown(address, LINE_SIZE));
  });

export const LOADS_AND_STORES: readonly PpuInstruction[] = [
  ...forms('lwz', 32, load(4)),
  ...forms('lbz', 34, load(1)),
  ...forms('stw', 36, store(4)),
  ...forms('stb', 38, store(1)),
  ...forms('lhz', 40, load(2)),
  ...forms('lha', 42, loadAlgebraic(2, i64.extend16_s)),
  ...forms('sth', 44, store(2)),
  ...forms('lfs', 48, loadSingle),
  ...forms('lfd', 50, loadDouble),
  ...forms('stfs', 52, storeSingle),
  ...forms('stfd', 54, storeDouble),
  ...doublewordForms('ld', 58, 21, load(8)),
  ...doublewordForms('std', 62, 149, store(8)),
  row('lwa', primary(58, 2), 'ds(ra)', wordDisplaced, loadAlgebraic(4, i64.extend32_s)),
  ...indexedForms('lwa', 341, loadAlgebraic(4, i64.extend32_s)),
  indexedRow('stfiwx', 983, storeFloatAsWord),

  indexedRow(
    'lhbrx',
    790,
    load(2, (_, pointer) => i64.load16_u(pointer)),
  ),
  indexedRow(
    'lwbrx',
    534,
    load(4, (_, pointer) => i64.load32_u(pointer)),
  ),
  indexedRow(
    'ldbrx',
    532,
    load(8, (_, pointer) => i64.load(pointer)),
  ),
  indexedRow('sthbrx', 918, store(2, i64.store16)),
  indexedRow('stwbrx', 662, store(4, i64.store32)),
  indexedRow('stdbrx', 660, store(8, i64.store)),

  define('lmw', primary(46), 'rt,d(ra)', MICROCODED, multiple('load')),
  define('stmw', primary(47), 'rs,d(ra)', MICROCODED, multiple('store')),
  ...stringForms('lsw', 533, loadString),
  ...stringForms('stsw', 661, storeString),

  define('lwarx', extended(31, 20), 'rt,ra0,rb,eh?', BARRIER, loadAndReserve(4)),
  define('ldarx', extended(31, 84), 'rt,ra0,rb,eh?', BARRIER, loadAndReserve(8)),
  define('stwcx.', extended(31, 150) | 1, 'rs,ra0,rb', BARRIER, storeConditionally(4)),
  define('stdcx.', extended(31, 214) | 1, 'rs,ra0,rb', BARRIER, storeConditionally(8)),

  define('dcbt', extended(31, 278), 'ra0,rb,t?', LOAD, (i, m) => wholeLine('touch', i, m)),
  define('dcbtst', extended(31, 246), 'ra0,rb,t?', LOAD, (i, m) => wholeLine('touchForStore', i, m)),
  define('dcbz', extended(31, 1014), 'ra0,rb', STORE, zeroLine),
  define('dcbzl', extended(31, 1014) | (1 << 21), 'ra0,rb', STORE, zeroLine),
  define('dcbf', extended(31, 86), 'ra0,rb,l?', STORE, (i, m) => wholeLine('flush', i, m)),
  define('dcbst', extended(31, 54), 'ra0,rb', STORE, () => {}),
  define('icbi', extended(31, 982), 'ra0,rb', STORE, invalidateInstructions),
];
