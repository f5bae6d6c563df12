/* SPDX-License-Identifier: MIT */
/* TL with encounter-time locking, stores in place and an undo log. */
#include "stripes.h"

struct undo_entry {
	uintptr_t *p;
	uintptr_t value;
};

struct tx {
	struct restart restart;
	unsigned int loads_left;
	struct undo_entry *undo_end;
	struct lock_sets locks;
	struct undo_entry undo[TX_MAX_ACCESSES];
};

/* The versions advance, because a reader may have seen a value that is now undone. */
static __slow_path __attribute__((__noreturn__)) void tl_abort(struct tx *tx)
{
	for (struct undo_entry *entry = tx->undo_end; entry-- != tx->undo;)
		store_relaxed(entry->p, entry->value);
	locks_release(&tx->locks, VERSION_STEP);
	restart_now(&tx->restart);
}

#include "tl.h"

static inline void tx_start(struct tx *tx, bool read_only)
{
	tx->undo_end = tx->undo;
	tl_start(tx);
}

static __always_inline uintptr_t tx_load(struct tx *tx, const uintptr_t *p)
{
	tl_count_load(tx);
	return tl_read(tx, p);
}

static __always_inline uintptr_t tl_lock_and_read(struct tx *tx, uintptr_t *p)
{
	if (unlikely(!locks_acquire(&tx->locks, stripe_of(p))))
		tl_abort(tx);
	/* tl_fault() releases the lock if the next load faults. */
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
	return load_acquire(p);
}

#define tx_load_for_store tx_load_for_store
static __always_inline uintptr_t tx_load_for_store(struct tx *tx, uintptr_t *p)
{
	tl_count_load(tx);
	return tl_lock_and_read(tx, p);
}

static __always_inline void tx_store(struct tx *tx, uintptr_t *p, uintptr_t value)
{
	uintptr_t old = tl_lock_and_read(tx, p);

	*tx->undo_end++ = (struct undo_entry){ p, old };
	store_release(p, value);
}

static inline void tx_commit(struct tx *tx)
{
	if (!locks_validate(&tx->locks))
		tl_abort(tx);
	locks_release(&tx->locks, VERSION_STEP);
}
