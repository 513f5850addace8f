import koffi from 'koffi';

/** glibc's settings, as in mallopt(3). */
const M_TRIM_THRESHOLD = -1;
const M_MMAP_THRESHOLD = -3;
const MIB = 2 ** 20;

/**
 * V8 frees a compiler's working memory after each function. glibc would give it back to the kernel each time, and a
 * short run would then spend a quarter of its page faults on getting the same memory again.
 */
export function keepFreedMemory(): void {
  const mallopt = findMallopt();
  mallopt?.(M_TRIM_THRESHOLD, 8 * MIB);
  mallopt?.(M_MMAP_THRESHOLD, MIB);
}

function findMallopt(): ((setting: number, value: number) => number) | undefined {
  try {
    return koffi.load(null).func('int mallopt(int, int)');
  } catch {
    // musl has none.
    return undefined;
  }
}
