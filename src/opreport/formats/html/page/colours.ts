import type { PageFunction } from '../page-data.ts';

/** Warm for user code and cool for the kernel; within each, the name picks the shade, so it is the same everywhere. */
export function colourOf({ name, kind, isKernel }: PageFunction): string {
  if (kind !== 'function' && kind !== 'inlined') return 'var(--plain-frame)';
  let hash = 0;
  for (let at = 0; at < name.length; at++) hash = Math.imul(hash ^ name.charCodeAt(at), 0x01000193) >>> 0;
  const hue = (isKernel ? 160 : 14) + ((hash >>> 8) % 36);
  return `hsl(${hue} ${isKernel ? 45 : 88}% ${kind === 'inlined' ? 82 : 66 + ((hash >>> 20) % 8)}%)`;
}
