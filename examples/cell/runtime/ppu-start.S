/* On 64-bit PowerPC a function's symbol names a descriptor, which holds its address and its table of contents. */
#ifdef __powerpc64__
#define BEGIN(name) .section .opd, "aw"; .balign 8; .global name; name: .quad .L##name, .TOC.@tocbase, 0; \
	.text; .type name, @function; .L##name:
#define STORE_AND_UPDATE stdu
#else
#define BEGIN(name) .text; .global name; .type name, @function; name: .L##name:
#define STORE_AND_UPDATE stwu
#endif
#define END(name) .size name, . - .L##name

/* A frame whose chain is 0 is the outermost. */
BEGIN(_start)
	li	0, 0
	STORE_AND_UPDATE 0, -128(1)
	bl	run_main
	nop
END(_start)

/* Gives the result, or the negative errno. */
BEGIN(system_call)
	mr	0, 3
	mr	3, 4
	mr	4, 5
	mr	5, 6
	mr	6, 7
	mr	7, 8
	mr	8, 9
	sc
	bnslr
	neg	3, 3
	blr
END(system_call)

/* start_thread(stack, id, argument): a thread that calls run_thread(argument). The stack must hold zeros. */
BEGIN(start_thread)
	mr	8, 5
	mr	5, 4
	mr	7, 4
	mr	4, 3
	/* Share memory, files and signals; set the id now, and clear it at the end. */
	lis	3, 0x35
	ori	3, 3, 0x0f00
	li	0, 120
	sc
	bso	1f
	cmpwi	3, 0
	bnelr
	mr	3, 8
	bl	run_thread
	nop
1:	neg	3, 3
	blr
END(start_thread)

	.section .note.GNU-stack, "", @progbits
