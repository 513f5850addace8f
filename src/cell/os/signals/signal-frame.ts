import { alignDown } from '../../memory/layout.ts';
import type { UserMemory, WordSize } from '../abi/user-memory.ts';
import type { Thread } from '../threads/thread.ts';
import { type SignalInfo, type SignalSet, writeSignalInfo } from './signal-numbers.ts';
import { SA_ONSTACK, type SignalAction } from './signals.ts';
import { restoreContext, saveContext } from './user-context.ts';

/** Linux's `rt_sigframe`, which unwinders know by heart. */

interface FrameLayout {
  /** With room for what the interrupted function keeps below its stack pointer. */
  readonly size: number;
  readonly context: number;
  readonly info: number;
  /** Between the handler's stack pointer and the frame. */
  readonly linkage: number;
  /** How much of `linkage` is still there when the return code makes its call. */
  readonly linkageAtReturn: number;
}

export const FRAME_LAYOUTS: Readonly<Record<WordSize, FrameLayout>> = {
  8: { size: 2400, context: 0, info: 1752, linkage: 128, linkageAtReturn: 0 },
  4: { size: 1536, context: 128, info: 0, linkage: 80, linkageAtReturn: 80 },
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
  private readonly returnAddress: number;

  constructor(user: UserMemory, returnAddress: number) {
    this.user = user;
    this.layout = FRAME_LAYOUTS[user.wordSize];
    this.returnAddress = returnAddress;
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
    registers.lr = BigInt(this.returnAddress);
    registers.fpscr = 0;
    registers.dropReservation();
    core.pc = entry >>> 0;
  }

  /** Undoes `push`, with whatever the handler changed in the context. Gives the signal mask. */
  pop({ core }: Thread): SignalSet {
    return restoreContext(this.user, core.register(1) + this.layout.linkageAtReturn + this.layout.context, core);
  }
}
