import { MemoryFault } from '../../memory/memory.ts';
import { USER_ID } from '../abi/credentials.ts';
import { EAGAIN, EINTR, EINVAL, ENOMEM, EPERM, ESRCH, fail } from '../abi/errno.ts';
import { readTime, TIMESPEC, TIMESPEC64, type TimeFormat } from '../abi/time.ts';
import { alternateStackFields, isOnAlternateStack, SS_DISABLE, STACK_T } from '../signals/signal-frame.ts';
import {
  LAST_SIGNAL,
  readSignalInfo,
  readSignalSet,
  SENT_BY_USERS,
  SI_KERNEL,
  SI_TKILL,
  SI_USER,
  SIGSEGV,
  type SignalInfo,
  signalBit,
  UNBLOCKABLE,
  writeSignalInfo,
  writeSignalSet,
} from '../signals/signal-numbers.ts';
import { restoreContext, saveContext } from '../signals/user-context.ts';
import { type Blocking, PROCESS_ID } from '../threads/thread.ts';
import { type Watch, watchAll } from '../threads/wait-queue.ts';
import { type Call, REGISTERS_SET, type SystemCall } from './call.ts';

const SIG_BLOCK = 0;
const SIG_UNBLOCK = 1;
const SIG_SETMASK = 2;
const MINSIGSTKSZ = 2048;
/** Handler, flags and restorer; the mask follows. */
const SIGACTION = 'ppp';

/** Blocks the set at `address`, if there is one, in place of the thread's own until the call returns. */
export function useTemporaryMask({ kernel, thread, user }: Call, address: number): void {
  if (address === 0) return;
  const mask = readSignalSet(user, address);
  thread.maskToRestore = thread.blockedSignals;
  kernel.signals.setMask(thread, mask);
}

function setAction({ kernel, user }: Call, signal: number, newAddress: number, oldAddress: number): number {
  if (signal < 1 || signal > LAST_SIGNAL || (newAddress !== 0 && UNBLOCKABLE & signalBit(signal))) return -EINVAL;
  const old = kernel.signals.action(signal);
  if (newAddress !== 0) {
    const [handler, flags] = user.get(newAddress, SIGACTION);
    kernel.signals.setAction(signal, {
      handler,
      flags,
      mask: readSignalSet(user, newAddress + user.sizeOf(SIGACTION)),
    });
  }
  if (oldAddress !== 0) {
    user.put(oldAddress, SIGACTION, [old.handler, old.flags]);
    writeSignalSet(user, oldAddress + user.sizeOf(SIGACTION), old.mask);
  }
  return 0;
}

function setMask({ kernel, thread, user }: Call, how: number, newAddress: number, oldAddress: number): number {
  const old = thread.blockedSignals;
  if (newAddress !== 0) {
    const set = readSignalSet(user, newAddress);
    const masks = { [SIG_BLOCK]: old | set, [SIG_UNBLOCK]: old & ~set, [SIG_SETMASK]: set } as Record<number, bigint>;
    kernel.signals.setMask(thread, masks[how] ?? fail(EINVAL));
  }
  writeSignalSet(user, oldAddress, old);
  return 0;
}

function getPending({ kernel, thread, user }: Call, address: number): number {
  writeSignalSet(user, address, kernel.signals.pendingFor(thread) & thread.blockedSignals);
  return 0;
}

function setAlternateStack({ thread, user }: Call, newAddress: number, oldAddress: number): number {
  const old = alternateStackFields(thread);
  if (newAddress !== 0) {
    const [start, flags, size] = user.get(newAddress, STACK_T);
    if (isOnAlternateStack(thread)) return -EPERM;
    if (!(flags & SS_DISABLE) && size < MINSIGSTKSZ) return -ENOMEM;
    thread.alternateStack = flags & SS_DISABLE ? undefined : { start, size };
  }
  user.putIfWanted(oldAddress, STACK_T, old);
  return 0;
}

function fromThisProcess({ user }: Call, signal: number, code: number): SignalInfo {
  return { signal, code, details: user.pack('iu', [PROCESS_ID, USER_ID]) };
}

/** The guest is alone on its machine: no signal of its reaches a process of the host's. */
function send({ kernel }: Call, pid: number, tid: number | undefined, info: SignalInfo): number {
  if (info.signal < 0 || info.signal > LAST_SIGNAL) return -EINVAL;
  if (Math.abs(pid) !== PROCESS_ID && pid !== 0) return -ESRCH;
  const thread = tid === undefined ? undefined : (kernel.scheduler.find(tid) ?? fail(ESRCH));
  if (info.signal !== 0) kernel.signals.send(info, thread);
  return 0;
}

/** A program that waits for the user's signal is not deadlocked. With a timer set, it need not wait on the host. */
function forTheUser({ kernel: { machine, hostWatcher } }: Call): Watch {
  return (wake) => {
    const next = machine.clock.nextWakingAlarm;
    return Number.isFinite(next) ? machine.clock.at(next, wake).cancel : hostWatcher.until(() => false)(wake);
  };
}

function* pause(call: Call, mask = 0): Blocking<number> {
  useTemporaryMask(call, mask);
  yield* call.until(() => undefined, { watch: forTheUser(call) });
  return -EINTR;
}

function waitForSignal(format: TimeFormat): SystemCall[3] {
  return function* (call, setAddress, infoAddress, timeout): Blocking<number> {
    const { kernel, thread, user } = call;
    const wanted = readSignalSet(user, setAddress);
    const deadline = timeout === 0 ? undefined : call.now + readTime(user, timeout, format);
    const outside = deadline === undefined && wanted & SENT_BY_USERS ? [forTheUser(call)] : [];
    const watch = watchAll([kernel.signals.arrivals.watch, ...outside]);
    const info = yield* call.until(() => kernel.signals.take(thread, wanted), { watch, deadline });
    if (!info) return -EAGAIN;
    if (infoAddress !== 0) writeSignalInfo(user, infoAddress, info);
    return info.signal;
  };
}

function returnFromHandler({ kernel, thread }: Call): number {
  try {
    kernel.signals.setMask(thread, kernel.signalFrames.pop(thread));
  } catch (error) {
    if (!(error instanceof MemoryFault)) throw error;
    const cause = `a signal handler returned to a damaged frame: ${error.message}`;
    kernel.signals.force({ signal: SIGSEGV, code: SI_KERNEL, cause }, thread);
  }
  return REGISTERS_SET;
}

/** Behind a 32-bit glibc's getcontext, setcontext and swapcontext. */
function swapContext({ kernel, thread, user }: Call, oldAddress: number, newAddress: number): number {
  const { core } = thread;
  core.registers.setGpr(3, 0);
  core.registers.setSummaryOverflow(false);
  if (oldAddress !== 0) saveContext(user, oldAddress, core, thread.blockedSignals);
  if (newAddress !== 0) {
    const threadPointer = core.register(2);
    kernel.signals.setMask(thread, restoreContext(user, newAddress, core));
    core.registers.setGpr(2, threadPointer);
  }
  return REGISTERS_SET;
}

export const SIGNAL_CALLS: readonly SystemCall[] = [
  [29, 'pause', '', pause],
  [37, 'kill', 'ii', (call, pid, signal) => send(call, pid, undefined, fromThisProcess(call, signal, SI_USER))],
  [172, 'rt_sigreturn', '', returnFromHandler],
  [173, 'rt_sigaction', 'ipp', setAction],
  [174, 'rt_sigprocmask', 'ipp', setMask],
  [175, 'rt_sigpending', 'p', getPending],
  [176, 'rt_sigtimedwait', 'ppp', waitForSignal(TIMESPEC)],
  [
    177,
    'rt_sigqueueinfo',
    'iip',
    (call, pid, signal, info) => send(call, pid, undefined, readSignalInfo(call.user, info, signal)),
  ],
  [178, 'rt_sigsuspend', 'p', pause],
  [185, 'sigaltstack', 'pp', setAlternateStack],
  [208, 'tkill', 'ii', (call, tid, signal) => send(call, PROCESS_ID, tid, fromThisProcess(call, signal, SI_TKILL))],
  [249, 'swapcontext', 'pp', swapContext, 4],
  [250, 'tgkill', 'iii', (call, pid, tid, signal) => send(call, pid, tid, fromThisProcess(call, signal, SI_TKILL))],
  [
    322,
    'rt_tgsigqueueinfo',
    'iiip',
    (call, pid, tid, signal, info) => send(call, pid, tid, readSignalInfo(call.user, info, signal)),
  ],
  [421, 'rt_sigtimedwait_time64', 'ppp', waitForSignal(TIMESPEC64), 4],
];
