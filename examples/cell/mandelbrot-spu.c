/* The SPU side: takes a band from the mailbox, and fetches, computes and stores it a tile at a time. */
#include "mandelbrot.h"
#include "runtime/spu.h"

static struct tile tile __attribute__((aligned(128)));
static vec_uint4 steps[TILE / 4] __attribute__((aligned(128)));

/* With one buffer, nothing is computed while a transfer is under way. A second would hide most of this wait. */
__attribute__((noinline)) static void wait_for_dma(void)
{
    DMA_WAIT();
}

__attribute__((noinline)) static vec_uint4 escape_steps(vec_float4 cx, vec_float4 cy)
{
    vec_float4 x = cx, y = cy;
    vec_uint4 count = spu_splats(0u), inside = spu_splats(~0u);
    for (int step = 0; step < MOST_STEPS; step++) {
        vec_float4 xx = x * x, yy = y * y;
        inside &= spu_cmpgt(spu_splats(4.0f), xx + yy);
        if (spu_extract(spu_gather(inside), 0) == 0)
            break;
        count -= inside;
        y = spu_madd(x + x, y, cy);
        x = xx - yy + cx;
    }
    return count;
}

int main(void)
{
    static struct band band;
    dma_start(DMA_GET, &band, spu_readch(SPU_RdInMbox), sizeof band);
    wait_for_dma();

    vec_uint4 total = spu_splats(0u);
    for (unsigned n = 0; n < band.tile_count; n++) {
        dma_start(DMA_GET, &tile, band.tiles_at + n * sizeof tile, sizeof tile);
        wait_for_dma();
        for (int i = 0; i < TILE / 4; i++) {
            steps[i] = escape_steps(((vec_float4 *)tile.x)[i], ((vec_float4 *)tile.y)[i]);
            total += steps[i];
        }
        dma_start(DMA_PUT, steps, band.steps_at + n * sizeof steps, sizeof steps);
        wait_for_dma();
    }
    spu_writech(SPU_WrOutIntrMbox, total[0] + total[1] + total[2] + total[3]);
    return 0;
}
