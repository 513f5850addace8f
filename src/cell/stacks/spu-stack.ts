import type { FileOffset } from '../../base/address.ts';
import type { SpuCore } from '../core.ts';
import type { SpuImage } from '../images/spu-image.ts';
import { type CallChain, DEEPEST_STACK, transferSince } from './call-chain.ts';
import { type Code, type Effect, hasFrame, returnAddressHolder } from './flow.ts';

const LINK = 0;
const STACK_POINTER = 1;
/** A function saves its return address this far into its caller's frame. */
const LINK_SLOT = 16;
const ADDRESS_MASK = 0x3_fffc;

/** The calls that led to `sampledPc`, as offsets in `image`. */
export function spuCallChain(core: SpuCore, image: SpuImage, sampledPc: number): CallChain<FileOffset> {
  const { localStore } = core;
  const view = new DataView(localStore.buffer, localStore.byteOffset, localStore.length);
  const wordAt = (address: number): number => view.getUint32(address & ADDRESS_MASK);
  const code: Code = {
    linkRegister: LINK,
    register: (index) => core.register(index),
    // The word after the stop of a library call is data.
    effectAt: (address) => (wordAt(address - 4) >>> 8 === 0x21 ? undefined : decode(wordAt(address), address)),
  };

  /** The overlay manager keeps the caller's overlay and the real return address in words 1 and 2 of the link. */
  const callBefore = ([first, overlay, second]: readonly number[]): FileOffset => {
    const isManaged = first === image.overlayReturn;
    const address = ((isManaged ? second : first) - 4) & ADDRESS_MASK;
    const inOverlay = isManaged && image.isInOverlay(address, overlay);
    return image.offsetOf(address, inOverlay ? overlay : image.overlayAt(address, localStore));
  };

  const calls: FileOffset[] = [];
  const transfer = transferSince(code, sampledPc, core);

  // A return to the overlay manager has not used up the link, so the search below still finds that call.
  if (transfer === 'return' && core.pc !== image.overlayReturn) calls.push(callBefore([core.pc]));

  const stackPointer = core.register(STACK_POINTER);
  const framed = hasFrame(code, core.pc);
  if (framed === undefined) return { calls, whole: false };
  let frame = framed ? wordAt(stackPointer) : stackPointer;
  let holder = returnAddressHolder(code, core.pc, frame + LINK_SLOT - stackPointer);
  // The start-up code's frame leads to an empty one, whose own chain is 0.
  while (holder !== undefined && calls.length < DEEPEST_STACK) {
    const outer = frame === 0 ? 0 : wordAt(frame);
    if (outer === 0) break;
    const saved = [0, 4, 8].map((offset) => wordAt(frame + LINK_SLOT + offset));
    calls.push(callBefore(holder === 'saved' ? saved : core.registerWords(holder)));
    holder = outer > frame && outer <= ADDRESS_MASK ? 'saved' : undefined;
    frame = outer;
  }
  if (transfer === 'call') calls.shift();
  return { calls, whole: holder !== undefined && calls.length < DEEPEST_STACK - 1 };
}

function decode(word: number, address: number): Effect | undefined {
  const target = word & 0x7f;
  const base = (word >>> 7) & 0x7f;
  const immediate10 = (word << 8) >> 22;
  const immediate16 = (word << 9) >> 16;
  const relative = (address + 4 * immediate16) & ADDRESS_MASK;
  if (word === 0 || address > ADDRESS_MASK) return { kind: 'invalid' };

  switch (word >>> 24) {
    case 0x1c: // ai
      if (target !== STACK_POINTER) return undefined;
      return base === STACK_POINTER && immediate10 < 0 ? { kind: 'push', size: -immediate10 } : { kind: 'pop' };
    case 0x04: // ori
      if (immediate10 !== 0) return undefined;
      return target === STACK_POINTER ? { kind: 'pop' } : { kind: 'move', to: target, from: base };
    case 0x24: // stqd
      return base === STACK_POINTER && target === LINK
        ? { kind: 'store', from: target, stackOffset: 16 * immediate10 }
        : undefined;
    case 0x34: // lqd
      if (target === STACK_POINTER) return { kind: 'pop' };
      return target === LINK ? { kind: 'load', to: target } : undefined;
  }
  switch (word >>> 23) {
    case 0x081: // il
      return { kind: 'constant', to: target, value: immediate16 };
    case 0x082: // ilhu
      return { kind: 'constant', to: target, value: immediate16 * 0x1_0000 + 1 };
    case 0x064: // br
      return { kind: 'jump', conditional: false, target: relative };
    case 0x060: // bra
      return { kind: 'jump', conditional: false, target: (4 * immediate16) & ADDRESS_MASK };
    case 0x066: // brsl; with another register it only finds its own address
      return target === LINK ? { kind: 'call' } : { kind: 'jump', conditional: false, target: relative };
    case 0x062: // brasl
      return { kind: 'call' };
    case 0x040: // brz
    case 0x042: // brnz
    case 0x044: // brhz
    case 0x046: // brhnz
      return { kind: 'jump', conditional: true, target: relative };
  }
  if (word >>> 25 === 0x21) return { kind: 'constant', to: target, value: (word >>> 7) & 0x3_ffff }; // ila
  switch (word >>> 21) {
    case 0x0c0: // a
      if (target !== STACK_POINTER) return undefined;
      return { kind: 'adjust', by: base === STACK_POINTER ? (word >>> 14) & 0x7f : base };
    case 0x040: // sf
      return target === STACK_POINTER ? { kind: 'grow' } : undefined;
    case 0x1a8: // bi
      return { kind: base === LINK ? 'return' : 'indirect', conditional: false };
    case 0x128: // biz
    case 0x129: // binz
    case 0x12a: // bihz
    case 0x12b: // bihnz
      return { kind: base === LINK ? 'return' : 'indirect', conditional: true };
    case 0x1a9: // bisl
    case 0x1ab: // bisled
      return { kind: 'call' };
    case 0x1aa: // iret
      return { kind: 'invalid' };
    default:
      return undefined;
  }
}
