/** Sessions store each cause in the plural. These are the beginnings of those whose count is often one. */
const SINGULAR_BEGINNINGS: readonly (readonly [plural: string, singular: string])[] = [
  ['stacks truncated because they were', 'stack truncated because it was'],
  ['stacks truncated because they', 'stack truncated because it'],
  ['stacks truncated because their', 'stack truncated because its'],
  ['stacks truncated', 'stack truncated'],
  ['stacks followed', 'stack followed'],
  ['stacks show', 'stack shows'],
  ['samples lost because their', 'sample lost because its'],
  ['samples lost', 'sample lost'],
  ['samples dropped', 'sample dropped'],
  ['programs went unsampled because they are', 'program went unsampled because it is'],
  ['gaps where', 'gap where'],
];

/** A count and the cause of a shortfall, for people to read. */
export function describeShortfall(count: number, cause: string): string {
  const beginning = count === 1 && SINGULAR_BEGINNINGS.find(([plural]) => `${cause} `.startsWith(`${plural} `));
  return `${count} ${beginning ? cause.replace(...beginning) : cause}`;
}
