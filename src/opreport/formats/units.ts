import { ALL } from '../../model/run.ts';
import { cellCoreName, isCell } from '../../profile/columns.ts';
import type { Column, Profile } from '../../profile/profile.ts';

/** The thread and processor whose samples a column holds; empty if it holds all of them. */
export function unitName({ tgid, tid, cpu }: Column, { machine }: Profile): string {
  const processor = cpu === ALL ? [] : [isCell(machine) ? cellCoreName(cpu) : `CPU ${cpu}`];
  const task = tid !== ALL ? [`thread ${tid}`] : tgid !== ALL ? [`process ${tgid}`] : [];
  return [...processor, ...task].join(', ');
}
