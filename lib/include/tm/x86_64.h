/* SPDX-License-Identifier: MIT */
/*
 * The architecture's part of the barriers.  Not an interface.
 *
 * The module revokes a thread only while it is off the CPU.  So a check of
 * &tm_log.revoked and an access, together in one restartable sequence, cannot
 * have a revocation between them: such an access is "guarded".
 *
 * Each of these returns 0 if it ran to its end.  Otherwise the thread is
 * revoked or was interrupted, and the access may or may not have happened.
 * Nothing loops here, as a debugger's single step interrupts every try.
 */
#ifndef TM_X86_64_H
#define TM_X86_64_H

#if !defined(__x86_64__) || defined(__ILP32__)
#error "tm supports x86-64 only"
#endif

#include <stddef.h>
#include <stdint.h>
#include <linux/tm_layout.h>
#include <tm/inject.h>

#define TM_INLINE		static inline __attribute__((always_inline))

/* What a guarded access needs. */
struct tm_guard {
	struct tm_log *log;
	__u64 *rseq_cs;		/* in the thread's struct rseq */
};

#ifdef TM_INJECT
#define TM_GUARD_SPIN		"mov %[spins], %%r11\n"	\
				"4: sub $1, %%r11\n"	\
				"jnc 4b\n"
#define TM_GUARD_SPIN_INPUT	[spins] "rm" (tm_inject_spins),
#define TM_GUARD_CLOBBERS	"memory", "cc", "r11"
#else
#define TM_GUARD_SPIN
#define TM_GUARD_SPIN_INPUT
#define TM_GUARD_CLOBBERS	"memory", "cc"
#endif

/*
 * An interrupted sequence resumes right after its end, with %[failed] not yet
 * cleared.  That keeps it within its function for unwinders and debuggers.
 * The kernel wants glibc's RSEQ_SIG before that place; a no-op carries it.
 */
#define TM_GUARDED(insns)						\
	".pushsection __rseq_cs, \"aw?\"\n"				\
	".balign 32\n"							\
	"3: .quad 0, 1f, 2f - 1f, 5f\n"					\
	".popsection\n"							\
	"lea 3b(%%rip), %[failed]\n"					\
	"mov %[failed], %[rseq_cs]\n"					\
	"1: cmpl $0, %[revoked]\n"					\
	"jne 5f\n"							\
	TM_GUARD_SPIN							\
	insns "\n"							\
	"xor %k[failed], %k[failed]\n"					\
	"2: .byte 0x0f, 0x1f, 0x80\n"					\
	".long 0x53053053\n"						\
	"5:"

#define TM_GUARD_OUTPUTS(guard)	[failed] "=&r" (failed), [rseq_cs] "=m" (*(guard)->rseq_cs)
#define TM_GUARD_INPUTS(guard)	TM_GUARD_SPIN_INPUT [revoked] "m" ((guard)->log->revoked)

/* Expand @op with the load and the store of %[value] that suit @size. */
#define TM_BY_SIZE(size, op)						\
	do {								\
		if ((size) == 1)					\
			op("movzbq", "movb %b[value]");			\
		else if ((size) == 2)					\
			op("movzwq", "movw %w[value]");			\
		else if ((size) == 4)					\
			op("movslq", "movl %k[value]");			\
		else							\
			op("movq", "movq %q[value]");			\
	} while (0)

/* Only the low @size bytes of a loaded word have a meaning. */
TM_INLINE uintptr_t tm_guarded_load(const struct tm_guard *guard, const volatile void *p,
				    size_t size, uint64_t *value)
{
	uintptr_t failed;

#define TM_OP(load, store)						\
	__asm__ __volatile__(TM_GUARDED(load " (%[p]), %[value]")	\
			     : TM_GUARD_OUTPUTS(guard), [value] "=r" (*value) \
			     : TM_GUARD_INPUTS(guard), [p] "r" (p)	\
			     : TM_GUARD_CLOBBERS)
	TM_BY_SIZE(size, TM_OP);
#undef TM_OP
	return failed;
}

TM_INLINE uintptr_t tm_guarded_store(const struct tm_guard *guard, volatile void *p,
				     size_t size, uint64_t value)
{
	uintptr_t failed;

#define TM_OP(load, store)						\
	__asm__ __volatile__(TM_GUARDED(store ", (%[p])")		\
			     : TM_GUARD_OUTPUTS(guard)			\
			     : TM_GUARD_INPUTS(guard), [p] "r" (p), [value] "r" (value) \
			     : TM_GUARD_CLOBBERS)
	TM_BY_SIZE(size, TM_OP);
#undef TM_OP
	return failed;
}

/* Fill in the next undo record, list it, then store.  The log has room. */
TM_INLINE uintptr_t tm_guarded_logged_store(const struct tm_guard *guard, volatile void *p,
					    size_t size, uint64_t value, uint64_t where)
{
	uint32_t n = guard->log->top.nr_undo;
	struct tm_undo *record = &guard->log->undo[n];
	uintptr_t failed;
	uint64_t old;

#define TM_OP(load, store)						\
	__asm__ __volatile__(TM_GUARDED(load " (%[p]), %[old]\n"	\
					"mov %[where], (%[record])\n"	\
					"mov %[old], 8(%[record])\n"	\
					"mov %[n], %[top]\n"		\
					store ", (%[p])")		\
			     : TM_GUARD_OUTPUTS(guard), [old] "=&r" (old), \
			       [top] "=m" (guard->log->top.nr_undo)	\
			     : TM_GUARD_INPUTS(guard), [p] "r" (p), [value] "r" (value), \
			       [record] "r" (record), [where] "r" (where), [n] "r" (n + 1) \
			     : TM_GUARD_CLOBBERS)
	TM_BY_SIZE(size, TM_OP);
#undef TM_OP
	return failed;
}

/* Swap *@p from @old to @value, with a full barrier.  Returns whether it did. */
TM_INLINE int tm_guarded_swap(const struct tm_guard *guard, __u64 *p, __u64 old, __u64 value)
{
	__u64 seen = old;
	uintptr_t failed;

	__asm__ __volatile__(TM_GUARDED("lock cmpxchg %[value], %[word]")
			     : TM_GUARD_OUTPUTS(guard), [word] "+m" (*p), "+&a" (seen)
			     : TM_GUARD_INPUTS(guard), [value] "r" (value)
			     : TM_GUARD_CLOBBERS);
	if (__builtin_expect(failed != 0, 0))
		return __atomic_load_n(p, __ATOMIC_ACQUIRE) == value;
	return seen == old;
}

/* A load that no revocation concerns, at any alignment. */
TM_INLINE uint64_t tm_plain_load(const volatile void *p, size_t size)
{
	uint64_t value;

#define TM_OP(load, store)						\
	__asm__ __volatile__(load " (%[p]), %[value]" : [value] "=r" (value) : [p] "r" (p))
	TM_BY_SIZE(size, TM_OP);
#undef TM_OP
	return value;
}

/* One instruction, where a volatile load and a comparison would be two. */
TM_INLINE int tm_is_at_least(const volatile __u64 *p, __u64 limit)
{
	int at_least;

	__asm__ __volatile__("cmp %2, %1" : "=@ccae" (at_least) : "m" (*p), "r" (limit));
	return at_least;
}

/* tm_fence(), which some compilers turn into the much slower MFENCE. */
TM_INLINE void tm_fast_fence(void)
{
	__asm__ __volatile__("lock addl $0, -4(%%rsp)" : : : "memory", "cc");
}

/* A byte of its own for each place that this is compiled into. */
TM_INLINE int8_t *tm_this_site(void)
{
	int8_t *site;

	__asm__ __volatile__(".pushsection tm_sites, \"aw?\"\n"
			     "1: .byte 0\n"
			     ".popsection\n"
			     "lea 1b(%%rip), %0" : "=r" (site));
	return site;
}

TM_INLINE uintptr_t tm_stack_pointer(void)
{
	uintptr_t sp;

	__asm__ __volatile__("mov %%rsp, %0" : "=r" (sp));
	return sp;
}

#endif /* TM_X86_64_H */
