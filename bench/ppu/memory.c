/* Streams, a sieve and a pointer chase, each over more memory than the L2 cache holds unless SHRINK is given. */
#include <stdio.h>
#include <string.h>

#ifndef SHRINK
#define SHRINK 1
#endif

enum { COUNT = (1 << 18) / SHRINK, LIMIT = (1 << 21) / SHRINK };
static long a[COUNT], b[COUNT], c[COUNT];
static unsigned next[COUNT];
static char composite[LIMIT];

static long primes(void) {
  long found = 0;
  memset(composite, 0, LIMIT);
  for (long n = 2; n < LIMIT; n++) {
    if (composite[n]) continue;
    found++;
    for (long multiple = n * n; multiple < LIMIT; multiple += n) composite[multiple] = 1;
  }
  return found;
}

int main(void) {
  for (unsigned i = 0; i < COUNT; i++) {
    b[i] = i;
    next[i] = (i * 40501 + 12345) % COUNT;
  }
  long total = 0;
  unsigned at = 0;
  for (int round = 0; round < 100 * SHRINK; round++) {
    for (int pass = 0; pass < 8; pass++) {
      for (int i = 0; i < COUNT; i++) a[i] = b[i] + 3 * c[i];
      memcpy(c, a, sizeof a);
    }
    for (int i = 0; i < COUNT; i++) at = next[at];
    total += primes() + (c[round % COUNT] & 255) + at;
  }
  printf("%ld\n", total);
}
