/** WebAssembly as expression trees: operands nest inside their operation, and labels and locals are objects. */
import { signed, signed64, unsigned } from './bytes.ts';

export type ValueType = 'i32' | 'i64' | 'f32' | 'f64' | 'v128';

export interface Signature {
  readonly parameters: readonly ValueType[];
  readonly results: readonly ValueType[];
}

/** A function that generated code can call: JavaScript, or the result of `compile`. */
export interface Callee extends Signature {
  readonly run: (...values: never[]) => unknown;
}

/** What a branch names: the end of a `block` or the start of a `loop`. */
export class Label {}

/** A variable or parameter. As code, it is its own value. */
export class Local {
  readonly kind = 'get';
  readonly type: ValueType;

  constructor(type: ValueType) {
    this.type = type;
  }

  set(value: Operand): Code {
    return { kind: 'set', local: this, value: typed(this.type, value), keep: false };
  }

  /** Sets the variable and yields the value. */
  tee(value: Operand): Code {
    return { kind: 'set', local: this, value: typed(this.type, value), keep: true };
  }
}

export type Node =
  | Local
  | { kind: 'plain'; operands: Code; bytes: readonly number[] }
  | { kind: 'set'; local: Local; value: Code; keep: boolean }
  | { kind: 'hint'; condition: Code; likely: boolean }
  | { kind: 'nest'; opcode: number; label?: Label; result?: ValueType; body: Code }
  | { kind: 'branch'; opcode: readonly number[]; operands: Code; labels: readonly Label[] }
  | { kind: 'call'; callee: Callee; operands: Code }
  | { kind: 'callIndirect'; signature: Signature; operands: Code };

/** An array is a sequence. A tree that is used twice is evaluated twice. */
export type Code = Node | readonly Code[];

/** A number stands for a constant of whichever type is expected. */
export type Operand = Code | number | bigint;

export function plain(operands: Code, bytes: readonly number[]): Code {
  return { kind: 'plain', operands, bytes };
}

const NOTHING: Code = [];
/** After a call with several results, each `set` of this takes one, last first. */
export const RESULT = NOTHING;

export function typed(type: ValueType, value: Operand): Code {
  if (typeof value === 'object') return value;
  switch (type) {
    case 'i32':
      return plain(NOTHING, signed(Number(value), [0x41]));
    case 'i64':
      return plain(NOTHING, signed64(BigInt(value), [0x42]));
    case 'f32':
      return plain(NOTHING, [0x43, ...new Uint8Array(Float32Array.of(Number(value)).buffer)]);
    case 'f64':
      return plain(NOTHING, [0x44, ...new Uint8Array(Float64Array.of(Number(value)).buffer)]);
    case 'v128': {
      const halves = BigUint64Array.of(BigInt(value), BigInt(value) >> 64n);
      return plain(NOTHING, [0xfd, 0x0c, ...new Uint8Array(halves.buffer)]);
    }
  }
}

export function block(label: Label, body: Code, result?: ValueType): Code {
  return { kind: 'nest', opcode: 0x02, label, result, body };
}

export function loop(label: Label, body: Code, result?: ValueType): Code {
  return { kind: 'nest', opcode: 0x03, label, result, body };
}

/** Marks the whole condition of a `when`, `choose` or `brIf`, so that the other path is compiled out of the way. */
export function likely(condition: Code): Code {
  return { kind: 'hint', condition, likely: true };
}

export function unlikely(condition: Code): Code {
  return { kind: 'hint', condition, likely: false };
}

const ELSE = plain(NOTHING, [0x05]);

/** The `if` statement. */
export function when(condition: Code, then: Code, otherwise?: Code): Code {
  return [condition, { kind: 'nest', opcode: 0x04, body: otherwise ? [then, ELSE, otherwise] : then }];
}

/** The `if` expression: only the chosen side is evaluated. */
export function choose(result: ValueType, condition: Code, then: Operand, otherwise: Operand): Code {
  return [
    condition,
    { kind: 'nest', opcode: 0x04, result, body: [typed(result, then), ELSE, typed(result, otherwise)] },
  ];
}

/** Evaluates both sides and then the condition, without branching. */
export function select(type: ValueType, condition: Code, then: Operand, otherwise: Operand): Code {
  return plain([typed(type, then), typed(type, otherwise), condition], [0x1b]);
}

export function br(label: Label, value: Code = NOTHING): Code {
  return { kind: 'branch', opcode: [0x0c], operands: value, labels: [label] };
}

export function brIf(label: Label, condition: Code): Code {
  return { kind: 'branch', opcode: [0x0d], operands: condition, labels: [label] };
}

export function brTable(index: Code, labels: readonly Label[], otherwise: Label): Code {
  return { kind: 'branch', opcode: unsigned(labels.length, [0x0e]), operands: index, labels: [...labels, otherwise] };
}

export function ret(value: Code = NOTHING): Code {
  return plain(value, [0x0f]);
}

export function drop(value: Code): Code {
  return plain(value, [0x1a]);
}

export const unreachable = plain(NOTHING, [0x00]);

function argumentsFor(signature: Signature, values: readonly Operand[]): Code {
  return values.map((value, index) => typed(signature.parameters[index], value));
}

export function call(callee: Callee, ...values: Operand[]): Code {
  return { kind: 'call', callee, operands: argumentsFor(callee, values) };
}

/** Calls the function in a slot of the table that was given to `compile`. */
export function callIndirect(signature: Signature, slot: Code, ...values: Operand[]): Code {
  return { kind: 'callIndirect', signature, operands: [argumentsFor(signature, values), slot] };
}

/** Temporaries that are used again after each `release`, since compile time grows with the number of locals. */
export class Scratch {
  private readonly free: Record<ValueType, Local[]> = { i32: [], i64: [], f32: [], f64: [], v128: [] };
  private readonly taken: Local[] = [];

  take(type: ValueType): Local {
    const local = this.free[type].pop() ?? new Local(type);
    this.taken.push(local);
    return local;
  }

  /** Evaluates `value` once, for a `body` that needs it several times. */
  with(type: ValueType, value: Operand, body: (value: Local) => Code): Code {
    const local = this.take(type);
    return [local.set(value), body(local)];
  }

  release(): void {
    for (const local of this.taken.splice(0)) this.free[local.type].push(local);
  }
}
