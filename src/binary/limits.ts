// Each is far above what real toolchains produce. docs/symbols.md lists them.

/** Bytes that are held in one piece: a section, after decompression. */
export const LARGEST_SECTION = 2 ** 31 - 1;
export const MOST_SECTIONS = 1 << 20;
/** Bytes of a name. Longer ones are cut. */
export const LONGEST_NAME = 1 << 16;
