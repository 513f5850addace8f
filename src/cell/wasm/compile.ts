/** Turns expression trees into a module, and the module into functions that can be called. */
import { setFlagsFromString } from 'node:v8';
import { ByteWriter, unsigned } from './bytes.ts';
import type { Callee, Code, Label, Local, Node, Signature, ValueType } from './code.ts';

export interface Definition {
  readonly parameters: readonly Local[];
  readonly results: readonly ValueType[];
  readonly body: Code;
}

/** What generated code works on. The memory is not a shared one; the table serves `callIndirect`. */
export interface Linkage {
  readonly memory: WebAssembly.Memory;
  readonly table?: WebAssembly.Table;
}

export interface Compiled extends Callee {
  readonly run: (...values: number[]) => number;
}

// Without hints, V8 spills every register for a call that is almost never made. From version 14 they are always read.
if (Number.parseInt(process.versions.v8, 10) < 14) setFlagsFromString('--experimental-wasm-branch-hinting');
// V8 optimises a function once it has run about this many bytes of code. By default it does so far too soon for
// functions as large as ours, and spends seconds on code that runs for microseconds.
setFlagsFromString('--wasm-tiering-budget=200000000');

const TYPE_CODES: Record<ValueType, number> = { i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c, v128: 0x7b };
const SECTION = { custom: 0, type: 1, import: 2, function: 3, export: 7, code: 10 };
const MAGIC_AND_VERSION = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const END = [0x0b];

const vector = (items: readonly (readonly number[])[]): number[] => unsigned(items.length).concat(...items);
const name = (text: string): number[] => vector([...text].map((character) => [character.charCodeAt(0)]));
const typeList = (types: readonly ValueType[]): number[] => vector(types.map((type) => [TYPE_CODES[type]]));
const BRANCH_HINTS = name('metadata.code.branch_hint');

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
  private readonly locals = new Map<Local, number>();
  private readonly labels: (Label | undefined)[] = [];
  private readonly hints: { offset: number; likely: boolean }[] = [];
  private readonly instructions = new ByteWriter();

  encode(signature: Signature, definition: Definition, hasTable: boolean): Uint8Array<ArrayBuffer> {
    for (const parameter of definition.parameters) indexIn(this.locals, parameter);
    this.write(definition.body);
    const body = new ByteWriter();
    const variables = [...this.locals.keys()].slice(definition.parameters.length);
    body.bytes(vector(variables.map((local) => [1, TYPE_CODES[local.type]])));
    const hints = unsigned(this.hints.length);
    for (const { offset, likely } of this.hints) unsigned(body.length + offset, hints).push(1, Number(likely));
    body.bytes(this.instructions.finish());
    body.bytes(END);
    const code = new ByteWriter();
    code.bytes([1]);
    code.sized(body.finish());

    const typeOf = (of: Signature): number[] => unsigned(indexIn(this.signatures, of));
    const imports = [...this.callees].map(([callee, at]) => [...name('f'), ...name(`${at}`), 0, ...typeOf(callee)]);
    imports.push([...name('e'), ...name('memory'), 2, 0, 0]);
    if (hasTable) imports.push([...name('e'), ...name('table'), 1, 0x70, 0, 0]);
    const ownType = typeOf(signature);
    const types = [...this.signatures.keys()].map((of) => [0x60, ...typeList(of.parameters), ...typeList(of.results)]);

    const module = new ByteWriter();
    const section = (id: number, contents: ArrayLike<number>): void => {
      module.bytes([id]);
      module.sized(contents);
    };
    module.bytes(MAGIC_AND_VERSION);
    section(SECTION.type, vector(types));
    section(SECTION.import, vector(imports));
    section(SECTION.function, vector([ownType]));
    section(SECTION.export, vector([[...name('run'), 0, ...unsigned(this.callees.size)]]));
    section(SECTION.custom, BRANCH_HINTS.concat(1, unsigned(this.callees.size), hints));
    section(SECTION.code, code.finish());
    return module.finish();
  }

  private write(code: Code): void {
    if (Array.isArray(code)) for (const part of code) this.write(part);
    else this.writeNode(code as Node);
  }

  private writeNode(node: Node): void {
    const out = this.instructions;
    switch (node.kind) {
      case 'get':
        out.bytes(unsigned(indexIn(this.locals, node), [0x20]));
        break;
      case 'set':
        this.write(node.value);
        out.bytes(unsigned(indexIn(this.locals, node.local), [node.keep ? 0x22 : 0x21]));
        break;
      case 'plain':
        this.write(node.operands);
        out.bytes(node.bytes);
        break;
      case 'hint':
        this.write(node.condition);
        this.hints.push({ offset: out.length, likely: node.likely });
        break;
      case 'nest':
        out.bytes([node.opcode, node.result ? TYPE_CODES[node.result] : 0x40]);
        this.labels.push(node.label);
        this.write(node.body);
        this.labels.pop();
        out.bytes(END);
        break;
      case 'branch':
        this.write(node.operands);
        out.bytes(node.opcode);
        for (const label of node.labels) out.bytes(unsigned(this.depthOf(label)));
        break;
      case 'call':
        this.write(node.operands);
        out.bytes(unsigned(indexIn(this.callees, node.callee), [0x10]));
        break;
      case 'callIndirect':
        this.write(node.operands);
        out.bytes([...unsigned(indexIn(this.signatures, node.signature), [0x11]), 0]);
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
export function compile(linkage: Linkage, definition: Definition): Compiled {
  const signature = { parameters: definition.parameters.map((local) => local.type), results: definition.results };
  const encoder = new ModuleEncoder();
  const module = new WebAssembly.Module(encoder.encode(signature, definition, linkage.table !== undefined));
  const { memory, table } = linkage;
  const instance = new WebAssembly.Instance(module, {
    e: table ? { memory, table } : { memory },
    f: Object.fromEntries([...encoder.callees].map(([callee, index]) => [index, callee.run])),
  });
  return { ...signature, run: instance.exports.run as Compiled['run'] };
}
