import { LINE_SIZE } from '../../memory/layout.ts';
import type { Memory } from '../../memory/memory.ts';
import { block, brIf, type Code, Label, Local, type Operand, when } from '../../wasm/code.ts';
import { i32 } from '../../wasm/scalar.ts';
import { i8x16, i32x4, v128 } from '../../wasm/simd.ts';

/** The last word of one vector, and then the first three of the next. */
const SHIFT_IN = Array.from({ length: 16 }, (_, lane) => lane + 12);
const TAG = new Local('i32');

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
  /** In bytes: the tags are compared four at a time. */
  private readonly setSize: number;
  /** A byte for each set. With no hit since its last miss, only its first line can have a mark. */
  private readonly hadHit: number;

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
    this.setSize = 16 * Math.ceil(this.ways / 4);
    this.tags = memory.allocate(this.sets * this.setSize);
    this.hadHit = memory.allocate(this.sets);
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
    const [set, tags] = [new Local('i32'), new Local('i32')];
    const quads = Array.from({ length: Math.ceil(this.ways / 4) }, () => new Local('v128'));
    const found = quads.map((quad, at) => i32x4.eq(quad.tee(v128.load(tags, this.tags + 16 * at)), i32x4.splat(line)));
    const tagOf = (way: number): Code => i32x4.extract_lane(quads[way >> 2], way & 3);
    const olderTags = Array.from({ length: this.ways - 1 }, (_, way) => tagOf(way + 1));

    const moved = new Label();
    const moveToFront = olderTags.map((_, way) => [
      brIf(moved, i32.eq(tagOf(way), line)),
      i32.store(tags, tagOf(way), this.tags + 4 * (way + 1)),
    ]);
    const hit = [block(moved, moveToFront), i32.store(tags, line, this.tags), i32.store8(set, 1, this.hadHit)];

    // Where there are fewer than four ways, the spare tags are kept at zero.
    const shifted = SHIFT_IN.map((lane, at) => (at < 4 * this.ways ? lane : 4));
    const miss = [
      quads.map((quad, at) =>
        v128.store(
          tags,
          i8x16.shuffle(at > 0 ? quads[at - 1] : i32x4.replace_lane(v128.const(0n), 3, line), quad, shifted),
          this.tags + 16 * at,
        ),
      ),
      this.unmark(tagOf(0)),
      when(i32.load8_u(set, this.hadHit), [olderTags.map((tag) => this.unmark(tag)), i32.store8(set, 0, this.hadHit)]),
    ];
    return [
      tags.set(i32.mul(set.tee(i32.and(line, this.sets - 1)), this.setSize)),
      when(v128.any_true(found.reduce((any, quad) => v128.or(any, quad))), [hit, onHit], [miss, onMiss]),
    ];
  }

  private unmark(tag: Code): Code {
    return [TAG.set(tag), this.removeMarks(TAG)];
  }

  evict(line: number): void {
    const { words, bytes } = this.memory;
    const first = (this.tags + (line & (this.sets - 1)) * this.setSize) >>> 2;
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
