import { UserError } from '../base/user-error.ts';

/** Bytes that do not follow their format, or that pass one of our limits. */
export class FormatError extends UserError {}
