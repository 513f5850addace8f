import { MemoryFault } from '../../memory/memory.ts';
import type { Kernel } from '../kernel.ts';
import type { Thread } from '../threads/thread.ts';
import { CRASHES, SIGSEGV, type SignalInfo, signalBit, signalName } from './signal-numbers.ts';
import { DEFAULT_ACTION, SA_NODEFER, SA_RESETHAND, SIG_DFL } from './signals.ts';
import { whereabouts } from './whereabouts.ts';

const KILLED_STATUS = 128;

/** Acts on the signals that a running thread does not block, on its way back to its own code. */
export function deliverSignals(kernel: Kernel, thread: Thread): void {
  const { signals } = kernel;
  for (let info = signals.take(thread); info; info = signals.take(thread)) {
    const { signal } = info;
    if (signals.ignores(signal)) continue;
    const action = signals.action(signal);
    if (action.handler === SIG_DFL) {
      terminate(kernel, thread, info);
      return;
    }
    try {
      kernel.signalFrames.push(thread, info, action, thread.maskToRestore ?? thread.blockedSignals);
    } catch (error) {
      if (!(error instanceof MemoryFault)) throw error;
      const cause = `${causeOf(kernel, thread, info)}, and its handler could not be called: ${error.message}`;
      terminate(kernel, thread, { signal: SIGSEGV, code: 0, cause });
      return;
    }
    thread.maskToRestore = undefined;
    if (action.flags & SA_RESETHAND) signals.setAction(signal, DEFAULT_ACTION);
    signals.setMask(thread, thread.blockedSignals | action.mask | (action.flags & SA_NODEFER ? 0n : signalBit(signal)));
  }
  const mask = thread.maskToRestore;
  if (mask === undefined) return;
  thread.maskToRestore = undefined;
  signals.setMask(thread, mask);
  deliverSignals(kernel, thread);
}

function terminate(kernel: Kernel, thread: Thread, info: SignalInfo): void {
  const status = KILLED_STATUS + info.signal;
  const crashed = CRASHES & signalBit(info.signal);
  kernel.machine.finish(crashed ? { status, failure: causeOf(kernel, thread, info) } : { status });
}

function causeOf(kernel: Kernel, thread: Thread, { signal, cause }: SignalInfo): string {
  return cause ?? `${whereabouts(kernel, thread)}: received ${signalName(signal)}`;
}
