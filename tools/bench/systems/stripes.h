/* SPDX-License-Identifier: MIT */
/*
 * Versioned locks on 32-byte stripes, for TL and TL2. A lock word is an even
 * version, or else the address of its owner's entry in held[], plus 1. The
 * release that unlocks pairs with the acquire in every load of a lock word.
 */
#ifndef BENCH_STRIPES_H
#define BENCH_STRIPES_H

#include "restart.h"

#define STRIPE_SHIFT	5
#define NR_STRIPES	(1 << 20)
#define VERSION_STEP	2

struct lock_version {
	uintptr_t *lock;
	uintptr_t version;
};

struct lock_sets {
	struct lock_version *reads_end;
	struct lock_version *held_end;
	struct lock_version held[TX_MAX_ACCESSES];
	struct lock_version reads[TX_MAX_ACCESSES];
};

static uintptr_t stripes[NR_STRIPES] __line_aligned;

static inline uintptr_t *stripe_of(const uintptr_t *p)
{
	return &stripes[((uintptr_t)p >> STRIPE_SHIFT) % NR_STRIPES];
}

static inline bool is_locked(uintptr_t word)
{
	return word & 1;
}

static inline bool locks_own(const struct lock_sets *sets, uintptr_t word)
{
	return is_locked(word) && word - (uintptr_t)sets->held < sizeof(sets->held);
}

static inline void locks_clear(struct lock_sets *sets)
{
	sets->reads_end = sets->reads;
	sets->held_end = sets->held;
}

static inline void locks_note_read(struct lock_sets *sets, uintptr_t *lock, uintptr_t version)
{
	*sets->reads_end++ = (struct lock_version){ lock, version };
}

/*
 * Returns the lock word, which is still locked if the wait was given up. A
 * thread that holds no lock is in no cycle, and waits as long as it takes.
 */
static __out_of_line uintptr_t locks_wait(const struct lock_sets *sets, const uintptr_t *lock)
{
	for (unsigned int round = 0;; round++) {
		uintptr_t word = load_acquire(lock);

		if (!is_locked(word) ||
		    (round == SPINS_BEFORE_YIELD / 4 && sets->held_end != sets->held))
			return word;
		wait_round(round);
	}
}

/* Returns false if the caller has to abort. */
static __always_inline bool locks_acquire(struct lock_sets *sets, uintptr_t *lock)
{
	struct lock_version *held = sets->held_end;
	uintptr_t word;

	do {
		word = load_acquire(lock);
		if (is_locked(word)) {
			if (locks_own(sets, word))
				return true;
			word = locks_wait(sets, lock);
			if (is_locked(word))
				return false;
		}
	} while (unlikely(!cas(lock, word, (uintptr_t)held + 1)));
	*held = (struct lock_version){ lock, word };
	sets->held_end = held + 1;
	return true;
}

/* Does every stripe that was read still have the version that it had then? */
static inline bool locks_validate(const struct lock_sets *sets)
{
	const struct lock_version *end = sets->reads_end;

	for (const struct lock_version *read = sets->reads; read != end; read++) {
		uintptr_t word = load_acquire(read->lock);

		if (likely(word == read->version))
			continue;
		if (!locks_own(sets, word) ||
		    ((const struct lock_version *)(word - 1))->version != read->version)
			return false;
	}
	return true;
}

/* Unlock, adding @step to each version. */
static inline void locks_release(const struct lock_sets *sets, uintptr_t step)
{
	const struct lock_version *end = sets->held_end;

	for (const struct lock_version *held = sets->held; held != end; held++)
		store_release(held->lock, held->version + step);
}

#endif
