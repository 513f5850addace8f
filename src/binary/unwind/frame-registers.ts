import type { Architecture } from './architecture.ts';
import { type ExpressionContext, ExpressionMachine } from './expression.ts';
import type { FrameRule } from './frame-rule.ts';
import type { StoppedThread } from './sampled-thread.ts';
import { AARCH64_SIGNAL_REGISTERS } from './signal-frame.ts';
import type { UnwindStep } from './step.ts';

// In place of the address at which a register is saved.
const IN_THREAD = -1;
const COMPUTED = -2;

/** Where the kernel's signal frame has `uc_flags`. */
const AARCH64_UCONTEXT = 128;

/**
 * The registers of the frame that a walk has reached. Only where each was saved is noted, since most are never needed.
 * The `leave` methods move on to the caller.
 */
export class FrameRegisters implements ExpressionContext {
  private readonly architecture: Architecture;
  private readonly places: Float64Array;
  private readonly values: Float64Array;
  private readonly nextPlaces: Float64Array;
  private readonly nextValues: Float64Array;
  private readonly expressions = new ExpressionMachine(this);
  private thread!: StoppedThread;
  /** An AArch64 frame record may lie anywhere in its frame, so following one loses the stack pointer. */
  private isStackPointerExact = true;

  constructor(architecture: Architecture) {
    this.architecture = architecture;
    const perRegister = (): Float64Array => new Float64Array(architecture.perfRegisterSlots.length);
    this.places = perRegister();
    this.values = perRegister();
    this.nextPlaces = perRegister();
    this.nextValues = perRegister();
  }

  start(thread: StoppedThread): void {
    const { stackPointer, programCounter } = this.architecture;
    this.thread = thread;
    this.places.fill(IN_THREAD);
    this.set(stackPointer, thread.register(stackPointer));
    this.set(programCounter, thread.register(programCounter));
    this.isStackPointerExact = true;
  }

  get stackPointer(): number {
    return this.values[this.architecture.stackPointer];
  }

  get programCounter(): number {
    return this.values[this.architecture.programCounter];
  }

  register(number: number): number {
    if (!(number >= 0 && number < this.places.length)) return Number.NaN;
    const place = this.places[number];
    if (place === COMPUTED) return this.values[number];
    return place === IN_THREAD ? this.thread.register(number) : this.thread.word(place);
  }

  word(address: number): number {
    return this.thread.word(address);
  }

  copyFrom(other: FrameRegisters): void {
    this.thread = other.thread;
    this.places.set(other.places);
    this.values.set(other.values);
    this.isStackPointerExact = other.isStackPointerExact;
  }

  /** False if the step needs a stack pointer that was lost. */
  canFollow({ kind, cfaRegister, frameRecord }: UnwindStep): boolean {
    if (this.isStackPointerExact) return true;
    return kind === 'simple' && (frameRecord !== undefined || cfaRegister !== this.architecture.stackPointer);
  }

  /** Changes nothing, and gives false, if the return address is out of reach. */
  leaveBySimpleStep(step: UnwindStep): boolean {
    const { stackPointer, framePointer, programCounter } = this.architecture;
    const { saves, returnRegister, returnOffset, frameRecord } = step;
    const bottom = this.values[stackPointer];
    const cfa =
      this.isStackPointerExact || frameRecord === undefined
        ? this.register(step.cfaRegister) + step.cfaOffset
        : this.register(framePointer) - frameRecord;
    const returnPlace = returnOffset === undefined ? Number.NaN : cfa + returnOffset;
    const returnAddress = returnPlace >= bottom ? this.thread.word(returnPlace) : this.register(returnRegister);
    if (Number.isNaN(cfa + returnAddress)) return false;
    for (let index = 0; index < saves.length; index += 2) {
      // In an epilogue the tables still list what has been popped, which the copy of the stack lacks.
      if (cfa + saves[index + 1] >= bottom) this.places[saves[index]] = cfa + saves[index + 1];
    }
    this.values[stackPointer] = cfa;
    this.set(programCounter, returnAddress);
    this.isStackPointerExact = true;
    return true;
  }

  /** As `leaveBySimpleStep`. */
  leaveByRule(rule: FrameRule): boolean {
    const { stackPointer, programCounter } = this.architecture;
    const { places, values, nextPlaces, nextValues, expressions } = this;
    const cfa = rule.cfaExpression
      ? expressions.evaluate(rule.cfaExpression, Number.NaN)
      : this.register(rule.cfaRegister) + rule.cfaOffset;
    nextPlaces.set(places);
    nextValues.set(values);
    nextValues[stackPointer] = cfa;
    for (let number = 0; number < places.length; number++) {
      const saved = rule.registers.get(number);
      if (!saved) continue;
      if (saved.kind === 'at-offset' || saved.kind === 'at-expression') {
        const place = 'offset' in saved ? cfa + saved.offset : expressions.evaluate(saved.expression, cfa);
        if (!this.isRestored(number, place, cfa)) nextPlaces[number] = place;
        continue;
      }
      nextPlaces[number] = COMPUTED;
      if ('offset' in saved) nextValues[number] = cfa + saved.offset;
      else if ('expression' in saved) nextValues[number] = expressions.evaluate(saved.expression, cfa);
      else nextValues[number] = 'register' in saved ? this.register(saved.register) : Number.NaN;
    }
    const returnAddress = this.nextRegister(rule.returnRegister);
    const top = this.nextRegister(stackPointer);
    if (Number.isNaN(returnAddress + top)) return false;
    places.set(nextPlaces);
    values.set(nextValues);
    this.set(stackPointer, top);
    this.set(programCounter, returnAddress);
    this.isStackPointerExact = true;
    return true;
  }

  /** As `leaveBySimpleStep`, by the record that the frame pointer is taken to point to. */
  leaveByFramePointer(): boolean {
    const { stackPointer, framePointer, programCounter, linkRegister } = this.architecture;
    const record = this.register(framePointer);
    const returnAddress = this.thread.word(record + 8);
    if (Number.isNaN(returnAddress)) return false;
    this.places[framePointer] = record;
    this.values[stackPointer] = record + 16;
    this.set(programCounter, returnAddress);
    if (linkRegister !== undefined) {
      this.set(linkRegister, Number.NaN);
      this.isStackPointerExact = false;
    }
    return true;
  }

  /**
   * AArch64 kernels give their signal trampoline no tables. Its frame is known by an empty `uc_flags` and `uc_link`,
   * and by the frame record above it, which repeats the interrupted x29 and x30.
   */
  isAtBareSignalFrame(): boolean {
    const { framePointer, linkRegister } = this.architecture;
    if (linkRegister === undefined) return false;
    const { thread, stackPointer } = this;
    const saved = stackPointer + AARCH64_SIGNAL_REGISTERS;
    const record = this.register(framePointer);
    return (
      record > saved + 8 * this.places.length &&
      thread.word(stackPointer + AARCH64_UCONTEXT) === 0 &&
      thread.word(stackPointer + AARCH64_UCONTEXT + 8) === 0 &&
      thread.word(saved + 8 * this.architecture.stackPointer) > 0 &&
      thread.word(saved + 8 * framePointer) === thread.word(record) &&
      thread.word(saved + 8 * linkRegister) === thread.word(record + 8)
    );
  }

  leaveBareSignalFrame(): void {
    const { stackPointer, programCounter } = this.architecture;
    const saved = this.stackPointer + AARCH64_SIGNAL_REGISTERS;
    for (let number = 0; number < this.places.length; number++) this.places[number] = saved + 8 * number;
    this.set(stackPointer, this.register(stackPointer));
    this.set(programCounter, this.register(programCounter));
    this.isStackPointerExact = true;
  }

  /** In an epilogue, the tables still give a place for a register that has its caller's value again. */
  private isRestored(number: number, place: number, cfa: number): boolean {
    if (place < this.stackPointer) return true;
    // Where GCC realigns the stack, the frame pointer is saved where it points. Once restored, it points past the frame.
    return number === this.architecture.framePointer && place >= cfa && place === this.register(number);
  }

  private nextRegister(number: number): number {
    const place = this.nextPlaces[number];
    if (place === IN_THREAD) return this.register(number);
    return place === COMPUTED ? this.nextValues[number] : this.thread.word(place);
  }

  private set(number: number, value: number): void {
    this.places[number] = COMPUTED;
    this.values[number] = value;
  }
}
