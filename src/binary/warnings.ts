import { errorCode, errorReason } from '../base/user-error.ts';
import { FormatError } from './format-error.ts';

/** What went wrong in reading one image, said once for each kind of trouble however often it recurs. */
export class Warnings {
  private readonly prefix: string;
  private readonly report?: (message: string) => void;
  private readonly kinds = new Set<string>();

  constructor(image?: string, report?: (message: string) => void) {
    this.prefix = image === undefined ? '' : `${image}: `;
    this.report = report;
  }

  add(kind: string, message: string): void {
    if (this.kinds.has(kind)) return;
    this.kinds.add(kind);
    this.report?.(this.prefix + message);
  }

  /** Runs a step that reads `what`. If it fails, only its result is lost. */
  attempt<Result>(what: string, step: () => Result): Result | undefined {
    try {
      return step();
    } catch (error) {
      const expected = error instanceof FormatError || /^E[A-Z0-9]+$/.test(errorCode(error) ?? '');
      const reason = `${expected ? '' : 'internal error: '}${errorReason(error)}`;
      this.add(expected ? what : 'internal', `cannot read ${what}: ${reason}`);
      return undefined;
    }
  }
}
