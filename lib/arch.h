/* SPDX-License-Identifier: MIT */
/* What x86_64.S shares with C, and the rest of the library's machine code. */
#ifndef TM_ARCH_H
#define TM_ARCH_H

#define TM_FAST_STACK_MARK	96
#define TM_CHECKPOINT_SIZE	64

#ifndef __ASSEMBLER__

#include <assert.h>
#include <tm/tm.h>

/* The registers that a call preserves, as they are when tm_begin() returns. */
struct tm_checkpoint {
	uintptr_t sp, ip;
	uintptr_t rbx, rbp, r12, r13, r14, r15;
};

static_assert(offsetof(struct tm_fast, stack_mark) == TM_FAST_STACK_MARK, "see x86_64.S");
static_assert(sizeof(struct tm_checkpoint) == TM_CHECKPOINT_SIZE, "see x86_64.S");

/* Go back into the tm_begin() that saved @checkpoint, and call tm_landed(@code). */
void tm_jump(const struct tm_checkpoint *checkpoint, int code) __attribute__((noreturn));

/* A restartable sequence of no instructions. */
extern const struct rseq_cs tm_empty_sequence;

static inline void tm_relax(void)
{
	__builtin_ia32_pause();
}

/* Store two words at once at the 16-byte aligned @pair, if both are zero. */
static inline void tm_set_pair_if_zero(uint64_t *pair, const uint64_t *value)
{
	uint64_t low = 0, high = 0;

	__asm__ __volatile__("lock cmpxchg16b (%[pair])"
			     : "+a" (low), "+d" (high)
			     : [pair] "r" (pair), "b" (value[0]), "c" (value[1])
			     : "memory", "cc");
}

#endif /* __ASSEMBLER__ */
#endif /* TM_ARCH_H */
