import { constants } from 'node:os';
import type { UserMemory } from '../abi/user-memory.ts';

/** PowerPC numbers its signals as the hosts do. */
export const { SIGALRM, SIGBUS, SIGILL, SIGPIPE, SIGPROF, SIGSEGV, SIGTRAP, SIGVTALRM } = constants.signals;
export const FIRST_REAL_TIME_SIGNAL = 32;
export const LAST_SIGNAL = 64;

/** Values of `si_code`. */
export const SI_USER = 0;
export const SI_KERNEL = 0x80;
export const SI_TIMER = -2;
export const SI_TKILL = -6;

const SIGINFO_SIZE = 128;

/** Bit n - 1 stands for signal n. */
export type SignalSet = bigint;

export interface SignalInfo {
  readonly signal: number;
  readonly code: number;
  /** The union at the end of siginfo_t, as the guest reads it. */
  readonly details?: Uint8Array;
  /** For a fault, what that union holds. */
  readonly faultAddress?: number;
  /** For the user, if this signal ends the program. */
  readonly cause?: string;
}

export function signalBit(signal: number): SignalSet {
  return 1n << BigInt(signal - 1);
}

function setOf(...names: NodeJS.Signals[]): SignalSet {
  return names.reduce((set, name) => set | signalBit(constants.signals[name]), 0n);
}

export const UNBLOCKABLE = setOf('SIGKILL', 'SIGSTOP');
/** With the signals that would stop the program: job control is operf's own. */
export const IGNORED_BY_DEFAULT = setOf(
  'SIGCHLD',
  'SIGCONT',
  'SIGURG',
  'SIGWINCH',
  'SIGSTOP',
  'SIGTSTP',
  'SIGTTIN',
  'SIGTTOU',
);
export const CRASHES = setOf('SIGILL', 'SIGTRAP', 'SIGABRT', 'SIGBUS', 'SIGFPE', 'SIGSEGV', 'SIGSYS');
export const SENT_BY_USERS = setOf('SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM');

export function signalName(signal: number): string {
  return Object.entries(constants.signals).find(([, number]) => number === signal)?.[0] ?? `signal ${signal}`;
}

/** A set is an array of longs, so a 32-bit guest has its low half first. */
export function readSignalSet(user: UserMemory, address: number): SignalSet {
  const [first, second] = user.get(address, 'uu').map(BigInt);
  return (user.wordSize === 8 ? (first << 32n) | second : (second << 32n) | first) & ~UNBLOCKABLE;
}

/** A null `address` declines the result. */
export function writeSignalSet(user: UserMemory, address: number, set: SignalSet): void {
  if (user.wordSize === 8) user.putIfWanted(address, 'q', [set]);
  else user.putIfWanted(address, 'uu', [set, set >> 32n]);
}

export function readSignalInfo(user: UserMemory, address: number, signal: number): SignalInfo {
  const [, , code] = user.get(address, 'iii');
  return { signal, code, details: user.memory.read(address, SIGINFO_SIZE).slice(detailsOffset(user)) };
}

export function writeSignalInfo(user: UserMemory, address: number, info: SignalInfo): void {
  const { signal, code, faultAddress = 0, details = user.pack('p', [faultAddress]) } = info;
  const bytes = new Uint8Array(SIGINFO_SIZE);
  bytes.set(user.pack('iii', [signal, 0, code]));
  bytes.set(details, detailsOffset(user));
  user.memory.write(address, bytes);
}

function detailsOffset(user: UserMemory): number {
  return user.wordSize === 8 ? 16 : 12;
}
