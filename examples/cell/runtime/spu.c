#include "spu.h"

#include <stdarg.h>

enum { STOP_EXIT = 0x2000, STOP_C99 = 0x2100, VPRINTF = 37, NOP = 0x40200000, RETURN = 0x35000000 };

/* A stop code is part of the instruction, so the instruction is made on the stack and run there. */
static void stop_with(unsigned code, unsigned data)
{
    volatile vec_uint4 stub = {code, data, NOP, RETURN};
    __asm__ volatile("sync" ::: "memory");
    ((void (*)(void))&stub)();
}

int call_ppu(unsigned stop_code, unsigned operation, void *arguments)
{
    stop_with(stop_code, operation << 24 | (unsigned)arguments);
    return *(volatile int *)arguments;
}

int printf(const char *format, ...)
{
    struct {
        const char *format;
        va_list rest;
    } call = {format};
    va_start(call.rest, format);
    int length = call_ppu(STOP_C99, VPRINTF, &call);
    va_end(call.rest);
    return length;
}

int main(int argc, char **argv);

/* The launcher says where argv is: its place in local store, its address in main memory, and its size. */
void run_main(int argc, vec_uint4 block)
{
    char **argv = (char **)block[0];
    if (argc > 0) {
        dma_start(DMA_GET, argv, block[2], block[3]);
        DMA_WAIT();
    }
    stop_with(STOP_EXIT | (main(argc, argv) & 0xff), 0);
}
