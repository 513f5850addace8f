import { alignDown, EXECUTABLE, PAGE_SIZE, READABLE, WRITABLE } from '../../memory/layout.ts';
import type { UserMemory, WordSize } from '../abi/user-memory.ts';
import type { AddressSpace } from '../address-space.ts';
import type { Thread } from '../threads/thread.ts';
import { type SignalInfo, type SignalSet, writeSignalInfo } from './signal-numbers.ts';
import { SA_ONSTACK, type SignalAction } from './signals.ts';
import { restoreContext, saveContext } from './user-context.ts';

/** Linux's `rt_sigframe`, and the code that handlers return through. libgcc's unwinder knows both by heart. */

interface FrameLayout {
  /** With room for what the interrupted function keeps below its stack pointer. */
  readonly size: number;
  readonly context: number;
  readonly info: number;
  /** Between the handler's stack pointer and the frame. */
  readonly linkage: number;
  /** How much of `linkage` is still there when the trampoline makes its call. */
  readonly linkageAtReturn: number;
  readonly trampoline: readonly number[];
}

const ADDI_R1_128 = 0x3821_0080;
const LI_R0_RT_SIGRETURN = 0x3800_00ac;
const SC = 0x4400_0002;
/** At this distance from a 64-bit trampoline, it tells libgcc that the frame is on the stack, not around the code. */
const OFF_STACK_MARK = { offset: 32, value: -21 * 8 };

const LAYOUTS: Readonly<Record<WordSize, FrameLayout>> = {
  8: {
    size: 2400,
    context: 0,
    info: 1752,
    linkage: 128,
    linkageAtReturn: 0,
    trampoline: [ADDI_R1_128, LI_R0_RT_SIGRETURN, SC],
  },
  4: { size: 1536, context: 128, info: 0, linkage: 80, linkageAtReturn: 80, trampoline: [LI_R0_RT_SIGRETURN, SC] },
};

const SS_ONSTACK = 1;
export const SS_DISABLE = 2;
export const STACK_T = 'pip';

export function isOnAlternateStack({ alternateStack, core }: Thread): boolean {
  const depth = core.register(1) - (alternateStack?.start ?? 0);
  return depth > 0 && depth <= (alternateStack?.size ?? 0);
}

/** The fields of a STACK_T. */
export function alternateStackFields(thread: Thread): number[] {
  const stack = thread.alternateStack;
  return stack ? [stack.start, isOnAlternateStack(thread) ? SS_ONSTACK : 0, stack.size] : [0, SS_DISABLE, 0];
}

export class SignalFrames {
  private readonly user: UserMemory;
  private readonly layout: FrameLayout;
  private readonly trampoline: number;

  constructor(user: UserMemory, space: AddressSpace) {
    this.user = user;
    this.layout = LAYOUTS[user.wordSize];
    const page = space.findRoom(PAGE_SIZE);
    // Unwinders look at the instruction before a return address.
    this.trampoline = page + 16;
    space.map(page, PAGE_SIZE, WRITABLE, { label: '[sigreturn]' });
    user.put(this.trampoline, 'u'.repeat(this.layout.trampoline.length), this.layout.trampoline);
    user.put(this.trampoline + OFF_STACK_MARK.offset, 'q', [OFF_STACK_MARK.value]);
    space.protect(page, PAGE_SIZE, READABLE | EXECUTABLE);
  }

  /** Sets `thread` off into the handler. Throws MemoryFault, leaving the registers alone, if the stack has no room. */
  push(thread: Thread, info: SignalInfo, action: SignalAction, maskOnReturn: SignalSet): void {
    const { user, layout } = this;
    const { core, alternateStack } = thread;
    const switching = alternateStack && action.flags & SA_ONSTACK && !isOnAlternateStack(thread);
    const top = switching ? alternateStack.start + alternateStack.size : core.register(1);
    const frame = alignDown(top - layout.size, 16);
    const context = frame + layout.context;
    const stackPointer = frame - layout.linkage;
    const [entry, toc] = user.wordSize === 8 ? user.get(action.handler, 'pp') : [action.handler, core.register(2)];
    user.put(stackPointer, 'p', [core.register(1)]);
    user.put(context, `pp${STACK_T}`, [0, 0, ...alternateStackFields(thread)]);
    saveContext(user, context, core, maskOnReturn, info.faultAddress);
    writeSignalInfo(user, frame + layout.info, info);

    const { registers } = core;
    for (const [index, value] of [stackPointer, toc, info.signal, frame + layout.info, context, frame].entries()) {
      registers.setGpr(1 + index, value);
    }
    registers.lr = BigInt(this.trampoline);
    registers.fpscr = 0;
    registers.dropReservation();
    core.pc = entry >>> 0;
  }

  /** Undoes `push`, with whatever the handler changed in the context. Gives the signal mask. */
  pop({ core }: Thread): SignalSet {
    return restoreContext(this.user, core.register(1) + this.layout.linkageAtReturn + this.layout.context, core);
  }
}
