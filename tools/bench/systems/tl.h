/* SPDX-License-Identifier: MIT */
/*
 * What both forms of TL share. TL has no clock and validates at commit, so a
 * doomed transaction runs on with inconsistent values. It is stopped by a
 * validation every so many loads, or when it faults.
 *
 * The includer defines struct tx, with the members used here, and tl_abort().
 */
#ifndef BENCH_TL_H
#define BENCH_TL_H

#include <signal.h>

/* More than the longest workload makes, and few enough for the logs. */
#define TL_LOADS_PER_VALIDATION 1100

static __thread struct tx *tl_self;

static __out_of_line void tl_validate(struct tx *tx)
{
	if (!locks_validate(&tx->locks))
		tl_abort(tx);
	tx->loads_left = TL_LOADS_PER_VALIDATION;
}

/* A fault in a consistent transaction is real, and kills the process when it recurs. */
static void tl_fault(int number)
{
	if (tl_self)
		tl_validate(tl_self);
	signal(number, SIG_DFL);
}

#define tx_init tx_init
static inline void tx_init(void)
{
	struct sigaction action = { .sa_handler = tl_fault, .sa_flags = SA_NODEFER };

	sigaction(SIGSEGV, &action, NULL);
}

#define tx_thread_init tx_thread_init
static inline int tx_thread_init(struct tx *tx)
{
	tl_self = tx;
	return 0;
}

static inline void tl_start(struct tx *tx)
{
	locks_clear(&tx->locks);
	tx->loads_left = TL_LOADS_PER_VALIDATION;
}

static __always_inline void tl_count_load(struct tx *tx)
{
	if (unlikely(!--tx->loads_left))
		tl_validate(tx);
}

/* Load from memory. The version is read first, so validation covers the value. */
static __always_inline uintptr_t tl_read(struct tx *tx, const uintptr_t *p)
{
	uintptr_t *lock = stripe_of(p);
	uintptr_t word = load_acquire(lock);

	if (unlikely(is_locked(word))) {
		if (locks_own(&tx->locks, word))
			return load_acquire(p);
		word = locks_wait(&tx->locks, lock);
		if (is_locked(word))
			tl_abort(tx);
	}
	locks_note_read(&tx->locks, lock, word);
	/* tl_fault() reads the entry if the next load faults. */
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
	return load_acquire(p);
}

static inline uint64_t tx_aborts(struct tx *tx)
{
	return tx->restart.aborts;
}

#endif
