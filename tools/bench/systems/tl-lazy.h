/* SPDX-License-Identifier: MIT */
/* TL with commit-time locking and buffered stores. */
#include "redo.h"
#include "stripes.h"

struct tx {
	struct restart restart;
	unsigned int loads_left;
	struct redo_log writes;
	struct lock_sets locks;
};

static __slow_path __attribute__((__noreturn__)) void tl_abort(struct tx *tx)
{
	locks_release(&tx->locks, 0);
	restart_now(&tx->restart);
}

#include "tl.h"

static inline void tx_start(struct tx *tx, bool read_only)
{
	redo_clear(&tx->writes);
	tl_start(tx);
}

static __always_inline uintptr_t tx_load(struct tx *tx, const uintptr_t *p)
{
	struct redo_entry *written;

	tl_count_load(tx);
	written = redo_find(&tx->writes, p);
	return written ? written->value : tl_read(tx, p);
}

static __always_inline void tx_store(struct tx *tx, uintptr_t *p, uintptr_t value)
{
	redo_add(&tx->writes, p, value);
}

static inline void tx_commit(struct tx *tx)
{
	for (struct redo_entry *write = tx->writes.entries; write != tx->writes.end; write++)
		if (!locks_acquire(&tx->locks, stripe_of(write->p)))
			tl_abort(tx);
	if (!locks_validate(&tx->locks))
		tl_abort(tx);
	redo_write_back(&tx->writes);
	locks_release(&tx->locks, VERSION_STEP);
}
