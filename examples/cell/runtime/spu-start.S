# The stack begins below the largest block of arguments, with an empty frame that ends the chain.
	.text
	.global	_start
	.type	_start, @function
_start:
	ila	$sp, 0x3efe0
	il	$lr, 0
	stqd	$lr, 0($sp)
	stqd	$sp, -32($sp)
	ai	$sp, $sp, -32
	brsl	$lr, run_main
	.size	_start, . - _start
