/* Has as many distinct stacks as it is given time: argv[1] seconds of random walks through eight functions. */
#include <stdlib.h>
#include <time.h>

typedef unsigned long word;
extern word (*const rooms[8])(word, int);

#define ROOM(n) \
	__attribute__((noinline, noipa)) word room##n(word path, int depth) \
	{ \
		if (depth > 0) return rooms[path % 8](path / 8, depth - 1) + n; \
		for (int i = 0; i < 20000; i++) path = path * path + n; \
		return path; \
	}
ROOM(0) ROOM(1) ROOM(2) ROOM(3) ROOM(4) ROOM(5) ROOM(6) ROOM(7)
word (*const rooms[8])(word, int) = {room0, room1, room2, room3, room4, room5, room6, room7};

int main(int argc, char **argv)
{
	while (clock() < atof(argv[1]) * CLOCKS_PER_SEC) room0((word)random() << 31 | random(), 20);
	return 0;
}
