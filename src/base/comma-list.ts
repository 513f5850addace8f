/** The values of a comma-separated list, in which `\,` is a comma. Empty values are dropped. */
export function commaList(text: string): string[] {
  return text
    .split(/(?<!\\),/)
    .map((value) => value.replaceAll('\\,', ',').trim())
    .filter((value) => value !== '');
}
