import { hex } from '../base/address.ts';
import type { UnitMaskChoice, UnitMasks } from './catalogue.ts';

/** The debug-bus words that an event can travel on, and the one that it takes by default. */
const ROUTES = {
  '0': { usual: 0x10, all: [0x10] },
  '2': { usual: 0x40, all: [0x40] },
  '01': { usual: 0x20, all: [0x10, 0x20] },
  '02': { usual: 0x10, all: [0x10, 0x40] },
  '0123': { usual: 0x30, all: [0x30, 0xc0] },
  S02: { usual: 0x110, all: [0x110, 0x140] },
  ST: { usual: 0x104, all: [0x104, 0x114, 0x124, 0x134] },
  SE: { usual: 0x144, all: [0x144, 0x154, 0x164, 0x174] },
} as const;

/** A route, then whether the event counts cycles, edges or both. */
export type MaskFamily = `${keyof typeof ROUTES}${'c' | 'e' | 'b'}` | 'zero';

export const COUNT_CYCLES = 0x1;
export const POSITIVE_POLARITY = 0x2;
const SPU_SHIFT = 12;

/** The SPU of each node that a mask singles out. 0 is the default, and stands for all. */
export const spuOfMask = (mask: number): number => mask >> SPU_SHIFT;

export function unitMasksOf(family: MaskFamily): UnitMasks | undefined {
  if (family === 'zero') return undefined;
  const route = ROUTES[family.slice(0, -1) as keyof typeof ROUTES];
  const edges = route.usual | POSITIVE_POLARITY;
  const choices: UnitMaskChoice[] = [];
  if (family.endsWith('c')) choices.push({ value: COUNT_CYCLES, description: 'Count cycles [mandatory]' });
  if (family.endsWith('b')) choices.push({ value: COUNT_CYCLES, description: 'Count cycles, not edges [default]' });
  const negative = family.startsWith('S') ? 'without it, count while the signal is off' : 'negative is not simulated';
  choices.push({ value: POSITIVE_POLARITY, description: `Positive polarity [default]; ${negative}` });
  for (const value of route.all) {
    choices.push({ value, description: `Debug-bus route 0x${hex(value)}${value === route.usual ? ' [default]' : ''}` });
  }
  if (family.endsWith('b')) choices.push({ value: edges, name: 'edges', description: 'Count each wait once' });
  if (family.startsWith('S')) {
    for (let spu = 1; spu < 8; spu++)
      choices.push({ value: spu << SPU_SHIFT, description: `Only SPU ${spu} of each node` });
  }
  return { type: 'bitmask', default: family.endsWith('e') ? edges : edges | COUNT_CYCLES, choices };
}
