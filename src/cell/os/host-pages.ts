import { alignDown, alignUp, PAGE_SIZE } from '../memory/layout.ts';
import type { Memory } from '../memory/memory.ts';
import { ENODEV, fail } from './abi/errno.ts';
import { hostCall } from './host-calls.ts';

/** Changes what lies behind pages of the WebAssembly memory, which is ordinary host memory at a fixed address. */

const HOST_PAGE_SIZE = hostCall('getpagesize');
const READ_AND_WRITE = 3;
const MAP_SHARED = 0x01;
const MAP_PRIVATE = 0x02;
const MAP_FIXED = 0x10;
const MAP_ANONYMOUS = 0x20;
const MAP_NORESERVE = 0x4000;

export const canShareFiles = HOST_PAGE_SIZE === PAGE_SIZE;

/** Zeroes a range and gives its pages back, without touching those that were never used. */
export function discardPages(memory: Memory, start: number, end: number): void {
  const first = alignUp(start, HOST_PAGE_SIZE);
  const last = alignDown(end, HOST_PAGE_SIZE);
  const flags = MAP_PRIVATE | MAP_FIXED | MAP_ANONYMOUS | MAP_NORESERVE;
  if (first < last && remap(memory, first, last, flags, -1, 0) >= 0) {
    memory.bytes.fill(0, start, first).fill(0, last, end);
  } else memory.bytes.fill(0, start, end);
}

/** Makes a range the file's own pages. Those of a read-only file follow the file for as long as nobody writes. */
export function shareFilePages(
  memory: Memory,
  range: { readonly start: number; readonly end: number },
  file: { readonly descriptor: number; readonly offset: number; readonly writable: boolean },
): void {
  if (!canShareFiles) fail(ENODEV);
  const flags = MAP_FIXED | (file.writable ? MAP_SHARED : MAP_PRIVATE);
  const result = remap(memory, range.start, range.end, flags, file.descriptor, file.offset);
  if (result < 0) fail(-result);
}

function remap(memory: Memory, start: number, end: number, flags: number, descriptor: number, offset: number): number {
  return hostCall('mmap', memory.bytes.subarray(start, end), end - start, READ_AND_WRITE, flags, descriptor, offset);
}
