/*
 * Particles fall and bounce off a floor. The same step is written twice: as for any processor, and for the SPU.
 * Usage: particles.spu [naive | tuned]
 */
#include "runtime/spu.h"

#define PARTICLES 4096
#define STEPS 1000
#define TICK 0.015625f
#define GRAVITY 0.125f
#define BOUNCE -0.875f

static float height[PARTICLES] __attribute__((aligned(16)));
static float speed[PARTICLES] __attribute__((aligned(16)));

/* One float at a time: each must be rotated out of its quadword and merged back in, and each waits for the last. */
__attribute__((noinline)) static void step_naive(void)
{
    for (int i = 0; i < PARTICLES; i++) {
        speed[i] -= GRAVITY;
        height[i] += speed[i] * TICK;
        if (height[i] < 0) {
            height[i] = -height[i];
            speed[i] *= BOUNCE;
        }
    }
}

/* Four floats to an instruction, a select in place of the branch, and eight vectors in flight to fill both pipes. */
__attribute__((noinline)) static void step_tuned(void)
{
    vec_float4 *restrict heights = (vec_float4 *)height;
    vec_float4 *restrict speeds = (vec_float4 *)speed;
    for (int group = 0; group < PARTICLES / 4; group += 8) {
        for (int i = group; i < group + 8; i++) {
            vec_float4 v = speeds[i] - spu_splats(GRAVITY);
            vec_float4 h = spu_madd(v, spu_splats(TICK), heights[i]);
            vec_uint4 below = spu_cmpgt(spu_splats(0.0f), h);
            heights[i] = spu_andc(h, spu_splats(-0.0f));
            speeds[i] = spu_sel(v, v * spu_splats(BOUNCE), below);
        }
    }
}

__attribute__((noinline)) static void simulate(const char *name, void (*step)(void))
{
    for (int i = 0; i < PARTICLES; i++) {
        height[i] = (i * 37 % 1024 + 1) / 64.0f;
        speed[i] = 0;
    }
    for (int n = 0; n < STEPS; n++)
        step();
    float sum = 0;
    for (int i = 0; i < PARTICLES; i++)
        sum += height[i];
    printf("%s: mean height %d mm\n", name, (int)(sum * (1000.0f / PARTICLES)));
}

int main(int argc, char **argv)
{
    char choice = argc > 1 ? argv[1][0] : 0;
    if (choice != 't')
        simulate("naive", step_naive);
    if (choice != 'n')
        simulate("tuned", step_tuned);
    return 0;
}
