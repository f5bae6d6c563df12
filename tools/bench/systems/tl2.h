/* SPDX-License-Identifier: MIT */
/*
 * TL2: a global clock, commit-time locking and timestamp extension. A
 * read-only transaction keeps no read set and so cannot extend; once that has
 * cost it an abort, it keeps one.
 */
#include "redo.h"
#include "stripes.h"

struct tx {
	struct restart restart;
	uintptr_t snapshot;
	bool untracked;
	struct redo_log writes;
	struct lock_sets locks;
};

static struct {
	uintptr_t clock;
} __line_aligned global;

static __slow_path __attribute__((__noreturn__)) void tl2_abort(struct tx *tx)
{
	locks_release(&tx->locks, 0);
	restart_now(&tx->restart);
}

static inline void tx_start(struct tx *tx, bool read_only)
{
	tx->untracked = read_only && !tx->restart.streak;
	redo_clear(&tx->writes);
	locks_clear(&tx->locks);
	tx->snapshot = load_acquire(&global.clock);
}

/* Make the stripe readable: wait for its writer, and move the snapshot past it. */
static __out_of_line void tl2_extend(struct tx *tx, const uintptr_t *lock)
{
	uintptr_t now;

	if (locks_wait(&tx->locks, lock) <= tx->snapshot)
		return;
	now = load_acquire(&global.clock);
	if (tx->untracked || !locks_validate(&tx->locks))
		tl2_abort(tx);
	tx->snapshot = now;
}

static __always_inline uintptr_t tx_load(struct tx *tx, const uintptr_t *p)
{
	struct redo_entry *written = redo_find(&tx->writes, p);
	uintptr_t *lock = stripe_of(p);
	uintptr_t word, value;

	if (written)
		return written->value;
	for (;;) {
		/* A locked word is an address, and so greater than any time. */
		word = load_acquire(lock);
		value = load_acquire(p);
		if (likely(word == load_acquire(lock) && word <= tx->snapshot))
			break;
		tl2_extend(tx, lock);
	}
	if (!tx->untracked)
		locks_note_read(&tx->locks, lock, word);
	return value;
}

static __always_inline void tx_store(struct tx *tx, uintptr_t *p, uintptr_t value)
{
	redo_add(&tx->writes, p, value);
}

static inline void tl2_commit_writes(struct tx *tx)
{
	uintptr_t version;

	for (struct redo_entry *write = tx->writes.entries; write != tx->writes.end; write++)
		if (!locks_acquire(&tx->locks, stripe_of(write->p)))
			tl2_abort(tx);
	version = __atomic_add_fetch(&global.clock, VERSION_STEP, __ATOMIC_SEQ_CST);
	if (version != tx->snapshot + VERSION_STEP && !locks_validate(&tx->locks))
		tl2_abort(tx);
	redo_write_back(&tx->writes);
	for (struct lock_version *held = tx->locks.held; held != tx->locks.held_end; held++)
		store_release(held->lock, version);
}

static __always_inline void tx_commit(struct tx *tx)
{
	if (tx->writes.filter)
		tl2_commit_writes(tx);
}

static inline uint64_t tx_aborts(struct tx *tx)
{
	return tx->restart.aborts;
}
