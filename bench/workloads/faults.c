/* Takes page faults as fast as it can for argv[1] seconds. */
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

enum { SIZE = 1 << 20 };

int main(int argc, char **argv)
{
	volatile char *pages = mmap(NULL, SIZE, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	while (clock() < atof(argv[1]) * CLOCKS_PER_SEC) {
		for (int at = 0; at < SIZE; at += 4096) pages[at] = 1;
		madvise((void *)pages, SIZE, MADV_DONTNEED);
	}
	return 0;
}
