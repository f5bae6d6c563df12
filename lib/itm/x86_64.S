/* SPDX-License-Identifier: MIT */
/*
 * _ITM_beginTransaction() returns once for each run, so it can keep nothing on
 * the stack.  Its return address waits in an itm_frame, whose index rides in
 * %rbx through tm_begin_with() and each restart.
 */

	.text
	.p2align 4
	.globl	_ITM_beginTransaction
	.type	_ITM_beginTransaction, @function
_ITM_beginTransaction:
	.cfi_startproc
	pop	%rsi
	.cfi_undefined %rip
	mov	%rbx, %rdx
	call	itm_push		/* the region in %rax; index and flags in %rdx */
	mov	%rax, %rdi
	mov	%edx, %ebx
	shr	$32, %rdx
	mov	%edx, %esi
	call	*tm_begin_with@GOTPCREL(%rip)
	mov	%ebx, %edi
	mov	%eax, %esi
	call	itm_started		/* the actions in %eax; the frame in %rdx */
	mov	8(%rdx), %rbx
	push	0(%rdx)
	ret
	.cfi_endproc
	.size	_ITM_beginTransaction, . - _ITM_beginTransaction

	.section .note.GNU-stack, "", @progbits
