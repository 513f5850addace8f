/**
 * Branches, the condition register, special registers, barriers and system calls.
 * See Book I, "Condition Register Logical Instructions", "System Call Instruction" and "Move To/From System Register
 * Instructions".
 */
import type { Code } from '../../wasm/code.ts';
import { i32, i64 } from '../../wasm/scalar.ts';
import { STATE } from '../state.ts';
import { BARRIER, BRANCH, blocking, COMPARE, MICROCODED, MOVE_TO_BRANCH } from './classes.ts';
import type { EffectBuilder, PpuBranch } from './effect.ts';
import type { Fields } from './fields.ts';
import { define, extended, type PpuInstruction, primary, type Semantics } from './instruction.ts';
import { CA, CR, CTR, LR, OV, SO } from './variables.ts';

const ONE_FIELD = 1 << 20;
const MOVE_FROM_CR = blocking(34);

/** What a conditional branch's BO field asks for. */
interface BranchOptions {
  readonly counter?: 'zero' | 'nonzero';
  /** The value that the condition bit must have. */
  readonly bit?: boolean;
  readonly hint?: boolean;
}

export function branchOptions(bo: number): BranchOptions {
  const testsBit = !(bo & 0x10);
  const counts = !(bo & 0x04);
  const hinted = testsBit !== counts && (bo & (testsBit ? 0x02 : 0x08)) !== 0;
  return {
    counter: counts ? (bo & 0x02 ? 'zero' : 'nonzero') : undefined,
    bit: testsBit ? (bo & 0x08) !== 0 : undefined,
    hint: hinted ? (bo & 1) !== 0 : undefined,
  };
}

function branchCondition(i: Fields, m: EffectBuilder): PpuBranch['condition'] {
  const { counter, bit, hint } = branchOptions(i.t);
  if (counter === undefined && bit === undefined) return undefined;
  if (counter) m.set(CTR, i64.sub(m.get(CTR), 1));
  if (bit !== undefined) m.get(CR + (i.a >> 2));
  return {
    counter: counter && (counter === 'zero' ? i64.eq : i64.ne)(m.narrowed(m.get(CTR)), 0),
    bit: bit === undefined ? undefined : { index: i.a, set: bit },
    hint,
  };
}

function branches(
  mnemonic: string,
  encoding: number,
  operands: string,
  to: (i: Fields, m: EffectBuilder) => PpuBranch['to'],
  absoluteSuffix = '',
): PpuInstruction[] {
  return [false, true].map((links) =>
    define(`${mnemonic}${links ? 'l' : ''}${absoluteSuffix}`, encoding | Number(links), operands, BRANCH, (i, m) => {
      m.branch = { to: to(i, m), links, condition: mnemonic === 'b' ? undefined : branchCondition(i, m) };
      m.signals.push('branches');
    }),
  );
}

function directBranches(mnemonic: string, opcode: number, operands: string, field: 'li' | 'ds'): PpuInstruction[] {
  return [
    ...branches(mnemonic, primary(opcode), operands, (i) => ({ displacement: i[field], absolute: false })),
    ...branches(mnemonic, primary(opcode, 2), operands, (i) => ({ displacement: i[field], absolute: true }), 'a'),
  ];
}

function indirectBranches(mnemonic: string, code: number, register: number): PpuInstruction[] {
  return branches(mnemonic, extended(19, code), 't,ba,bh?', (_, m) => {
    m.get(register);
    m.earlyReads = [register];
    return { register };
  });
}

function conditionLogic(mnemonic: string, code: number, combine: (a: Code, b: Code) => Code): PpuInstruction {
  return define(mnemonic, extended(19, code), 'bt,ba,bb', BRANCH, (i, m) => {
    const bit = (index: number): Code => i32.shr_u(m.get(CR + (index >> 2)), 3 - (index & 3));
    const field = CR + (i.t >> 2);
    const shift = 3 - (i.t & 3);
    const result = i32.shl(i32.and(combine(bit(i.a), bit(i.b)), 1), shift);
    m.set(field, i32.or(i32.and(m.get(field), ~(1 << shift)), result));
  });
}

/** The four-bit fields that an eight-bit mask selects; field 0 is the leftmost. */
export const selectedFields = (mask: number): number[] =>
  [0, 1, 2, 3, 4, 5, 6, 7].filter((field) => mask & (0x80 >> field));

function moveFromCr(m: EffectBuilder, target: number, mask: number): void {
  const parts = selectedFields(mask).map((field) => i32.shl(m.get(CR + field), 28 - 4 * field));
  m.setGpr(target, i64.extend_i32_u(parts.reduce((all, part) => i32.or(all, part), i32.const(0))));
}

const moveToCr: Semantics = (i, m) => {
  for (const field of selectedFields(i.fxm)) m.set(CR + field, i32.and(i32.shr_u(m.gpr32(i.t), 28 - 4 * field), 15));
};

const XER_FLAGS = [CA, OV, SO];

function readXer(m: EffectBuilder): Code {
  const byteCount = i32.load8_u(m.stateAt(STATE.byteCount));
  return XER_FLAGS.reduce((xer, flag, index) => i32.or(xer, i32.shl(m.get(flag), 29 + index)), byteCount);
}

const writeXer: Semantics = (i, m) => {
  for (const [index, flag] of XER_FLAGS.entries()) m.set(flag, i32.and(i32.shr_u(m.gpr32(i.t), 29 + index), 1));
  m.do(i32.store8(m.stateAt(STATE.byteCount), i32.and(m.gpr32(i.t), 0x7f)));
};

const moveXerToCr: Semantics = (i, m) => {
  m.set(CR + i.bf, i32.shr_u(readXer(m), 28));
  for (const flag of XER_FLAGS) m.set(flag, 0);
};

/** The instruction holds the two five-bit halves of a register's number the other way round. */
const special = (code: number, spr: number): number => extended(31, code) | ((spr & 31) << 16) | ((spr >> 5) << 11);
const from = (spr: number): number => special(339, spr);
const to = (spr: number): number => special(467, spr);

function timebase(shift: number): Semantics {
  return (i, m) => {
    const rate = m.environment.model.timebase;
    const ticks = i64.div_u(i64.mul(m.now(), rate.ticks), rate.cycles);
    m.setGpr(i.t, i64.shr_u(ticks, shift));
  };
}

const privileged: Semantics = (_, m) => {
  m.stop = { reason: 'privileged' };
};

/** The architecture keeps the registers that need privilege at numbers with this bit set. */
const unknownSpecialRegister: Semantics = (i, m) => {
  m.stop = { reason: i.spr & 0x10 ? 'privileged' : 'illegal' };
};

const not = (value: Code): Code => i32.xor(value, -1);

export const PPU_CONTROL: readonly PpuInstruction[] = [
  ...directBranches('b', 18, 'li', 'li'),
  ...directBranches('bc', 16, 't,ba,bd', 'ds'),
  ...indirectBranches('bclr', 16, LR),
  ...indirectBranches('bcctr', 528, CTR),
  define('sc', primary(17, 2), 'lev?', BARRIER, (_, m) => {
    m.do(i32.store(m.stateAt(STATE.reservation), 0));
    m.stop = { reason: 'syscall' };
  }),

  conditionLogic('crand', 257, i32.and),
  conditionLogic('crandc', 129, (a, b) => i32.and(a, not(b))),
  conditionLogic('cror', 449, i32.or),
  conditionLogic('crorc', 417, (a, b) => i32.or(a, not(b))),
  conditionLogic('crxor', 193, i32.xor),
  conditionLogic('crnand', 225, (a, b) => not(i32.and(a, b))),
  conditionLogic('crnor', 33, (a, b) => not(i32.or(a, b))),
  conditionLogic('creqv', 289, (a, b) => not(i32.xor(a, b))),
  define('mcrf', extended(19, 0), 'bf,bfa', BRANCH, (i, m) => m.set(CR + i.bf, m.get(CR + i.bfa))),
  define('mcrxr', extended(31, 512), 'bf', MICROCODED, moveXerToCr),
  define('mfcr', extended(31, 19), 'rt', MOVE_FROM_CR, (i, m) => moveFromCr(m, i.t, 0xff)),
  define('mfocrf', extended(31, 19) | ONE_FIELD, 'rt,fxm', MOVE_FROM_CR, (i, m) => moveFromCr(m, i.t, i.fxm)),
  define('mtcrf', extended(31, 144), 'fxm,rs', COMPARE, moveToCr),
  define('mtocrf', extended(31, 144) | ONE_FIELD, 'fxm,rs', COMPARE, moveToCr),

  define('mflr', from(8), 'rt', BRANCH, (i, m) => m.setGpr(i.t, m.get(LR))),
  define('mfctr', from(9), 'rt', BRANCH, (i, m) => m.setGpr(i.t, m.get(CTR))),
  define('mtlr', to(8), 'rs', MOVE_TO_BRANCH, (i, m) => m.set(LR, m.gpr(i.t))),
  define('mtctr', to(9), 'rs', MOVE_TO_BRANCH, (i, m) => m.set(CTR, m.gpr(i.t))),
  define('mfxer', from(1), 'rt', MICROCODED, (i, m) => m.setGpr(i.t, i64.extend_i32_u(readXer(m)))),
  define('mtxer', to(1), 'rs', MICROCODED, writeXer),
  define('mfvrsave', from(256), 'rt', MICROCODED, (i, m) => m.setGpr(i.t, i64.load32_u(m.stateAt(STATE.vrsave)))),
  define('mtvrsave', to(256), 'rs', MICROCODED, (i, m) => m.do(i64.store32(m.stateAt(STATE.vrsave), m.gpr(i.t)))),
  define('mftb', from(268), 'rt', BARRIER, timebase(0)),
  define('mftbu', from(269), 'rt', BARRIER, timebase(32)),
  define('mftb', special(371, 268), 'rt', BARRIER, timebase(0)),
  define('mftbu', special(371, 269), 'rt', BARRIER, timebase(32)),
  // Privileged, but Linux emulates it.
  define('mfpvr', from(287), 'rt', MICROCODED, (i, m) => m.setGpr(i.t, m.environment.model.processorVersion)),
  define('mfspr', from(0), 'rt,spr', BARRIER, unknownSpecialRegister),
  define('mtspr', to(0), 'spr,rs', BARRIER, unknownSpecialRegister),
  define('mfmsr', extended(31, 83), 'rt', BARRIER, privileged),
  define('mtmsr', extended(31, 146), 'rs', BARRIER, privileged),
  define('mtmsrd', extended(31, 178), 'rs', BARRIER, privileged),
  define('rfid', extended(19, 18), '', BARRIER, privileged),

  define('sync', extended(31, 598), 'l?', BARRIER, (i, m) => {
    if (i.t !== 1) m.signals.push('syncs');
  }),
  define('eieio', extended(31, 854), '', BARRIER, (_, m) => m.signals.push('eieios')),
  define('isync', extended(19, 150), '', BARRIER, () => {}),
];
