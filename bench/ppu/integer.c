/* Shifts, table look-ups and branches that depend on the data. */
#include <stdint.h>
#include <stdio.h>

static uint32_t table[256];
static unsigned char text[16384];

static uint32_t checksum(uint32_t crc) {
  for (size_t i = 0; i < sizeof text; i++) crc = table[(crc ^ text[i]) & 255] ^ (crc >> 8);
  return crc;
}

static uint64_t scramble(uint64_t x) {
  for (size_t i = 0; i < sizeof text; i++) {
    x ^= x << 13;
    x ^= x >> 7;
    x ^= x << 17;
    text[i] = x * 0x2545f4914f6cdd1d >> 56;
  }
  return x;
}

static unsigned collatz_steps(uint64_t n) {
  unsigned steps = 0;
  for (; n != 1; steps++) n = n & 1 ? 3 * n + 1 : n / 2;
  return steps;
}

int main(void) {
  for (uint32_t i = 0; i < 256; i++) {
    table[i] = i;
    for (int bit = 0; bit < 8; bit++) table[i] = (table[i] >> 1) ^ (table[i] & 1 ? 0xedb88320 : 0);
  }
  uint64_t state = 1, steps = 0;
  uint32_t crc = 0;
  for (int round = 0; round < 8000; round++) {
    state = scramble(state);
    crc = checksum(crc);
    for (int i = 1; i <= 100; i++) steps += collatz_steps(100 * round + i);
  }
  printf("%08x %llu\n", crc, (unsigned long long)steps);
}
