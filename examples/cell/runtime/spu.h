/* The little of a C library that the SPU examples need. */
#ifndef RUNTIME_SPU_H
#define RUNTIME_SPU_H

int printf(const char *format, ...);

/* Has the PPU side serve a call. The arguments are a quadword each, and the result replaces the first. */
int call_ppu(unsigned stop_code, unsigned operation, void *arguments);

#endif
