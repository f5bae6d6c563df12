/* SPDX-License-Identifier: MIT */
/* Checkpointing registers, and going back to a checkpoint. */

#include "arch.h"

/* Fill the struct tm_checkpoint at \to.  The caller's stack pointer is in %rcx. */
.macro checkpoint seg, to
	mov	-8(%rcx), %r8
	mov	%rcx, \seg\()0(\to)
	mov	%r8, \seg\()8(\to)
	mov	%rbx, \seg\()16(\to)
	mov	%rbp, \seg\()24(\to)
	mov	%r12, \seg\()32(\to)
	mov	%r13, \seg\()40(\to)
	mov	%r14, \seg\()48(\to)
	mov	%r15, \seg\()56(\to)
.endm

	.text
	.p2align 5
	.globl	tm_begin, tm_begin_with
	.type	tm_begin, @function
	.type	tm_begin_with, @function
tm_begin:
	.cfi_startproc
	xor	%edi, %edi
	xor	%esi, %esi
tm_begin_with:
	mov	tm_fast@gottpoff(%rip), %rax
	lea	8(%rsp), %rcx
	cmpq	$0, %fs:TM_FAST_STACK_MARK(%rax)
	jne	1f

	/* The mark comes first: it keeps signal handlers off the checkpoint. */
	mov	%rcx, %fs:TM_FAST_STACK_MARK(%rax)
	mov	tm_thread@gottpoff(%rip), %rax
	checkpoint %fs:, %rax
	jmp	tm_begin_outermost

1:	sub	$TM_CHECKPOINT_SIZE + 8, %rsp
	.cfi_adjust_cfa_offset TM_CHECKPOINT_SIZE + 8
	checkpoint , %rsp
	mov	%rsp, %rdx
	call	tm_begin_nested
	add	$TM_CHECKPOINT_SIZE + 8, %rsp
	.cfi_adjust_cfa_offset -(TM_CHECKPOINT_SIZE + 8)
	ret
	.cfi_endproc
	.size	tm_begin, . - tm_begin
	.size	tm_begin_with, . - tm_begin_with

	.globl	tm_jump
	.hidden	tm_jump
	.type	tm_jump, @function
tm_jump:
	.cfi_startproc
	.cfi_undefined %rip
	mov	8(%rdi), %rax
	mov	16(%rdi), %rbx
	mov	24(%rdi), %rbp
	mov	32(%rdi), %r12
	mov	40(%rdi), %r13
	mov	48(%rdi), %r14
	mov	56(%rdi), %r15
	mov	0(%rdi), %rsp
	push	%rax
	mov	%esi, %edi
	jmp	tm_landed
	.cfi_endproc
	.size	tm_jump, . - tm_jump

	.long	0x53053053		/* RSEQ_SIG */
2:	ud2

	.section __rseq_cs, "aw"
	.balign	32
	.globl	tm_empty_sequence
	.hidden	tm_empty_sequence
tm_empty_sequence:
	.quad	0, 2b, 0, 2b

	.section .note.GNU-stack, "", @progbits
