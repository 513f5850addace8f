/** Control flow for a region: guest basic blocks that are translated together into one function. */
import { block, br, brTable, type Code, Label, type Local, loop } from './code.ts';

/** Code that goes to the region's block with this index. */
export type Jump = (index: number) => Code;

/**
 * Lays out `count` blocks, any of which can be the first to run: the one whose index is in `entry`.
 * A block that runs off its end continues in the next. Jumps forward, and from a block to itself, are direct;
 * other jumps backward go through the entry table, so any flow graph can be laid out, reducible or not.
 */
export function regionBody(count: number, entry: Local, emitBlock: (index: number, jump: Jump) => Code): Code {
  const top = new Label();
  const starts = Array.from({ length: count }, () => new Label());
  let body = brTable(entry, starts.slice(0, -1), starts[count - 1]);
  for (let index = 0; index < count; index++) {
    const again = new Label();
    let repeats = false;
    const code = emitBlock(index, (target) => {
      if (target > index) return br(starts[target]);
      if (target < index) return [entry.set(target), br(top)];
      repeats = true;
      return br(again);
    });
    body = [block(starts[index], body), repeats ? loop(again, code) : code];
  }
  return loop(top, body);
}
