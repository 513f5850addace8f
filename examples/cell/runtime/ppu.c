#include "ppu.h"

enum { EXIT = 1, READ = 3, WRITE = 4, CLOSE = 6, MMAP = 90, MUNMAP = 91, FUTEX = 221, EXIT_GROUP = 234 };
enum { SPU_RUN = 278, SPU_CREATE = 279, OPENAT = 286 };
enum { READ_ONLY, WRITE_ONLY, READ_WRITE };
enum { LOCAL_STORE_SIZE = 0x40000, PT_LOAD = 1 };

/* As much of a 32-bit ELF file as loading needs. */
struct elf_header {
    char identity[24];
    unsigned entry, segments_at, unused[3];
    unsigned short segment_count;
};

struct segment {
    unsigned type, offset, address, physical_address, file_size, memory_size, flags, alignment;
};

int main(void);
long start_thread(void *stack, volatile int *id, void *argument);

#define CALL(number, a, b, c) system_call(number, (long)(a), (long)(b), (long)(c), 0, 0, 0)

static int length_of(const char *text)
{
    int length = 0;
    while (text[length])
        length++;
    return length;
}

/* Writes the digits so that they end at `end`, and gives their start. */
static char *digits_before(char *end, unsigned long number, unsigned base)
{
    do
        *--end = "0123456789abcdef"[number % base];
    while (number /= base);
    return end;
}

void print(const char *text)
{
    CALL(WRITE, 1, text, length_of(text));
}

void print_number(unsigned long number)
{
    char text[24];
    text[23] = 0;
    print(digits_before(text + 23, number, 10));
}

static long checked(long result)
{
    if (result >= 0 || result < -4095)
        return result;
    print("cannot start an SPU: error ");
    print_number(-result);
    print("\n");
    return CALL(EXIT_GROUP, 1, 0, 0);
}

static int open_file(const struct spu *spu, const char *name, int access)
{
    return checked(CALL(OPENAT, spu->directory, name, access));
}

static void load(struct spu *spu, const struct elf_header *elf)
{
    int file = open_file(spu, "mem", READ_WRITE);
    unsigned *local_store = (unsigned *)checked(system_call(MMAP, 0, LOCAL_STORE_SIZE, 3, 1, file, 0));
    const struct segment *segment = (const void *)((const char *)elf + elf->segments_at);
    for (int i = 0; i < elf->segment_count; i++, segment++) {
        for (unsigned at = 0; segment->type == PT_LOAD && at < segment->file_size; at += 4)
            local_store[(segment->address + at) / 4] = ((const unsigned *)elf)[(segment->offset + at) / 4];
    }
    CALL(MUNMAP, local_store, LOCAL_STORE_SIZE, 0);
    CALL(CLOSE, file, 0, 0);
    spu->pc = elf->entry;

    /* This is how a profiler learns what the SPU runs. */
    char text[] = "0x0000000000000000";
    digits_before(text + sizeof text - 1, (unsigned long)elf, 16);
    file = open_file(spu, "object-id", WRITE_ONLY);
    CALL(WRITE, file, text, sizeof text);
    CALL(CLOSE, file, 0, 0);
}

void run_thread(struct spu *spu)
{
    CALL(SPU_RUN, spu->directory, &spu->pc, 0);
    CALL(EXIT, 0, 0, 0);
}

void spu_start(struct spu *spu, const void *image)
{
    char path[] = "/spu/example-0000000000000000";
    digits_before(path + sizeof path - 1, (unsigned long)spu, 16);
    spu->directory = checked(CALL(SPU_CREATE, path, 0, 0700));
    spu->inbound = open_file(spu, "wbox", WRITE_ONLY);
    spu->outbound = open_file(spu, "ibox", READ_ONLY);
    load(spu, image);
    checked(start_thread(spu->stack + sizeof spu->stack - 128, &spu->thread, spu));
}

void spu_send(struct spu *spu, unsigned word)
{
    CALL(WRITE, spu->inbound, &word, sizeof word);
}

unsigned spu_receive(struct spu *spu)
{
    unsigned word = 0;
    CALL(READ, spu->outbound, &word, sizeof word);
    return word;
}

void spu_join(struct spu *spu)
{
    for (int thread; (thread = spu->thread) != 0;)
        CALL(FUTEX, &spu->thread, 0, thread);
    CALL(CLOSE, spu->inbound, 0, 0);
    CALL(CLOSE, spu->outbound, 0, 0);
    CALL(CLOSE, spu->directory, 0, 0);
}

void run_main(void)
{
    CALL(EXIT_GROUP, main(), 0, 0);
}
