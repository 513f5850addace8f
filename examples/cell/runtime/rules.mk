# How to build programs on this runtime, with no other library. RUNTIME is this directory.
SPU_CC ?= spu-elf-gcc
PPU_CC ?= powerpc64-linux-gnu-gcc

# Source paths stay relative, so that the programs can be annotated wherever they are copied.
FLAGS = -std=gnu11 -g -Wall -ffreestanding -nostdlib -fdebug-prefix-map=$(CURDIR)=.
SPU_FLAGS = $(FLAGS) -O2 -fdebug-prefix-map=$(shell $(SPU_CC) -print-file-name=include)=gcc
PPU_FLAGS = $(FLAGS) -O2 -mcpu=cell -static -fno-pie -no-pie -fno-stack-protector -Wl,-z,max-page-size=4096,-z,norelro

SPU_RUNTIME = $(RUNTIME)/spu-start.S $(RUNTIME)/spu.c
PPU_RUNTIME = $(RUNTIME)/ppu-start.S $(RUNTIME)/ppu.c

# An object that holds NAME.spu as the symbol NAME_spu.
%.spu.o: %.spu
	$(PPU_CC) -c -DSYMBOL=$*_spu -DFILE='"$<"' $(RUNTIME)/embed.S -o $@
