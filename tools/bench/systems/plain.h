/* SPDX-License-Identifier: MIT */
/* Uninstrumented accesses, for the systems that exclude by locking. */
#ifndef BENCH_PLAIN_H
#define BENCH_PLAIN_H

struct tx {};

static inline uintptr_t tx_load(struct tx *tx, const uintptr_t *p)
{
	return *p;
}

static inline void tx_store(struct tx *tx, uintptr_t *p, uintptr_t value)
{
	*p = value;
}

static inline uint64_t tx_aborts(struct tx *tx)
{
	return 0;
}

#endif
