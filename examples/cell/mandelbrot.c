/*
 * The PPU side: gives each of eight SPUs a band of the Mandelbrot set, and draws the result.
 * The bands are of one size, but those in the middle hold far more work.
 */
#include "mandelbrot.h"
#include "runtime/ppu.h"

#define SPUS 8
#define COLUMNS 64
#define TILES (WIDTH * HEIGHT / TILE)

extern const char mandelbrot_spu[];

static struct tile tiles[TILES] __attribute__((aligned(128)));
static unsigned steps[HEIGHT][WIDTH] __attribute__((aligned(128)));
static struct band bands[SPUS];
static struct spu spus[SPUS];

__attribute__((noinline)) static void lay_out_points(void)
{
    struct tile *tile = tiles;
    float y = -1.5f;
    for (int row = 0; row < HEIGHT; row++, y += 3.0f / HEIGHT) {
        float x = -2.5f;
        for (int column = 0; column < WIDTH; column += TILE, tile++) {
            for (int i = 0; i < TILE; i++, x += 4.0f / WIDTH) {
                tile->x[i] = x;
                tile->y[i] = y;
            }
        }
    }
}

__attribute__((noinline)) static void draw_band(int number, unsigned work)
{
    static const char shades[] = "  ..::--==++****#";
    for (int row = 0; row < 2; row++) {
        const unsigned *counts = steps[(4 * number + 2 * row + 1) * HEIGHT / SPUS / 4];
        char line[COLUMNS + 1] = "";
        for (int column = 0; column < COLUMNS; column++)
            line[column] = shades[counts[column * WIDTH / COLUMNS] * 16 / MOST_STEPS];
        print(line);
        if (row == 0) {
            print("band ");
            print_number(number);
            print(": ");
            print_number(work);
            print(" steps");
        }
        print("\n");
    }
}

int main(void)
{
    lay_out_points();
    for (int i = 0; i < SPUS; i++) {
        bands[i].tiles_at = (unsigned long)&tiles[i * TILES / SPUS];
        bands[i].steps_at = (unsigned long)steps[i * HEIGHT / SPUS];
        bands[i].tile_count = TILES / SPUS;
        spu_start(&spus[i], mandelbrot_spu);
        spu_send(&spus[i], (unsigned long)&bands[i]);
    }
    for (int i = 0; i < SPUS; i++) {
        draw_band(i, spu_receive(&spus[i]));
        spu_join(&spus[i]);
    }
    return 0;
}
