import type { PpuStop } from '../ppu/stop.ts';
import { EINTR, ERESTARTSYS } from './abi/errno.ts';
import type { Kernel } from './kernel.ts';
import { deliverSignals } from './signals/delivery.ts';
import { signalForFault } from './signals/faults.ts';
import { SA_RESTART } from './signals/signals.ts';
import { whereabouts } from './signals/whereabouts.ts';
import { REGISTERS_SET } from './syscalls/call.ts';
import { PPU_CALLS } from './syscalls/families.ts';
import { SystemCallTable } from './syscalls/table.ts';
import type { Blocking, Thread } from './threads/thread.ts';

/** What every system call takes of its hardware thread, whatever it does. An estimate. */
const SYSTEM_CALL_CYCLES = 1500;
const FIRST_ARGUMENT = 3;
const INSTRUCTION_SIZE = 4;

/** A thread's way into the kernel and out again. */
export class Traps {
  private readonly kernel: Kernel;
  private readonly table: SystemCallTable;

  constructor(kernel: Kernel) {
    this.kernel = kernel;
    this.table = new SystemCallTable(kernel, kernel.user, PPU_CALLS);
  }

  enter(thread: Thread, stop?: PpuStop): void {
    const { kernel } = this;
    if (stop?.kind === 'syscall') this.beginSystemCall(thread);
    else if (stop) {
      kernel.signals.force(signalForFault(kernel.space, thread, stop, whereabouts(kernel, thread)), thread);
      thread.core.cycle += SYSTEM_CALL_CYCLES;
    }
    if (thread.kernelWork?.next().done) thread.kernelWork = undefined;
    if (!thread.kernelWork && thread.state !== 'exited') deliverSignals(kernel, thread);
  }

  private beginSystemCall(thread: Thread): void {
    const { core } = thread;
    core.cycle += SYSTEM_CALL_CYCLES;
    const result = this.table.invoke(thread, core.register(0), {
      low: (index) => core.register(FIRST_ARGUMENT + index),
      whole: (index) => core.registers.gprNumber(FIRST_ARGUMENT + index),
    });
    if (typeof result === 'number') this.endSystemCall(thread, result);
    else thread.kernelWork = this.endLater(thread, result);
  }

  private *endLater(thread: Thread, work: Blocking<number>): Blocking<void> {
    this.endSystemCall(thread, yield* work);
  }

  /** The arguments stay in their registers until now, so going back to the `sc` is all that a restart takes. */
  private endSystemCall(thread: Thread, result: number): void {
    const { core } = thread;
    const { signals } = this.kernel;
    if (result === REGISTERS_SET) return;
    if (result === -ERESTARTSYS) {
      const next = signals.peek(thread);
      if (!next || signals.action(next.signal).flags & SA_RESTART) {
        core.pc -= INSTRUCTION_SIZE;
        return;
      }
    }
    core.registers.setGpr(FIRST_ARGUMENT, result === -ERESTARTSYS ? EINTR : Math.abs(result));
    core.registers.setSummaryOverflow(result < 0);
  }
}
