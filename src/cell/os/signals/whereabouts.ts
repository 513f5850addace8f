import { PLAIN_LOAD } from '../../memory/layout.ts';
import type { Kernel } from '../kernel.ts';
import type { Thread } from '../threads/thread.ts';

const MOST_FRAMES = 64;

/** Where a running thread is, in words. Outside the program's own code, also the call of the program's that led there. */
export function whereabouts(kernel: Kernel, thread: Thread): string {
  const { machine, program, space } = kernel;
  const isOwn = (address: number): boolean => space.regionAt(address)?.backing.path === program.path;
  const place = `PPU at ${machine.describeAddress(thread.core.pc)}`;
  const returnAddress = isOwn(thread.core.pc) ? undefined : returnAddresses(kernel, thread).find(isOwn);
  return returnAddress === undefined ? place : `${place}, reached from ${machine.describeAddress(returnAddress - 4)}`;
}

/** The link register, then those saved along the stack's back chain. */
function returnAddresses({ user }: Kernel, { core }: Thread): number[] {
  const layout = user.wordSize === 8 ? 'ppp' : 'pp';
  const isFrame = (address: number): boolean => user.memory.allows(address, user.sizeOf(layout), PLAIN_LOAD);
  const found = [core.linkRegister];
  let frame = core.register(1);
  for (let depth = 0; depth < MOST_FRAMES && isFrame(frame); depth++) {
    const words = user.get(frame, layout);
    // The innermost frame's slot is for a function that it has yet to call.
    if (depth > 0) found.push(words[layout.length - 1]);
    [frame] = words;
  }
  return found;
}
