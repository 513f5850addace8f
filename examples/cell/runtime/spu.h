/* The little of a C library that the SPU examples need. */
#ifndef RUNTIME_SPU_H
#define RUNTIME_SPU_H

#include <spu_intrinsics.h>

int printf(const char *format, ...);

/* Has the PPU side serve a call. The arguments are a quadword each, and the result replaces the first. */
int call_ppu(unsigned stop_code, unsigned operation, void *arguments);

enum dma_command { DMA_PUT = 0x20, DMA_GET = 0x40 };

/* Starts a transfer, with tag 0, between local store and an address in the first 4 GiB of main memory. */
static inline void dma_start(enum dma_command command, void *local, unsigned address, unsigned size)
{
    __asm__ volatile("" ::: "memory");
    spu_writech(MFC_LSA, (unsigned)local);
    spu_writech(MFC_EAH, 0);
    spu_writech(MFC_EAL, address);
    spu_writech(MFC_Size, size);
    spu_writech(MFC_TagID, 0);
    spu_writech(MFC_Cmd, command);
}

/* Blocks until all transfers with tag 0 are done. */
#define DMA_WAIT() \
    do { \
        spu_writech(MFC_WrTagMask, 1); \
        spu_writech(MFC_WrTagUpdate, 2); \
        spu_readch(MFC_RdTagStat); \
        __asm__ volatile("" ::: "memory"); \
    } while (0)

#endif
