/** How many of the ascending `values` are at most `limit`. Only those from `low` up to `high` are looked at. */
export function countAtMost(values: ArrayLike<number>, limit: number, low = 0, high = values.length): number {
  let first = low;
  let last = high;
  while (first < last) {
    const middle = (first + last) >>> 1;
    if (values[middle] <= limit) first = middle + 1;
    else last = middle;
  }
  return first;
}

/** The index of the first of the ascending whole numbers that is `least` or more. */
export function firstAtLeast(values: ArrayLike<number>, least: number): number {
  return countAtMost(values, least - 1);
}
