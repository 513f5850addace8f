/* Puts the SPU ELF file FILE into a PowerPC program, as SYMBOL. */
	.section .rodata.speelf, "a"
	.balign	128
	.global	SYMBOL
SYMBOL:
	.incbin	FILE

	.section .note.GNU-stack, "", @progbits
