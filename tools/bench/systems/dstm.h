/* SPDX-License-Identifier: MIT */
/*
 * DSTM: obstruction-free, with locators, invisible reads and the Polite
 * contention manager. An object is one word.
 *
 * The word holds either its value or, while a transaction has it open for
 * writing, a reference to a locator: the owner, the old value and the new. One
 * compare-and-swap of the owner's status decides between them for all of its
 * locators. Two things differ from the Java original, both for speed:
 *
 *  - The owner puts plain values back when it ends, so readers seldom take the
 *    indirection and locators are reused with no collector. A reference holds
 *    the number of the attempt, so one that is unchanged is still current.
 *  - A count of commits spares the validation at each open when nobody has
 *    committed since the last.
 */
#include <errno.h>
#include <stdalign.h>

#include "restart.h"

/* A reference: 1, then the owner's id, the attempt and the index of the locator. */
#define DSTM_INDEX_BITS		12
#define DSTM_ATTEMPT_BITS	40
#define DSTM_ID_SHIFT		(DSTM_INDEX_BITS + DSTM_ATTEMPT_BITS)
#define DSTM_MAX_THREADS	(1U << (63 - DSTM_ID_SHIFT))
#define DSTM_INDEX_MASK		((1ULL << DSTM_INDEX_BITS) - 1)
#define DSTM_PATIENCE		64

_Static_assert((TX_MAX_ACCESSES - 1) >> DSTM_INDEX_BITS == 0, "an index fits in a reference");

/* A status is the attempt's reference with one of these in place of the index. */
enum dstm_state { DSTM_ACTIVE, DSTM_COMMITTED, DSTM_ABORTED };

struct locator {
	uintptr_t *p;
	uintptr_t old_value;
	uintptr_t new_value;
};

struct read_entry {
	const uintptr_t *p;
	uintptr_t value;
};

struct tx {
	struct restart restart;
	uintptr_t attempt;	/* a reference to locator 0 */
	uint64_t commits_seen;
	unsigned int nr_locators;
	struct read_entry *reads_end;
	/* Others may change it from active to aborted. */
	alignas(CACHE_LINE) uintptr_t status;
	struct locator locators[TX_MAX_ACCESSES];
	struct read_entry reads[TX_MAX_ACCESSES];
};

static struct {
	alignas(CACHE_LINE) uint64_t commits;
	alignas(CACHE_LINE) unsigned int nr_threads;
	struct tx *threads[DSTM_MAX_THREADS];
} global;

#define tx_thread_init tx_thread_init
static inline int tx_thread_init(struct tx *tx)
{
	uintptr_t id = __atomic_fetch_add(&global.nr_threads, 1, __ATOMIC_RELAXED);

	if (id >= DSTM_MAX_THREADS)
		return -EAGAIN;
	global.threads[id] = tx;
	tx->attempt = (DSTM_MAX_THREADS | id) << DSTM_ID_SHIFT;
	return 0;
}

static inline bool is_reference(uintptr_t word)
{
	return word >> 63;
}

static inline struct locator *dstm_own_locator(struct tx *tx, uintptr_t word)
{
	return word - tx->attempt <= DSTM_INDEX_MASK ? &tx->locators[word - tx->attempt] : NULL;
}

/* A swap fails where another transaction has taken the word over. */
static inline void dstm_close(struct tx *tx, bool committed)
{
	for (unsigned int i = 0; i < tx->nr_locators; i++) {
		struct locator *locator = &tx->locators[i];

		cas(locator->p, tx->attempt + i,
		    committed ? locator->new_value : locator->old_value);
	}
}

static __slow_path __attribute__((__noreturn__)) void dstm_abort(struct tx *tx)
{
	store_release(&tx->status, tx->attempt + DSTM_ABORTED);
	dstm_close(tx, false);
	restart_now(&tx->restart);
}

/* A transaction that has been aborted may have lost its stores, so it must not read on. */
static __always_inline void dstm_check_status(struct tx *tx)
{
	if (unlikely(load_acquire(&tx->status) != tx->attempt + DSTM_ACTIVE))
		dstm_abort(tx);
}

/* Wait a little for the owner of @reference, abort it if need be, and put a value back. */
static __out_of_line void dstm_settle(struct tx *tx, const uintptr_t *p, uintptr_t reference)
{
	struct tx *owner = global.threads[(reference >> DSTM_ID_SHIFT) % DSTM_MAX_THREADS];
	const struct locator *locator = &owner->locators[reference & DSTM_INDEX_MASK];
	uintptr_t active = reference & ~DSTM_INDEX_MASK, value;

	for (unsigned int round = 0; round < DSTM_PATIENCE; round++) {
		if (load_acquire(p) != reference)
			return;
		cpu_relax();
	}
	dstm_check_status(tx);
	cas(&owner->status, active, active + DSTM_ABORTED);
	if (load_acquire(&owner->status) == active + DSTM_COMMITTED)
		value = load_acquire(&locator->new_value);
	else
		value = load_acquire(&locator->old_value);
	/* If the owner has moved on, that value is junk; but then the reference is gone. */
	cas((uintptr_t *)p, reference, value);
}

/* The word, once it is a value or one of this transaction's own references. */
static __always_inline uintptr_t dstm_word(struct tx *tx, const uintptr_t *p)
{
	uintptr_t word = load_acquire(p);

	while (unlikely(is_reference(word)) && !dstm_own_locator(tx, word)) {
		dstm_settle(tx, p, word);
		word = load_acquire(p);
	}
	return word;
}

static __out_of_line void dstm_validate(struct tx *tx)
{
	do {
		tx->commits_seen = load_acquire(&global.commits);
		for (struct read_entry *read = tx->reads; read != tx->reads_end; read++) {
			uintptr_t word = dstm_word(tx, read->p);

			if (is_reference(word))
				word = dstm_own_locator(tx, word)->old_value;
			if (word != read->value)
				dstm_abort(tx);
		}
	} while (load_acquire(&global.commits) != tx->commits_seen);
}

static inline void tx_start(struct tx *tx, bool read_only)
{
	tx->attempt += 1 << DSTM_INDEX_BITS;
	store_release(&tx->status, tx->attempt + DSTM_ACTIVE);
	tx->nr_locators = 0;
	tx->reads_end = tx->reads;
	tx->commits_seen = load_acquire(&global.commits);
}

static __always_inline uintptr_t tx_load(struct tx *tx, const uintptr_t *p)
{
	uintptr_t word = dstm_word(tx, p);

	if (unlikely(is_reference(word)))
		return dstm_own_locator(tx, word)->new_value;
	*tx->reads_end++ = (struct read_entry){ p, word };
	if (unlikely(load_acquire(&global.commits) != tx->commits_seen))
		dstm_validate(tx);
	dstm_check_status(tx);
	return word;
}

static __always_inline struct locator *dstm_open(struct tx *tx, uintptr_t *p)
{
	struct locator *locator = &tx->locators[tx->nr_locators];
	uintptr_t word;

	do {
		word = dstm_word(tx, p);
		if (is_reference(word))
			return dstm_own_locator(tx, word);
		*locator = (struct locator){ p, word, word };
	} while (unlikely(!cas(p, word, tx->attempt + tx->nr_locators)));
	tx->nr_locators++;
	return locator;
}

#define tx_load_for_store tx_load_for_store
static __always_inline uintptr_t tx_load_for_store(struct tx *tx, uintptr_t *p)
{
	struct locator *locator = dstm_open(tx, p);

	if (unlikely(load_acquire(&global.commits) != tx->commits_seen))
		dstm_validate(tx);
	dstm_check_status(tx);
	return locator->new_value;
}

static __always_inline void tx_store(struct tx *tx, uintptr_t *p, uintptr_t value)
{
	store_relaxed(&dstm_open(tx, p)->new_value, value);
}

/* The count rises while all the words are open, so a later validation meets every one. */
static inline void tx_commit(struct tx *tx)
{
	if (!tx->nr_locators)
		return;
	while (!cas(&global.commits, tx->commits_seen, tx->commits_seen + 1))
		dstm_validate(tx);
	if (!cas(&tx->status, tx->attempt + DSTM_ACTIVE, tx->attempt + DSTM_COMMITTED))
		dstm_abort(tx);
	dstm_close(tx, true);
}

static inline uint64_t tx_aborts(struct tx *tx)
{
	return tx->restart.aborts;
}
