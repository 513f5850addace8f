/**
 * The one address space, in which a guest address is the WebAssembly address:
 *
 *   0 ── PAGE_TABLE ── STATE_START ──────────────── GUEST_START ─────────── GUEST_END ── 4 GiB
 *        a byte a page  registers, caches, local stores   whatever the guest maps
 */

export const PAGE_SHIFT = 12;
export const PAGE_SIZE = 1 << PAGE_SHIFT;
/** The unit of caches and of reservations. */
export const LINE_SIZE = 128;

export const MEMORY_SIZE = 2 ** 32;
/** The flags of the page that holds `address` are the byte at `PAGE_TABLE + (address >>> PAGE_SHIFT)`. */
export const PAGE_TABLE = 0x10_0000;
export const STATE_START = 0x20_0000;
/** PowerPC executables are linked at 0x10000000. */
export const GUEST_START = 0x0f00_0000;
/** The last pages stay unmapped, so that no access that starts in a mapped page runs off the memory. */
export const GUEST_END = 0xffff_0000;

/** The bits of a page's flags. The first three are the guest's own protection, numbered as for mmap. */
export const READABLE = 0x01;
export const WRITABLE = 0x02;
export const EXECUTABLE = 0x04;
export const DEVICE = 0x08;
/** Translations were made from this page, and their owners want to hear of the next write. */
export const WATCHED_CODE = 0x10;
/** A line of this page may be reserved. */
export const RESERVED = 0x20;
/** A load needs nothing but the bytes. */
export const PLAIN_LOAD = 0x40;
/** A store needs nothing but the bytes. */
export const PLAIN_STORE = 0x80;

export function alignDown(value: number, unit: number): number {
  return value - (value % unit);
}

export function alignUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}
