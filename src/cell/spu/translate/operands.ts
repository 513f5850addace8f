/** One instruction's view of the function that it is translated into. */
import { br, type Code, Label, Local, Scratch, when } from '../../wasm/code.ts';
import { i32 } from '../../wasm/scalar.ts';
import { i8x16, i32x4, v128 } from '../../wasm/simd.ts';
import type { Instruction, Operands } from '../instructions/definition.ts';
import { type Field, registerIn, targetOf } from '../instructions/forms.ts';
import { eachByte } from '../lanes.ts';
import {
  CODE_MAP,
  HALTED,
  HALTED_NODE,
  INSTRUCTION_MASK,
  PREFERRED_LANE,
  QUADWORD_MASK,
  REGISTERS,
} from '../layout.ts';
import { Bench, type Workshop } from './workshop.ts';

/** The variables of a region's function. */
export class Frame {
  readonly context = new Local('i32');
  readonly node = new Local('i32');
  /** The cycles left before the limit. */
  readonly budget = new Local('i32');
  /** Every address counts from this, so that the same code serves wherever it lies in local store. */
  readonly base = new Local('i32');
  readonly edge = new Local('i32');
  readonly pc = new Local('i32');
  readonly attention = new Local('i32');
  readonly exit = new Label();
  readonly scratch = new Scratch();
  /** Copies of registers, which last for one block. */
  readonly copies = new Scratch();
  private readonly origin: number;

  /** `origin` is the value of `base` for the code that is being translated. */
  constructor(origin: number) {
    this.origin = origin;
  }

  address(address: number): Code {
    return i32.and(i32.add(this.base, address - this.origin), INSTRUCTION_MASK);
  }
}

/** Registers live in memory. Within a block, each is loaded at most once. */
export class BlockRegisters {
  private readonly copies = new Map<number, Local>();
  private loads: Code[] = [];
  private readonly frame: Frame;

  constructor(frame: Frame) {
    this.frame = frame;
    frame.copies.release();
  }

  read(register: number): Local {
    let copy = this.copies.get(register);
    if (!copy) {
      copy = this.copyOf(register);
      this.loads.push(copy.set(v128.load(this.frame.context, REGISTERS + 16 * register)));
    }
    return copy;
  }

  readScalar(register: number): Code {
    const copy = this.copies.get(register);
    if (copy) return i32x4.extract_lane(copy, PREFERRED_LANE);
    return i32.load(this.frame.context, REGISTERS + 16 * register + 4 * PREFERRED_LANE);
  }

  /** Precedes `code` with the loads that the reads in it need. */
  loaded(code: Code): Code {
    const { loads } = this;
    this.loads = [];
    return [loads, code];
  }

  /** Without `lasting`, the block will write the register again before anyone else can look. */
  write(register: number, value: Code, lasting: boolean): Code {
    const copy = this.copyOf(register);
    return [copy.set(value), lasting ? v128.store(this.frame.context, copy, REGISTERS + 16 * register) : []];
  }

  private copyOf(register: number): Local {
    const copy = this.copies.get(register) ?? this.frame.copies.take('v128');
    this.copies.set(register, copy);
    return copy;
  }
}

const REVERSED = eachByte((lane) => 15 - lane);

export class InstructionOperands extends Bench implements Operands {
  readonly instruction: Instruction;
  private readonly frame: Frame;
  private readonly registers: BlockRegisters;

  constructor(workshop: Workshop, frame: Frame, registers: BlockRegisters, instruction: Instruction) {
    super(workshop, frame.scratch, frame.context, frame.address(instruction.address));
    this.frame = frame;
    this.registers = registers;
    this.instruction = instruction;
  }

  get t(): Code {
    return this.registers.read(this.numberOf('t'));
  }

  get a(): Code {
    return this.registers.read(this.numberOf('a'));
  }

  get b(): Code {
    return this.registers.read(this.numberOf('b'));
  }

  get c(): Code {
    return this.registers.read(this.numberOf('c'));
  }

  get immediate(): number {
    return this.instruction.definition.form.immediate?.(this.instruction.word) ?? 0;
  }

  get target(): Code {
    const { word, definition, address } = this.instruction;
    const target = targetOf(word, definition.form, address);
    return definition.form.target === 'relative' ? this.frame.address(target) : i32.const(target);
  }

  scalar(field: Field): Code {
    return this.registers.readScalar(this.numberOf(field));
  }

  load(address: Code): Code {
    return this.reversed(v128.load(i32.add(this.context, i32.and(address, QUADWORD_MASK))));
  }

  store(address: Code, value: Code): Code {
    const { attention } = this.frame;
    return this.let(
      i32.and(address, QUADWORD_MASK),
      (at) => [
        v128.store(i32.add(this.context, at), this.reversed(value)),
        attention.set(i32.or(attention, i32.load8_u(i32.add(this.context, i32.shr_u(at, 4)), CODE_MAP))),
      ],
      'i32',
    );
  }

  haltIf(condition: Code): Code {
    const { attention, node, pc, exit } = this.frame;
    const halt = [attention.set(i32.or(attention, HALTED)), i32.store(this.context, node, HALTED_NODE)];
    return when(condition, [halt, pc.set(this.here), br(exit)]);
  }

  private reversed(value: Code): Code {
    return this.let(value, (bytes) => i8x16.shuffle(bytes, bytes, REVERSED));
  }

  private numberOf(field: Field): number {
    const { word, definition } = this.instruction;
    if (!definition.form.reads.includes(field)) throw new Error(`${definition.mnemonic} reads no ${field}`);
    return registerIn(word, definition.form, field);
  }
}
