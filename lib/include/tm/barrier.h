/* SPDX-License-Identifier: MIT */
/*
 * The inline barriers: an aligned access that meets no conflict.  All else
 * goes to the library.  Not an interface, but programs carry a copy, so
 * struct tm_fast and the tm_slow_*() calls are part of the library's ABI.
 */
#ifndef TM_BARRIER_H
#define TM_BARRIER_H

#include <linux/tm_signature.h>
#include <tm/x86_64.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define tm_likely(x)		__builtin_expect(!!(x), 1)
#define tm_unlikely(x)		__builtin_expect(!!(x), 0)

/* How many of its loads a snapshot remembers, to move forward without abort. */
#define TM_SNAPSHOT_LOADS	4096U

/*
 * Written only by its thread.  A kind of access runs inline if its address,
 * less @low, is below the kind's span; so a span of 0 sends all to the library.
 */
struct tm_fast {
	uintptr_t low;
	uintptr_t snapshot_span;
	uintptr_t load_span;
	uintptr_t store_span;
	uintptr_t base;		/* address minus key */
	__u64 *directory;
	__u64 snapshot;		/* entries below this are old enough */
	__u64 nr_seen;		/* loads by the snapshot, listed in log->writes */
	struct tm_guard guard;
	__u64 *signature;
	__u64 traps;		/* tm_bit() of slots whose first use is not inline */
	uintptr_t stack_mark;	/* stack pointer at the outermost begin, or 0 */
	struct tm_view view;
	__u32 id;
	__u32 claim;		/* tm_claim(id) */
	__u32 max_undo;
};

extern __thread struct tm_fast tm_fast __attribute__((tls_model("initial-exec")));

/* Complete accesses.  @site, if not NULL, learns whether a store follows. */
uint64_t tm_slow_load(const volatile void *p, size_t size, int8_t *site);
uint64_t tm_slow_load_for_store(const volatile void *p, size_t size);
void tm_slow_store(volatile void *p, size_t size, uint64_t value);
/* Finish tm_try_read() and tm_try_write() once they have met another context. */
void tm_slow_read_conflict(__u64 key);
void tm_slow_write_conflict(__u64 key);
/* Enter the running set again. */
void tm_slow_resume(void);

#pragma GCC visibility pop

TM_INLINE int tm_in_span(const volatile void *p, size_t size, uintptr_t span)
{
	return (uintptr_t)p - tm_fast.low < span && tm_likely(!((uintptr_t)p & (size - 1)));
}

TM_INLINE __u64 tm_key(const volatile void *p)
{
	return (uintptr_t)p - tm_fast.base;
}

/* Of an address in a span.  @low is @base, or a multiple of the hash's period. */
TM_INLINE __u32 tm_slot_at(const volatile void *p)
{
	return tm_slot((uintptr_t)p - tm_fast.low);
}

/* Put @slot, which is not in it, into the read signature. */
TM_INLINE void tm_sign(__u32 slot)
{
	struct tm_log *log = tm_fast.guard.log;
	__u64 *word = &tm_fast.signature[tm_signature_word(slot)];
	__u64 bits = *word | tm_signature_bit(slot);
	__u32 n = log->top.nr_reads;

	log->reads[n % TM_NR_SLOTS] = slot;
	tm_set(&log->top.nr_reads, n + 1);
	tm_inject(TM_POINT_READ_LISTED);
	tm_set(word, bits);
	/* After the store: the barrier that ends solo mode then covers it. */
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
	if (!tm_get(&tm_fast.view.sched->solo))
		tm_fast_fence();					/* (A) */
	if (tm_unlikely(tm_get(&log->evicted)))
		tm_slow_resume();
	tm_inject(TM_POINT_READ_SET);
}

/* Take the free directory entry of @slot, last seen as @entry. */
TM_INLINE int tm_take(__u64 key, __u32 slot, __u64 entry)
{
	struct tm_log *log = tm_fast.guard.log;
	__u32 n = log->top.nr_writes;

	log->writes[n % TM_NR_SLOTS] = slot;
	tm_set(&log->top.nr_writes, n + 1);
	tm_inject(TM_POINT_WRITE_LISTED);
	if (tm_likely(tm_guarded_swap(&tm_fast.guard, &tm_fast.directory[slot], entry,
				      tm_entry(tm_fast.claim, key)))) {	/* (B) */
		tm_inject(TM_POINT_WRITE_TAKEN);
		return 1;
	}
	tm_set(&log->top.nr_writes, n);
	return 0;
}

/* Get write isolation on @slot.  Returns 0 to leave it all to the library. */
TM_INLINE int tm_try_write(__u64 key, __u32 slot)
{
	__u64 entry = tm_get(&tm_fast.directory[slot]);

	if ((__u32)entry == tm_fast.claim)
		return 1;
	if (tm_unlikely((entry & TM_ENTRY_HELD) || (tm_fast.traps & tm_bit(slot)) ||
			!tm_take(key, slot, entry)))
		return 0;
	if (tm_unlikely(tm_may_have_readers(&tm_fast.view, tm_fast.id, slot)))
		tm_slow_write_conflict(key);
	return 1;
}

/* The same for reading.  A site that expects a store goes to the library. */
TM_INLINE int tm_try_read(__u64 key, __u32 slot, const int8_t *site)
{
	__u64 entry;

	if (tm_fast.signature[tm_signature_word(slot)] & tm_signature_bit(slot))
		return 1;
	if (tm_unlikely((tm_fast.traps & tm_bit(slot)) ||
			__atomic_load_n(site, __ATOMIC_RELAXED) > 0))
		return 0;
	tm_sign(slot);
	entry = tm_get(&tm_fast.directory[slot]);
	if (tm_unlikely((entry & TM_ENTRY_HELD) && (__u32)entry != tm_fast.claim))
		tm_slow_read_conflict(key);
	return 1;
}

/*
 * A writer that was there before the snapshot shows in the first look at the
 * entry, and one that comes later in the second.
 */
TM_INLINE int tm_try_snapshot_load(const volatile void *p, size_t size, uint64_t *value)
{
	__u32 slot = tm_slot_at(p);
	const volatile __u64 *entry = &tm_fast.directory[slot];
	__u64 snapshot = tm_fast.snapshot;

	if (tm_unlikely(tm_is_at_least(entry, snapshot)))
		return 0;
	*value = tm_plain_load(p, size);
	if (tm_unlikely(tm_is_at_least(entry, snapshot)))
		return 0;
	tm_fast.guard.log->writes[tm_fast.nr_seen++ % TM_SNAPSHOT_LOADS] = slot;
	return 1;
}

TM_INLINE int tm_try_load(const volatile void *p, size_t size, uint64_t *value)
{
	tm_inject(TM_POINT_LOAD);
	return !tm_guarded_load(&tm_fast.guard, p, size, value);
}

/* @flags is 0 or TM_UNDO_FRAME. */
TM_INLINE int tm_try_store(volatile void *p, size_t size, uint64_t value, __u32 flags)
{
	__u64 where = tm_key(p) << TM_UNDO_KEY_SHIFT | flags | size;

	tm_inject(TM_POINT_STORE);
	if (tm_unlikely(tm_fast.guard.log->top.nr_undo >= tm_fast.max_undo ||
			tm_guarded_logged_store(&tm_fast.guard, p, size, value, where)))
		return 0;
	tm_inject(TM_POINT_STORED);
	return 1;
}

/* Whether @p is in a stack frame made since the outermost begin. */
TM_INLINE int tm_in_new_frame(const volatile void *p)
{
	return (uintptr_t)p >= tm_stack_pointer() && (uintptr_t)p < tm_fast.stack_mark;
}

TM_INLINE uint64_t tm_inline_load(const volatile void *p, size_t size)
{
	uint64_t value;
	int8_t *site;

	if (tm_in_span(p, size, tm_fast.snapshot_span) &&
	    tm_likely(tm_try_snapshot_load(p, size, &value)))
		return value;
	site = tm_this_site();
	if (tm_likely(tm_in_span(p, size, tm_fast.load_span) &&
		      tm_try_read(tm_key(p), tm_slot_at(p), site) &&
		      tm_try_load(p, size, &value)))
		return value;
	return tm_slow_load(p, size, site);
}

TM_INLINE uint64_t tm_inline_load_for_store(const volatile void *p, size_t size)
{
	uint64_t value;

	if (tm_likely(tm_in_span(p, size, tm_fast.store_span) &&
		      tm_try_write(tm_key(p), tm_slot_at(p)) &&
		      tm_try_load(p, size, &value)))
		return value;
	return tm_slow_load_for_store(p, size);
}

TM_INLINE void tm_inline_store(volatile void *p, size_t size, uint64_t value)
{
	if (tm_unlikely(!tm_in_span(p, size, tm_fast.store_span) || tm_in_new_frame(p) ||
			!tm_try_write(tm_key(p), tm_slot_at(p)) ||
			!tm_try_store(p, size, value, 0)))
		tm_slow_store(p, size, value);
}

#ifdef __cplusplus
}
#endif

#endif /* TM_BARRIER_H */
