import { EBUSY, EEXIST, ESRCH, fail } from '../abi/errno.ts';
import type { SpufsContext } from './context.ts';

export interface AffinityRequest {
  readonly nearMemory: boolean;
  readonly neighbour?: SpufsContext;
}

/**
 * A gang's requests for placement. They are refused as Linux refuses them, but place nothing: in the model, all SPUs
 * are equally far from each other and from memory.
 */
export class Gang {
  private readonly spusPerNode: number;
  private readonly members = new Set<SpufsContext>();
  /** Rows of contexts that are to sit side by side. */
  private chains: SpufsContext[][] = [];
  private nearMemory?: SpufsContext;

  constructor(spusPerNode: number) {
    this.spusPerNode = spusPerNode;
  }

  check({ nearMemory, neighbour }: AffinityRequest): void {
    if (!nearMemory && !neighbour) return;
    if (nearMemory && this.nearMemory) fail(EEXIST);
    if ([...this.members].some((member) => member.hasRun)) fail(EBUSY);
    if (!neighbour) return;
    if (!this.members.has(neighbour)) fail(ESRCH);
    const chain = this.chainOf(neighbour) ?? [neighbour];
    const inside = neighbour !== chain[0] && neighbour !== chain.at(-1);
    if (inside || new Set([neighbour, ...this.chains.flat()]).size >= this.spusPerNode) fail(EEXIST);
  }

  add(context: SpufsContext, { nearMemory, neighbour }: AffinityRequest): void {
    this.members.add(context);
    if (nearMemory) this.nearMemory = context;
    if (!neighbour) return;
    const chain = this.chainOf(neighbour);
    if (!chain) this.chains.push([neighbour, context]);
    else if (chain.at(-1) === neighbour) chain.push(context);
    else chain.unshift(context);
  }

  remove(context: SpufsContext): void {
    this.members.delete(context);
    this.chains = this.chains.map((chain) => chain.filter((member) => member !== context));
    if (this.nearMemory === context) this.nearMemory = undefined;
  }

  private chainOf(context: SpufsContext): SpufsContext[] | undefined {
    return this.chains.find((chain) => chain.includes(context));
  }
}
