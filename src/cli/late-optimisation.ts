import { setFlagsFromString } from 'node:v8';

/**
 * A report is usually over in a tenth of a second, and Node 20 would spend half as much again on optimising loops
 * that are about to end. This lets them run ten times longer first. Later versions of V8 do not have the flag.
 */
export function optimiseLate(): void {
  if (process.versions.v8.startsWith('11.')) setFlagsFromString('--interrupt-budget=1500000');
}
