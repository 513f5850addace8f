/* Hot loops that build alike for the SPU and the host. Usage: kernels NAME ROUNDS
   The exit status is a checksum. */

#define KERNEL static __attribute__((noinline)) unsigned
typedef float float4 __attribute__((vector_size(16)));
typedef unsigned unsigned4 __attribute__((vector_size(16)));

static unsigned seed = 1;

static unsigned next_random(void) {
  seed ^= seed << 13;
  seed ^= seed >> 17;
  return seed ^= seed << 5;
}

static float next_fraction(void) { return (int)(next_random() >> 8) * (1.0f / (1 << 24)); }

/* Scalar loads and shifts. */
KERNEL crc(unsigned rounds) {
  static unsigned table[256];
  static unsigned char text[4096];
  for (unsigned i = 0; i < 256; i++) {
    table[i] = i;
    for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xedb88320 : 0);
  }
  for (unsigned i = 0; i < sizeof text; i++) text[i] = next_random();
  unsigned sum = ~0u;
  while (rounds--)
    for (unsigned i = 0; i < sizeof text; i++) sum = sum >> 8 ^ table[(sum ^ text[i]) & 255];
  return sum;
}

static void quicksort(unsigned *first, unsigned *last) {
  if (first >= last) return;
  unsigned pivot = first[(last - first) / 2], *low = first, *high = last;
  while (low <= high) {
    while (*low < pivot) low++;
    while (*high > pivot) high--;
    if (low > high) break;
    unsigned swapped = *low;
    *low++ = *high;
    *high-- = swapped;
  }
  quicksort(first, high);
  quicksort(low, last);
}

/* Short blocks, calls, and branches that cannot be foreseen. */
KERNEL sort(unsigned rounds) {
  static unsigned keys[512];
  unsigned sum = 0;
  while (rounds--) {
    for (int i = 0; i < 512; i++) keys[i] = next_random();
    quicksort(keys, keys + 511);
    sum += keys[256];
  }
  return sum;
}

/* Vectors of integers. */
KERNEL mix(unsigned rounds) {
  static unsigned4 state[1024];
  unsigned4 sum = {1, 2, 3, 4};
  while (rounds--)
    for (int i = 0; i < 1024; i++) {
      unsigned4 word = state[i] + sum;
      word ^= word << 7 | word >> 25;
      state[i] = word;
      sum += word >> 3;
    }
  return sum[0];
}

/* Vectors of floats, nearly all of it multiply-add: the costliest instruction to truncate exactly. */
KERNEL polynomial(unsigned rounds) {
  static float4 points[1024], values[1024], coefficients[4];
  for (int i = 0; i < 4096; i++) points[i / 4][i % 4] = next_fraction();
  unsigned sum = 0;
  while (rounds--) {
    for (int i = 0; i < 16; i++) coefficients[i / 4][i % 4] = next_fraction();
    float4 a = coefficients[0], b = coefficients[1], c = coefficients[2], d = coefficients[3];
    for (int i = 0; i < 1024; i += 4)
      for (int j = 0; j < 4; j++) values[i + j] = ((a * points[i + j] + b) * points[i + j] + c) * points[i + j] + d;
    sum += (int)values[rounds % 1024][0];
  }
  return sum;
}

/* Scalar floats, with other data in the unused slots. */
KERNEL filter(unsigned rounds) {
  static struct { int time; float value; } samples[1024];
  for (int i = 0; i < 1024; i++) samples[i].time = i, samples[i].value = next_fraction();
  float level = 0, energy = 0;
  while (rounds--)
    for (int i = 0; i < 1024; i++) {
      level = level * 0.9f + samples[i].value;
      energy = energy * 0.99f + level * level;
    }
  return (int)(energy / 100);
}

/* Scalar doubles. */
KERNEL doubles(unsigned rounds) {
  static double terms[1024];
  for (int i = 0; i < 1024; i++) terms[i] = next_fraction();
  double sum = 0;
  while (rounds--)
    for (int i = 0; i < 1024; i++) sum = sum * 0.999 + terms[i] * terms[1023 - i];
  return (int)(float)sum;
}

static int equal(const char *a, const char *b) {
  while (*a && *a == *b) a++, b++;
  return *a == *b;
}

int main(int argc, char **argv) {
  static const struct { const char *name; unsigned (*run)(unsigned); } kernels[] = {
      {"crc", crc}, {"sort", sort}, {"mix", mix}, {"polynomial", polynomial}, {"filter", filter}, {"doubles", doubles}};
  if (argc != 3) return 127;
  unsigned rounds = 0;
  for (const char *digit = argv[2]; *digit; digit++) rounds = rounds * 10 + *digit - '0';
  for (unsigned i = 0; i < sizeof kernels / sizeof *kernels; i++)
    if (equal(argv[1], kernels[i].name)) return kernels[i].run(rounds) % 101;
  return 127;
}
