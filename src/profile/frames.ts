import { imageName, type RowOrdering } from './ordering.ts';
import type { Profile, ProfileSymbol } from './profile.ts';

/** In a stack there is no column for the image, so code without a symbol goes by its image's name. */
export function frameName(
  { kind, name, image }: Pick<ProfileSymbol, 'kind' | 'name' | 'image'>,
  ordering: RowOrdering = {},
): string {
  if (kind !== 'unnamed') return name;
  const label = imageName(image, ordering);
  return /^\[.*\]$/.test(label) ? label : `[${label}]`;
}

export const hasStacks = ({ samples }: Profile): boolean => samples.some(({ callers }) => callers);

/** With --merge=lib, programs are not told apart. */
export const hasSeveralPrograms = ({ samples, mergesLibraries }: Profile): boolean =>
  !mergesLibraries && samples.some(({ application }) => application.path !== samples[0].application.path);

/** Why a profile shows no callers in a format of stacks; nothing if it does. */
export function whyNoStacks(profile: Profile): string | undefined {
  if (hasStacks(profile)) return undefined;
  return profile.arcs.length > 0
    ? 'OProfile keeps calls but no whole stacks, so each sample stands without its callers'
    : "the samples have no callers; record with 'operf -g' for whole stacks";
}
