import { LINE_SIZE } from '../../memory/layout.ts';
import type { Memory } from '../../memory/memory.ts';
import { block, br, brIf, type Code, Label, Local, type Operand } from '../../wasm/code.ts';
import { i32 } from '../../wasm/scalar.ts';

/**
 * The tags of one cache: for each set, the numbers of its lines, most recently used first.
 *
 * A line that is in the cache may carry a mark, in a table with a byte for every line of memory. Translated code tests
 * only the mark, so a hit on a marked line does not reorder its set. A miss takes the marks off the whole set, and so
 * the order is that of first use since the set's last miss: close to least-recently-used, as the hardware is.
 */
export class Cache {
  readonly mark: number;
  /** Its own mark, and any that mean nothing without it. */
  private readonly allMarks: number;
  private readonly memory: Memory;
  private readonly marks: number;
  private readonly tags: number;
  private readonly ways: number;
  private readonly sets: number;

  constructor(
    memory: Memory,
    marks: number,
    shape: { size: number; ways: number; mark: number; dependentMark?: number },
  ) {
    this.memory = memory;
    this.marks = marks;
    this.mark = shape.mark;
    this.allMarks = shape.mark | (shape.dependentMark ?? 0);
    this.ways = shape.ways;
    this.sets = shape.size / LINE_SIZE / shape.ways;
    this.tags = memory.allocate(4 * this.sets * this.ways);
  }

  /** All the marks on a line, of whichever cache. */
  marksOn(line: Code): Code {
    return i32.load8_u(line, this.marks);
  }

  isMarked(line: Code): Code {
    return i32.and(this.marksOn(line), this.mark);
  }

  addMarks(line: Code, marks: Operand = this.mark): Code {
    return i32.store8(line, i32.or(this.marksOn(line), marks), this.marks);
  }

  removeMarks(line: Code, marks = this.allMarks): Code {
    return i32.store8(line, i32.and(this.marksOn(line), ~marks), this.marks);
  }

  /** Brings the line to the front of its set. */
  use(line: Local, onMiss: Code, onHit: Code = []): Code {
    const set = new Local('i32');
    const held = Array.from({ length: this.ways }, () => new Local('i32'));
    const [hit, done] = [new Label(), new Label()];
    const search = held.map((tag, way) => [
      tag.set(i32.load(set, this.tags + 4 * way)),
      i32.store(set, way === 0 ? line : held[way - 1], this.tags + 4 * way),
      brIf(hit, i32.eq(tag, line)),
    ]);
    const unmark = held.map((tag) => this.removeMarks(tag));
    return block(done, [
      set.set(i32.mul(i32.and(line, this.sets - 1), 4 * this.ways)),
      block(hit, [search, unmark, onMiss, br(done)]),
      onHit,
    ]);
  }

  evict(line: number): void {
    const { words, bytes } = this.memory;
    const first = this.tags / 4 + (line % this.sets) * this.ways;
    const end = first + this.ways;
    for (let way = first; way < end; way++) {
      if (words[way] !== line) continue;
      words.copyWithin(way, way + 1, end);
      words[end - 1] = 0;
      bytes[this.marks + line] &= ~this.allMarks;
      return;
    }
  }
}
