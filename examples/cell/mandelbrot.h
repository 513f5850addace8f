/* What the PPU and the SPUs of the Mandelbrot example agree on. */
#ifndef MANDELBROT_H
#define MANDELBROT_H

#define WIDTH 2048
#define HEIGHT 1024
#define MOST_STEPS 48
/* The points that an SPU fetches at a time. */
#define TILE 64

struct tile {
    float x[TILE];
    float y[TILE];
};

/* One SPU's part of the picture. The addresses are in main memory. */
struct band {
    unsigned tiles_at;
    unsigned steps_at;
    unsigned tile_count;
} __attribute__((aligned(16)));

#endif
