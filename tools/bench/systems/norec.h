/* SPDX-License-Identifier: MIT */
/* NOrec: one sequence lock, buffered stores, and validation by value. */
#include "redo.h"
#include "restart.h"

struct read_entry {
	const uintptr_t *p;
	uintptr_t value;
};

struct tx {
	struct restart restart;
	uint64_t snapshot;
	struct read_entry *reads_end;
	struct redo_log writes;
	struct read_entry reads[TX_MAX_ACCESSES];
};

/* Odd during a write-back. The release that ends one pairs with every acquire. */
static struct {
	uint64_t sequence;
} __line_aligned global;

static inline uint64_t norec_even_sequence(void)
{
	for (unsigned int round = 0;; round++) {
		uint64_t sequence = load_acquire(&global.sequence);

		if (likely(!(sequence & 1)))
			return sequence;
		wait_round(round);
	}
}

/* Move the snapshot to the present, or restart. */
static __out_of_line void norec_validate(struct tx *tx)
{
	do {
		tx->snapshot = norec_even_sequence();
		for (struct read_entry *read = tx->reads, *end = tx->reads_end; read != end; read++)
			if (load_acquire(read->p) != read->value)
				restart_now(&tx->restart);
	} while (load_acquire(&global.sequence) != tx->snapshot);
}

static inline void tx_start(struct tx *tx, bool read_only)
{
	redo_clear(&tx->writes);
	tx->reads_end = tx->reads;
	tx->snapshot = norec_even_sequence();
}

static __always_inline uintptr_t tx_load(struct tx *tx, const uintptr_t *p)
{
	struct redo_entry *written = redo_find(&tx->writes, p);
	uintptr_t value;

	if (written)
		return written->value;
	value = load_acquire(p);
	while (unlikely(load_acquire(&global.sequence) != tx->snapshot)) {
		norec_validate(tx);
		value = load_acquire(p);
	}
	*tx->reads_end++ = (struct read_entry){ p, value };
	return value;
}

static __always_inline void tx_store(struct tx *tx, uintptr_t *p, uintptr_t value)
{
	redo_add(&tx->writes, p, value);
}

static __always_inline void tx_commit(struct tx *tx)
{
	if (!tx->writes.filter)
		return;
	while (!cas(&global.sequence, tx->snapshot, tx->snapshot + 1))
		norec_validate(tx);
	redo_write_back(&tx->writes);
	store_release(&global.sequence, tx->snapshot + 2);
}

static inline uint64_t tx_aborts(struct tx *tx)
{
	return tx->restart.aborts;
}
