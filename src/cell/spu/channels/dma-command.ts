/**
 * What an MFC command means, and whether it is allowed. The opcodes are those of GCC's spu_mfcio.h.
 * The commands are in section 7 of the CBEA, which in this folder is IBM's Cell Broadband Engine Architecture.
 */
import { hex } from '../../../base/address.ts';
import type { SpuExit } from '../../core.ts';
import { MemoryFault } from '../../memory/memory.ts';

export interface Transfer {
  readonly localAddress: number;
  /** Above 2^53 it is rounded, which is harmless only because there is no memory there. */
  readonly effectiveAddress: number;
  /** For a list, the list's own size. */
  readonly size: number;
}

export interface DmaRequest extends Transfer {
  readonly tag: number;
  /** The opcode is in the low 16 bits; the class ids above it are ignored. */
  readonly command: number;
  /** What a list command takes the address's halves for: its place in local store, and its elements' high half. */
  readonly list?: { readonly address: number; readonly high: number };
}

export interface DmaKind {
  /** `touch` is a cache hint, and `zero` clears memory. */
  readonly action: 'get' | 'put' | 'zero' | 'touch' | 'none';
  /** Earlier commands that it waits for: those of its tag, or all. */
  readonly waitsFor?: 'tag' | 'all';
  /** Later commands that wait for it. */
  readonly holds?: 'tag' | 'all';
  readonly list?: boolean;
  /** It always moves one whole line. */
  readonly line?: boolean;
}

export const OPCODE = {
  put: 0x20,
  putResult: 0x30,
  get: 0x40,
  signal: 0xa0,
  putlluc: 0xb0,
  putllc: 0xb4,
  getllar: 0xd0,
};
const LIST = 4;
const ORDERINGS: readonly Partial<DmaKind>[] = [{}, { waitsFor: 'tag', holds: 'tag' }, { waitsFor: 'tag' }];
const LARGEST_TRANSFER = 16_384;

/** The plain, barrier and fenced forms. */
const family = (opcode: number, kind: DmaKind): [number, DmaKind][] =>
  ORDERINGS.map((ordering, index) => [opcode + index, { ...kind, ...ordering }]);

/** The commands that go through a queue. */
export const DMA_KINDS: ReadonlyMap<number, DmaKind> = new Map([
  ...[OPCODE.put, OPCODE.putResult, OPCODE.get].flatMap((opcode) => {
    const action = opcode === OPCODE.get ? 'get' : 'put';
    return [...family(opcode, { action }), ...family(opcode + LIST, { action, list: true })];
  }),
  ...family(OPCODE.signal, { action: 'put' }),
  ...[0x80, 0x81, 0x8d, 0x8f].map((opcode): [number, DmaKind] => [opcode, { action: 'touch' }]),
  [0x89, { action: 'zero' }],
  [0xb8, { action: 'put', waitsFor: 'tag', line: true }],
  [0xc0, { action: 'none', waitsFor: 'all', holds: 'all' }],
  [0xc8, { action: 'none', waitsFor: 'tag', holds: 'tag' }],
  [0xcc, { action: 'none', waitsFor: 'tag', holds: 'tag' }],
]);

export type Fault = Extract<SpuExit, { kind: 'fault' }>;

export function commandFault(cause: string): Fault {
  return { kind: 'fault', fault: 'dmaCommand', cause };
}

function alignmentFault(cause: string): Fault {
  return { kind: 'fault', fault: 'dmaAlignment', cause };
}

/** Turns a MemoryFault into the fault of a transfer. Anything else is thrown again. */
export function storageFault(error: unknown): Fault {
  if (!(error instanceof MemoryFault)) throw error;
  const { address, writing, message } = error;
  return { kind: 'fault', fault: 'dmaStorage', cause: `DMA ${message}`, address, writing };
}

export function checkTransfer({ localAddress, effectiveAddress, size }: Transfer): Fault | undefined {
  if (size > LARGEST_TRANSFER) return alignmentFault(`DMA of ${size} bytes; one transfer moves at most 16384`);
  if (size % 16 !== 0 && ![1, 2, 4, 8].includes(size)) {
    return alignmentFault(`DMA of ${size} bytes; the size must be 1, 2, 4, 8 or a multiple of 16`);
  }
  const unit = Math.min(size, 16);
  if (size === 0 || (localAddress % unit === 0 && localAddress % 16 === effectiveAddress % 16)) return undefined;
  return alignmentFault(
    `DMA of ${size} bytes between local address 0x${hex(localAddress)} and effective address ` +
      `0x${hex(effectiveAddress)}; both must be multiples of ${unit}${unit < 16 ? ' and agree in their low 4 bits' : ''}`,
  );
}

export function checkRequest(request: DmaRequest, kind: DmaKind): Fault | undefined {
  const { tag, size, list, command } = request;
  if (tag > 31) return commandFault(`DMA with tag ${tag}; tags go from 0 to 31`);
  if (kind.list && list) {
    if (size <= LARGEST_TRANSFER && size % 8 === 0 && list.address % 8 === 0) return undefined;
    const where = `DMA list of ${size} bytes at 0x${hex(list.address)}`;
    return alignmentFault(`${where}; both must be multiples of 8, and a list has at most 2048 elements`);
  }
  if ((command & 0xfffc) === OPCODE.signal && size !== 4)
    return alignmentFault(`sndsig of ${size} bytes; a signal has 4`);
  return (kind.action === 'get' || kind.action === 'put') && !kind.line ? checkTransfer(request) : undefined;
}
