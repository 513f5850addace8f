/** Turns expression trees into a module, and the module into functions that can be called. */
import { ByteWriter, PADDED_SIZE } from './bytes.ts';
import {
  type Callee,
  type Code,
  DUMMY_VECTOR,
  type Label,
  Local,
  type Node,
  type Signature,
  TYPE_CODES,
  type ValueType,
} from './code.ts';
import { setV8Flags } from './v8-flags.ts';

export interface FunctionDefinition {
  readonly parameters: readonly Local[];
  readonly results: readonly ValueType[];
  readonly body: Code;
  /** It will be replaced if it runs much, so V8 should not bother to optimise it. */
  readonly isProvisional?: boolean;
}

/** What generated code works on. The memory is not a shared one; the table serves `callIndirect`. */
export interface Linkage {
  readonly memory: WebAssembly.Memory;
  readonly table?: WebAssembly.Table;
}

export interface Compiled extends Callee {
  readonly run: (...values: number[]) => number;
}

const SECTION = { custom: 0, type: 1, import: 2, function: 3, export: 7, code: 10 };
const MAGIC_AND_VERSION = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const FUNCTION_TYPE = 0x60;
const LOCAL_GET = 0x20;
const END = 0x0b;
/** What is imported, and the least that it has to be. */
const FUNCTION = 0;
const ANY_TABLE = [1, 0x70, 0, 0];
const MEMORY_OF_AT_LEAST = [2, 0];
const WASM_PAGE_SIZE = 0x1_0000;

/** Every module is written in these two. V8 copies what it is given, and fresh buffers would cost page faults. */
const instructionBuffer = new ByteWriter();
const moduleBuffer = new ByteWriter();

function writeTypes(out: ByteWriter, types: readonly ValueType[]): void {
  out.unsigned(types.length);
  for (const type of types) out.byte(TYPE_CODES[type]);
}

/** The position of `key` in order of first appearance. */
function indexIn<Key>(indices: Map<Key, number>, key: Key): number {
  let index = indices.get(key);
  if (index === undefined) {
    index = indices.size;
    indices.set(key, index);
  }
  return index;
}

/** Encodes a module of one function. Locals, types and imports are numbered as the body mentions them. */
class ModuleEncoder {
  readonly callees = new Map<Callee, number>();
  private readonly signatures = new Map<Signature, number>();
  private readonly locals: Local[] = [];
  private readonly labels: (Label | undefined)[] = [];
  /** For each hinted branch, twice its offset among the instructions, plus 1 if it is likely. */
  private readonly hints: number[] = [];
  private readonly instructions = instructionBuffer.emptied();

  /** The result holds until the next module is encoded. */
  encode(signature: Signature, definition: FunctionDefinition, linkage: Linkage): Uint8Array<ArrayBuffer> {
    for (const parameter of definition.parameters) this.indexOf(parameter);
    this.write(definition.body);
    this.instructions.byte(END);
    const variables = this.locals.slice(definition.parameters.length);
    for (const used of [signature, ...this.callees.keys()]) indexIn(this.signatures, used);

    const module = moduleBuffer.emptied();
    const section = (id: number, write: (out: ByteWriter) => void): void => {
      module.byte(id);
      module.sized(write);
    };
    module.bytes(MAGIC_AND_VERSION);
    section(SECTION.type, (out) => this.writeSignatures(out));
    section(SECTION.import, (out) => this.writeImports(out, linkage));
    section(SECTION.function, (out) => {
      out.unsigned(1);
      out.unsigned(indexIn(this.signatures, signature));
    });
    section(SECTION.export, (out) => {
      out.unsigned(1);
      out.name('run');
      out.byte(FUNCTION);
      out.unsigned(this.callees.size);
    });
    section(SECTION.custom, (out) => this.writeHints(out, PADDED_SIZE + 2 * variables.length));
    section(SECTION.code, (out) => {
      out.unsigned(1);
      out.sized((body) => {
        body.padded(variables.length);
        for (const { type } of variables) {
          body.byte(1);
          body.byte(TYPE_CODES[type]);
        }
        body.append(this.instructions);
      });
    });
    return module.finish();
  }

  /** Half of all code names a local, so each remembers its own index, which spares a search. */
  private indexOf(local: Local): number {
    const { locals } = this;
    if (local.index >= locals.length || locals[local.index] !== local) local.index = locals.push(local) - 1;
    return local.index;
  }

  private writeSignatures(out: ByteWriter): void {
    out.unsigned(this.signatures.size);
    for (const { parameters, results } of this.signatures.keys()) {
      out.byte(FUNCTION_TYPE);
      writeTypes(out, parameters);
      writeTypes(out, results);
    }
  }

  private writeImports(out: ByteWriter, { memory, table }: Linkage): void {
    const entry = (from: string, name: string, description: readonly number[]): void => {
      out.name(from);
      out.name(name);
      out.bytes(description);
    };
    out.unsigned(this.callees.size + 1 + (table ? 1 : 0));
    for (const [callee, index] of this.callees) {
      entry('f', `${index}`, [FUNCTION]);
      out.unsigned(indexIn(this.signatures, callee));
    }
    // Given the true size, V8 knows that an access to a constant address, such as a register's, cannot trap. It then
    // keeps no record of the access and makes no handler for it.
    entry('e', 'memory', MEMORY_OF_AT_LEAST);
    out.unsigned(memory.buffer.byteLength / WASM_PAGE_SIZE);
    if (table) entry('e', 'table', ANY_TABLE);
  }

  private writeHints(out: ByteWriter, firstInstruction: number): void {
    out.name('metadata.code.branch_hint');
    out.unsigned(1);
    out.unsigned(this.callees.size);
    out.unsigned(this.hints.length);
    for (const hint of this.hints) {
      out.unsigned(firstInstruction + (hint >> 1));
      out.byte(1);
      out.byte(hint & 1);
    }
  }

  private write(code: Code): void {
    const out = this.instructions;
    if (Array.isArray(code)) {
      for (let index = 0; index < code.length; index++) this.write(code[index]);
      return;
    }
    if (code instanceof Local) {
      out.byte(LOCAL_GET);
      out.unsigned(this.indexOf(code));
      return;
    }
    const node = code as Node;
    if (node.first) this.write(node.first);
    if (node.second && node.kind !== 'nest') this.write(node.second);
    out.bytes(node.opcode);
    if (node.kind !== 'plain') this.writeDetail(node);
  }

  private writeDetail(node: Node): void {
    const out = this.instructions;
    switch (node.kind) {
      case 'signed':
        out.signed(node.detail);
        break;
      case 'unsigned':
        out.unsigned(node.detail);
        break;
      case 'local':
        out.unsigned(this.indexOf(node.detail));
        break;
      case 'nest':
        this.labels.push(node.detail);
        this.write(node.second ?? []);
        this.labels.pop();
        out.byte(END);
        break;
      case 'hint':
        this.hints.push(2 * out.length + Number(node.detail));
        break;
      case 'label':
        out.unsigned(this.depthOf(node.detail));
        break;
      case 'labels':
        out.unsigned(node.detail.length - 1);
        for (const label of node.detail) out.unsigned(this.depthOf(label));
        break;
      case 'callee':
        out.unsigned(indexIn(this.callees, node.detail));
        break;
      case 'signature':
        out.unsigned(indexIn(this.signatures, node.detail));
        out.byte(0);
        break;
    }
  }

  private depthOf(label: Label): number {
    const position = this.labels.lastIndexOf(label);
    if (position < 0) throw new Error('A branch names a label that does not enclose it.');
    return this.labels.length - 1 - position;
  }
}

/** The result can be called from JavaScript, be called by later code, and be put in a table. */
export function compile(linkage: Linkage, definition: FunctionDefinition): Compiled {
  setV8Flags(definition.isProvisional ?? false);
  const signature = { parameters: definition.parameters.map((local) => local.type), results: definition.results };
  const encoder = new ModuleEncoder();
  const module = new WebAssembly.Module(encoder.encode(signature, definition, linkage));
  const { memory, table } = linkage;
  const instance = new WebAssembly.Instance(module, {
    e: table ? { memory, table } : { memory },
    f: Object.fromEntries([...encoder.callees].map(([callee, index]) => [index, callee.run])),
  });
  return { ...signature, run: instance.exports.run as Compiled['run'] };
}

/**
 * For a function that only generated code calls. In each module, Node 20's V8 takes most of a millisecond over every
 * type of function imported, to compile a wrapper in case it is JavaScript. JavaScript cannot take a vector, so a
 * dummy one spares that. A function that takes a vector anyway, as the SPU's routines do, needs only `compile`.
 */
export function compileRoutine(linkage: Linkage, definition: FunctionDefinition): Callee {
  return compile(linkage, { ...definition, parameters: [...definition.parameters, DUMMY_VECTOR] });
}
