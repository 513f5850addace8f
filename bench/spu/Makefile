# The program is committed. Building it again takes GCC 7 for spu-elf.
all: kernels.spu

RUNTIME = ../../examples/cell/runtime
include $(RUNTIME)/rules.mk

kernels.spu: kernels.c $(SPU_RUNTIME)
	$(SPU_CC) $(SPU_FLAGS) -g0 -fpeel-loops $^ -o $@
