/** Finds the code that is translated together: what can be reached from an entry without following a call. */
import type { Branch, Effect } from '../isa/effect.ts';

/** Compile time grows faster than a function's size, and much of what is found never runs. */
const REGION_INSTRUCTIONS = 400;
const BLOCK_INSTRUCTIONS = 64;

/** Straight-line code with one way in. It runs on through conditional branches. */
export interface Stretch {
  readonly pc: number;
  readonly effects: readonly Effect[];
}

export interface CodeSource {
  /** `undefined` where the guest may not execute. */
  effectAt(pc: number): Effect | undefined;
  isTranslated(pc: number): boolean;
}

export function directTarget(pc: number, { to }: Branch): number | undefined {
  return 'displacement' in to ? ((to.absolute ? 0 : pc) + to.displacement) >>> 0 : undefined;
}

/** Linking to the very next instruction is how position-independent code finds its own address. */
export const isCall = (pc: number, branch: Branch): boolean => branch.links && directTarget(pc, branch) !== pc + 4;

/** The target of a branch that may stay within its region. */
export function localTarget(pc: number, { branch }: Effect): number | undefined {
  return branch && !isCall(pc, branch) ? directTarget(pc, branch) : undefined;
}

/** Whether the next instruction can follow it directly. */
export const fallsThrough = ({ branch, stop }: Effect): boolean =>
  (branch ?? stop ?? { condition: true }).condition !== undefined;

const endsBlock = (effect: Effect): boolean => effect.callsHost || !fallsThrough(effect);
const comesBack = (effect: Effect): boolean =>
  effect.callsHost || effect.branch?.links || effect.stop?.reason === 'syscall';

/** In order of address; empty if there is nothing to execute at `entry`. */
export function discover(entry: number, source: CodeSource): Stretch[] {
  const found = new Map<number, Effect>();
  const wanted = new Set([entry]);
  for (const start of wanted) {
    if (found.size >= REGION_INSTRUCTIONS) break;
    if (source.isTranslated(start)) continue;
    for (let pc = start; !found.has(pc); pc += 4) {
      const effect = source.effectAt(pc);
      if (!effect) break;
      found.set(pc, effect);
      const target = localTarget(pc, effect);
      if (target !== undefined) wanted.add(target);
      const full = pc + 4 === start + 4 * BLOCK_INSTRUCTIONS;
      if (endsBlock(effect) ? comesBack(effect) : full) wanted.add(pc + 4);
      if (endsBlock(effect) || full) break;
    }
  }
  const stretchFrom = (start: number): Stretch => {
    const effects: Effect[] = [];
    for (let pc = start, effect = found.get(pc); effect; effect = found.get(pc)) {
      effects.push(effect);
      pc += 4;
      if (endsBlock(effect) || wanted.has(pc)) break;
    }
    return { pc: start, effects };
  };
  return [...wanted]
    .filter((pc) => found.has(pc))
    .sort((a, b) => a - b)
    .map(stretchFrom);
}
