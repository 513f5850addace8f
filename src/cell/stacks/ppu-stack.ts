import type { RuntimeAddress } from '../../base/address.ts';
import type { PpuCore } from '../core.ts';
import type { Guest } from '../system.ts';
import { type CallChain, DEEPEST_STACK, transferSince } from './call-chain.ts';
import { type Code, type Effect, hasFrame, returnAddressHolder } from './flow.ts';

const STACK_POINTER = 1;
const LINK = 32;

/** Positions in the kernel's `pt_regs`, after the 32 general registers. */
const SAVED_PC = 32;
const SAVED_LINK = 36;
const SYSTEM_CALL = 0x4400_0002;
const LOAD_R0 = 0x3800_0000;
const SIGRETURN = 119;
const RT_SIGRETURN = 172;

const ABIS = {
  4: { linkSlot: 4, registersAt: { [SIGRETURN]: 64 + 28, [RT_SIGRETURN]: 80 + 128 + 48 } },
  8: { linkSlot: 16, registersAt: { [SIGRETURN]: 128 + 224, [RT_SIGRETURN]: 128 + 224 } },
} as const;

/** Follows the PowerPC back chain through a guest's memory, and through the frames of its signal handlers. */
export class PpuStackWalker {
  private readonly guest: Pick<Guest, 'bytesAt'>;
  private readonly wordSize: 4 | 8;

  constructor(guest: Pick<Guest, 'bytesAt'>, wordSize: 4 | 8) {
    this.guest = guest;
    this.wordSize = wordSize;
  }

  callChain(core: PpuCore, sampledPc: RuntimeAddress): CallChain<RuntimeAddress> {
    const code = this.code((index) => (index === LINK ? core.linkRegister : core.register(index)));
    const transfer = transferSince(code, sampledPc, core);
    const calls: RuntimeAddress[] = [];
    if (transfer === 'return' && this.signalContextOffset(core.pc) === undefined) calls.push(core.pc - 4);
    const whole = this.walk(code, core.pc, calls);
    if (transfer === 'call') calls.shift();
    return { calls, whole };
  }

  private walk(code: Code, pc: RuntimeAddress, calls: RuntimeAddress[]): boolean {
    const { linkSlot } = ABIS[this.wordSize];
    const stackPointer = code.register(STACK_POINTER);
    const context = this.signalContextOffset(pc);
    if (context !== undefined) return this.walkInterrupted(stackPointer + context, calls);

    const framed = hasFrame(code, pc);
    let frame = framed ? this.pointerAt(stackPointer) : stackPointer;
    if (framed === undefined || frame === undefined) return false;
    let holder = returnAddressHolder(code, pc, frame + linkSlot - stackPointer);
    while (frame !== 0) {
      if (holder === undefined || calls.length >= DEEPEST_STACK) return false;
      const returnAddress = holder === 'saved' ? this.pointerAt(frame + linkSlot) : code.register(holder);
      // The start-up code leaves 0 as its own return address.
      if (returnAddress === 0) return true;
      if (returnAddress === undefined) return false;
      const signalContext = this.signalContextOffset(returnAddress);
      if (signalContext !== undefined) return this.walkInterrupted(frame + signalContext, calls);
      const outer = this.pointerAt(frame);
      if (code.effectAt(returnAddress - 4)?.kind !== 'call') return outer === 0;
      calls.push(returnAddress - 4);
      if (outer === undefined || (outer !== 0 && outer <= frame)) return false;
      frame = outer;
      holder = 'saved';
    }
    return true;
  }

  private walkInterrupted(registersPointer: RuntimeAddress, calls: RuntimeAddress[]): boolean {
    const registers = this.pointerAt(registersPointer);
    if (!registers || calls.length >= DEEPEST_STACK) return false;
    const saved = (index: number): number => this.pointerAt(registers + index * this.wordSize) ?? 0;
    const pc = saved(SAVED_PC);
    calls.push(pc);
    return this.walk(
      this.code((index) => saved(index === LINK ? SAVED_LINK : index)),
      pc,
      calls,
    );
  }

  /** If `address` is where a signal handler returns to: how far above the stack pointer the saved registers' address is. */
  private signalContextOffset(address: RuntimeAddress): number | undefined {
    for (const load of [address, address + 4]) {
      const number = (this.wordAt(load) ?? 0) - LOAD_R0;
      if ((number === SIGRETURN || number === RT_SIGRETURN) && this.wordAt(load + 4) === SYSTEM_CALL) {
        return ABIS[this.wordSize].registersAt[number];
      }
    }
    return undefined;
  }

  private code(register: (index: number) => number): Code {
    return { linkRegister: LINK, register, effectAt: (address) => decode(this.wordAt(address) ?? 0, address) };
  }

  /** Guest addresses fit in the low word. */
  private pointerAt(address: RuntimeAddress): number | undefined {
    return this.wordAt(address + this.wordSize - 4);
  }

  private wordAt(address: RuntimeAddress): number | undefined {
    const bytes = this.guest.bytesAt(address, 4);
    return bytes && ((bytes[0] << 24) | (bytes[1] << 16) | (bytes[2] << 8) | bytes[3]) >>> 0;
  }
}

const LINK_REGISTER_NUMBER = 8;

function decode(word: number, address: RuntimeAddress): Effect | undefined {
  const first = (word >>> 21) & 31;
  const second = (word >>> 16) & 31;
  const third = (word >>> 11) & 31;
  const displacement = (word << 16) >> 16;
  const links = (word & 1) === 1;
  const conditional = (first & 0x14) !== 0x14;
  const origin = word & 2 ? 0 : address;
  const load = (): Effect => (first === STACK_POINTER ? { kind: 'pop' } : { kind: 'load', to: first });
  const store = (offset: number): Effect | undefined =>
    second === STACK_POINTER ? { kind: 'store', from: first, stackOffset: offset } : undefined;
  // A prologue stores the stack pointer itself as the chain; alloca stores a copy of the chain.
  const storeAndUpdate = (offset: number): Effect | undefined => {
    if (second !== STACK_POINTER) return undefined;
    return first === STACK_POINTER ? { kind: 'push', size: -offset } : { kind: 'grow' };
  };
  const branch = (target: RuntimeAddress, isConditional: boolean): Effect => {
    if (!links) return { kind: 'jump', conditional: isConditional, target };
    // Position-independent code links to the next instruction to learn its own address.
    return target === address + 4 ? { kind: 'load', to: LINK } : { kind: 'call' };
  };

  switch (word >>> 26) {
    case 0:
      return { kind: 'invalid' };
    case 14: // addi
      return first === STACK_POINTER ? { kind: 'pop' } : undefined;
    case 16: // bc
      return branch(origin + (displacement & ~3), conditional);
    case 18: // b
      return branch(origin + (((word << 6) >> 6) & ~3), false);
    case 32: // lwz
      return load();
    case 36: // stw
      return store(displacement);
    case 37: // stwu
      return storeAndUpdate(displacement);
    case 58: // ld
      return load();
    case 62: // std, stdu
      return links ? storeAndUpdate(displacement & ~3) : store(displacement);
  }
  switch ((word >>> 26) * 1024 + ((word >>> 1) & 1023)) {
    case 19 * 1024 + 16: // bclr
      return links ? { kind: 'call' } : { kind: 'return', conditional };
    case 19 * 1024 + 528: // bcctr
      return links ? { kind: 'call' } : { kind: 'indirect', conditional };
    case 31 * 1024 + 181: // stdux
    case 31 * 1024 + 183: // stwux
      return storeAndUpdate(Number.NaN);
    case 31 * 1024 + 339: // mfspr
      return second === LINK_REGISTER_NUMBER && third === 0 ? { kind: 'move', to: first, from: LINK } : undefined;
    case 31 * 1024 + 467: // mtspr
      return second === LINK_REGISTER_NUMBER && third === 0 ? { kind: 'move', to: LINK, from: first } : undefined;
    case 31 * 1024 + 444: // or
      if (first !== third || first === second) return undefined;
      return second === STACK_POINTER ? { kind: 'pop' } : { kind: 'move', to: second, from: first };
    default:
      return undefined;
  }
}
