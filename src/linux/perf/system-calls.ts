import { getSystemErrorName } from 'node:util';
import koffi from 'koffi';
import { UserError } from '../../base/user-error.ts';
import { PERF_FLAG_FD_CLOEXEC } from './abi.ts';
import { encodeAttributes, type PerfAttributes } from './attributes.ts';

const SYS_PERF_EVENT_OPEN: Partial<Record<NodeJS.Architecture, number>> = {
  x64: 298,
  arm64: 241,
  riscv64: 241,
  loong64: 241,
};
const SYS_PIDFD_OPEN = 434;
const [PROT_READ_WRITE, MAP_SHARED] = [3, 1];
const POLLIN = 1;

/** A failed system call. `code` is the errno's name. */
export class SystemCallError extends Error {
  readonly call: string;
  readonly code: string;

  constructor(call: string) {
    const code = getSystemErrorName(-koffi.errno());
    super(`${call} failed with ${code}`);
    this.call = call;
    this.code = code;
  }
}

type Argument = number | bigint | Uint8Array | Int32Array;
type Call<Result = number> = (...args: Argument[]) => Result;

const libc = koffi.load(null);
const openEventCall: Call = libc.func('int syscall(long, void *, long, long, long, unsigned long)');
const openProcessCall: Call = libc.func('int syscall(long, long, long)');
const ioctlWithValue: Call = libc.func('int ioctl(int, unsigned long, long)');
const ioctlWithBuffer: Call = libc.func('int ioctl(int, unsigned long, void *)');
const mmapCall: Call<number | bigint> = libc.func('intptr_t mmap(intptr_t, size_t, int, int, int, long)');
const munmapCall: Call = libc.func('int munmap(intptr_t, size_t)');
const pollCall: Call = libc.func('int poll(void *, unsigned long, int)');

export const HOST_PAGE_SIZE: number = libc.func('int getpagesize()')();

/** `thread` 0 is this one and -1 is any; `cpu` -1 is any. */
export function perfEventOpen(attributes: PerfAttributes, thread: number, cpu: number): number {
  const number = SYS_PERF_EVENT_OPEN[process.arch];
  if (number === undefined) {
    throw new UserError(`native programs cannot be profiled on ${process.arch}; use an x86-64 or AArch64 machine`);
  }
  const descriptor = openEventCall(number, encodeAttributes(attributes), thread, cpu, -1, PERF_FLAG_FD_CLOEXEC);
  if (descriptor < 0) throw new SystemCallError('perf_event_open');
  return descriptor;
}

export function ioctl(descriptor: number, request: number, argument: number | Uint8Array = 0): void {
  const call = typeof argument === 'number' ? ioctlWithValue : ioctlWithBuffer;
  if (call(descriptor, request, argument) < 0) throw new SystemCallError('ioctl');
}

export interface SharedMapping {
  readonly address: bigint;
  readonly memory: ArrayBuffer;
  /** Nothing may touch `memory` afterwards. */
  unmap(): void;
}

export function mapShared(descriptor: number, length: number): SharedMapping {
  const address = mmapCall(0, length, PROT_READ_WRITE, MAP_SHARED, descriptor, 0);
  if (Number(address) === -1) throw new SystemCallError('mmap');
  return mappingAt(BigInt(address), length);
}

/** What `mapShared` has mapped, on this thread or another. */
export function mappingAt(address: bigint, length: number): SharedMapping {
  return { address, memory: koffi.view(address, length), unmap: () => munmapCall(address, length) };
}

/** A descriptor that becomes readable when the process ends, where the kernel offers one. */
export function openProcess(pid: number): number | undefined {
  const descriptor = openProcessCall(SYS_PIDFD_OPEN, pid, 0);
  return descriptor < 0 ? undefined : descriptor;
}

/** Makes a function that sleeps until one of the descriptors is readable, a signal comes, or the time is up. */
export function waiterFor(descriptors: readonly number[]): (milliseconds: number) => void {
  const pollDescriptors = Int32Array.from(descriptors.flatMap((descriptor) => [descriptor, POLLIN]));
  return (milliseconds) => pollCall(pollDescriptors, descriptors.length, milliseconds);
}
