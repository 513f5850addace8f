import { UserError } from '../base/user-error.ts';
import { CURRENT } from '../session/layout.ts';
import { SessionDirectory } from '../session/session-directory.ts';

export type SessionChange = { readonly action: 'reset' } | { readonly action: 'save'; readonly name: string };

export function changeCurrentSession(directory: SessionDirectory, change: SessionChange): void {
  if (change.action === 'reset') directory.remove(CURRENT);
  else if (directory.has(CURRENT)) directory.rename(CURRENT, change.name);
  else throw new UserError(`there is no current session in ${directory.path} to save; record one with --start`);
}

/** For a directory that no daemon holds. */
export function changeSessionsIn(path: string, change: SessionChange, notice: (text: string) => void): void {
  const directory = new SessionDirectory(path, notice);
  try {
    changeCurrentSession(directory, change);
  } finally {
    directory.release();
  }
}
