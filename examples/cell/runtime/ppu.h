/* The little of a C library and of libspe2 that the PPU examples need, on bare system calls. */
#ifndef RUNTIME_PPU_H
#define RUNTIME_PPU_H

/* An SPU context, and the thread that runs it. */
struct spu {
    int directory, inbound, outbound;
    unsigned pc;
    /* The kernel clears this when the thread ends. */
    volatile int thread;
    char stack[8192] __attribute__((aligned(16)));
};

long system_call(long number, long a, long b, long c, long d, long e, long f);

void print(const char *text);
void print_number(unsigned long number);

/* Runs an SPU ELF that is embedded in this program. */
void spu_start(struct spu *spu, const void *image);
/* Both wait: for room in the inbound mailbox, and for a word in the interrupt mailbox. */
void spu_send(struct spu *spu, unsigned word);
unsigned spu_receive(struct spu *spu);
void spu_join(struct spu *spu);

#endif
