import { UserError } from '../../base/user-error.ts';

/** The refusal of a part of the perf.data format. */
export function unread(path: string, what: string, remedy: string): UserError {
  return new UserError(`${path} has ${what}, which opimport does not read; ${remedy}`);
}
