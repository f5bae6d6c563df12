/* SPDX-License-Identifier: (GPL-2.0 WITH Linux-syscall-note) OR MIT */
/*
 * Conflict detection, for the module and the inline barriers alike.
 *
 * A reader and a writer of one slot each announce themselves, then look:
 *
 *	reader				writer
 *	set the signature bit		take the directory entry
 *	full barrier (A)		full barrier (B)
 *	read the directory entry	read every signature
 *
 * Without (A) or (B) both could miss the other.  "Every signature" is the
 * running set and then the summary, while the scheduler moves the reader:
 *
 *	switch out			switch in
 *	add to the summary		enter the running set
 *	release (C)			release (D)
 *	leave the running set		advance moves
 *					release (E)
 *					leave the summary
 *
 * A writer that finds the reader gone from the running set sees it in the
 * summary, by (C), unless it has left that too; and then the writer sees that
 * moves has advanced, by (E).  One that starts after that finds it running, by
 * (D).  So it never concludes that a signature is nowhere.
 */
#ifndef _UAPI_LINUX_TM_SIGNATURE_H
#define _UAPI_LINUX_TM_SIGNATURE_H

#include <linux/tm_layout.h>

/*
 * Mapped words are read with acquire and written with release, which on x86
 * are plain moves.  The comments name the pairs that the protocol rests on.
 * tm_index() keeps an index that has passed its check in bounds under speculation.
 */
#ifdef __KERNEL__
#include <linux/atomic.h>
#include <linux/nospec.h>
#define tm_get(p)		smp_load_acquire(p)	/* pairs with tm_set() */
#define tm_set(p, v)		smp_store_release(p, v)	/* pairs with tm_get() */
#define tm_fence()		smp_mb()		/* see each use */
#define tm_advance(p, n)	((__u64)atomic64_add_return(n, (atomic64_t *)(p)))
#define tm_index(i, size)	array_index_nospec(i, size)
#else
#define tm_get(p)		__atomic_load_n(p, __ATOMIC_ACQUIRE)
#define tm_set(p, v)		__atomic_store_n(p, v, __ATOMIC_RELEASE)
#define tm_fence()		__atomic_thread_fence(__ATOMIC_SEQ_CST)
#define tm_advance(p, n)	__atomic_add_fetch(p, n, __ATOMIC_SEQ_CST)
#define tm_index(i, size)	((void)(size), (i))
#endif

/* A domain as one address space sees it.  Never changes. */
struct tm_view {
	const struct tm_sched *sched;
	struct tm_shared *shared;
#ifdef __KERNEL__
	struct tm_member **members;
#else
	struct tm_member *members;
#endif
};

/* @id is below &tm_sched.nr_contexts, and not 0. */
static inline struct tm_member *tm_member(const struct tm_view *view, __u32 id)
{
#ifdef __KERNEL__
	return view->members[tm_index(id, TM_MAX_CONTEXTS)];
#else
	return &view->members[id];
#endif
}

/*
 * Multiply by 1 + 0.618 / 8, modulo the number of slots.  Blocks less than
 * 7 MiB apart never collide and neighbours stay neighbours, while heaps and
 * stacks that lie a large power of two apart are spread evenly.  The period is
 * 128 GiB.
 */
static inline __u32 tm_slot(__u64 key)
{
	return (__u32)(key >> TM_BLOCK_SHIFT) * 17651U >> (32 - TM_SLOT_BITS);
}

static inline __u64 tm_bit(__u32 index)
{
	return 1ULL << (index % 64);
}

/*
 * Neighbouring slots take neighbouring words, not bits.  Otherwise a small
 * structure fits one cache line, which each writer's look takes from the reader.
 */
static inline __u32 tm_signature_word(__u32 slot)
{
	return slot % (TM_NR_SLOTS / 64);
}

static inline __u64 tm_signature_bit(__u32 slot)
{
	return 1ULL << (slot / (TM_NR_SLOTS / 64));
}

/* The low half of every directory entry that context @id holds. */
static inline __u32 tm_claim(__u32 id)
{
	return id << 1 | 1;
}

/* The tag tells apart the blocks of one slot, for &tm_counters.false_hits. */
static inline __u64 tm_entry(__u32 claim, __u64 key)
{
	return TM_ENTRY_HELD | (key >> TM_BLOCK_SHIFT) << 32 | claim;
}

static inline int tm_has_read(const struct tm_member *member, __u32 slot)
{
	return !!(tm_get(&member->signature[tm_signature_word(slot)]) & tm_signature_bit(slot));
}

static inline int tm_summary_hit(const struct tm_sched *sched, __u32 slot)
{
	return tm_get(&sched->nr_suspended) &&
	       tm_get(&sched->summary[slot]);
}

/* The writer's test after (B): 0 if no other context can have read @slot. */
static inline int tm_may_have_readers(const struct tm_view *view, __u32 self, __u32 slot)
{
	const struct tm_sched *sched = view->sched;
	__u32 moves = tm_get(&sched->moves);
	__u32 i = tm_get(&sched->nr_running);

	while (i--) {
		__u32 id = tm_get(&sched->running[i]);

		if (id != self && tm_has_read(tm_member(view, id), slot))
			return 1;
	}
	return tm_summary_hit(sched, slot) || tm_get(&sched->moves) != moves;
}

#endif /* _UAPI_LINUX_TM_SIGNATURE_H */
