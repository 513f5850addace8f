/* Recursion, and the C library calling back through a pointer. */
#include <stdio.h>
#include <stdlib.h>

__attribute__((noinline)) static long fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

int main(void) {
  static int values[4000];
  unsigned seed = 1;
  long total = fibonacci(38);
  for (int round = 0; round < 400; round++) {
    for (int i = 0; i < 4000; i++) values[i] = (seed = seed * 1103515245 + 12345) >> 8;
    qsort(values, 4000, sizeof *values, compare);
    total += values[round];
  }
  printf("%ld\n", total);
}
