/* SPDX-License-Identifier: MIT */
/*
 * No synchronisation at all: the control that shows that the checks can fail.
 * It yields before some stores, so that it races on a single CPU too.
 */
#include <sched.h>

struct tx {
	unsigned int stores;
};

static inline void tx_begin(struct tx *tx, bool read_only) {}
static inline void tx_commit(struct tx *tx) {}

static inline uintptr_t tx_load(struct tx *tx, const uintptr_t *p)
{
	return load_relaxed(p);
}

static inline void tx_store(struct tx *tx, uintptr_t *p, uintptr_t value)
{
	if (++tx->stores % 257 == 0)
		sched_yield();
	store_relaxed(p, value);
}

static inline uint64_t tx_aborts(struct tx *tx)
{
	return 0;
}
