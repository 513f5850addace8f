import type { RuntimeAddress } from '../../base/address.ts';
import type { Architecture } from './architecture.ts';

/**
 * What is known of a stopped thread. Values are cut to 48 bits, which holds any user address exactly and drops tags
 * and most of a signature. NaN stands for what is not known.
 */
export interface StoppedThread {
  /** By DWARF number. */
  register(number: number): number;
  word(address: RuntimeAddress): number;
  /** The return address in the frame record that is `index` links along the chain of frame pointers. */
  chainedReturn(index: number): RuntimeAddress;
}

/** Where the parts of a little-endian perf_events sample lie in `view`. */
interface PerfSample {
  readonly view: DataView;
  /** PERF_SAMPLE_REGS_USER's values, for the architecture's mask. */
  readonly registersAt: number;
  /** PERF_SAMPLE_STACK_USER's bytes, and how many of them the kernel filled. */
  readonly stackAt: number;
  readonly stackLength: number;
  /** PERF_SAMPLE_CALLCHAIN's entries. Its user part, if asked for, carries a stack on beyond the copy. */
  readonly chainAt: number;
  readonly chainLength: number;
}

const PERF_CONTEXT_USER = -512;
/** Reading `Number.NaN` for the first time in a rare branch would make V8 throw the compiled walker away. */
const NOT_KNOWN = Number.NaN;

/** Reads a sample where it lies. One object serves every sample. */
export class SampledThread implements StoppedThread {
  private readonly architecture: Architecture;
  private view: DataView = new DataView(new ArrayBuffer(0));
  private registersAt = 0;
  private stackAt = 0;
  private stackLength = 0;
  private stackStart = NOT_KNOWN;
  private chainAt = 0;
  private chainEnd = 0;
  private userChainAt = -1;

  constructor(architecture: Architecture) {
    this.architecture = architecture;
  }

  load(sample: PerfSample): this {
    this.view = sample.view;
    this.registersAt = sample.registersAt;
    this.stackAt = sample.stackAt;
    this.stackLength = sample.stackLength;
    this.stackStart = this.register(this.architecture.stackPointer);
    this.chainAt = sample.chainAt;
    this.chainEnd = sample.chainAt + 8 * sample.chainLength;
    this.userChainAt = -1;
    return this;
  }

  register(number: number): number {
    return this.read(this.registersAt + 8 * this.architecture.perfRegisterSlots[number]);
  }

  word(address: RuntimeAddress): number {
    const distance = address - this.stackStart;
    return distance >= 0 && distance + 8 <= this.stackLength ? this.read(this.stackAt + (distance | 0)) : NOT_KNOWN;
  }

  chainedReturn(index: number): RuntimeAddress {
    if (this.userChainAt < 0) {
      let at = this.chainAt;
      while (at < this.chainEnd && !this.isUserMarker(at)) at += 8;
      this.userChainAt = at + 16; // past the marker and the program counter
    }
    const at = this.userChainAt + 8 * index;
    return at < this.chainEnd ? this.read(at) : NOT_KNOWN;
  }

  private isUserMarker(at: number): boolean {
    return this.view.getInt32(at, true) === PERF_CONTEXT_USER && this.view.getInt32(at + 4, true) === -1;
  }

  private read(at: number): number {
    return this.view.getUint16(at + 4, true) * 0x1_0000_0000 + this.view.getUint32(at, true);
  }
}
