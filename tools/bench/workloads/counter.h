/* SPDX-License-Identifier: MIT */
/* One shared counter, with no pause between increments. */
#ifndef BENCH_COUNTER_H
#define BENCH_COUNTER_H

#include "../adapter.h"
#include "../workload.h"

static __tx_body void counter_increment(struct tx *tx, uintptr_t *counter)
{
	tx_store(tx, counter, tx_load_for_store(tx, counter) + 1);
}

static inline void counter_step(struct tx *tx, struct worker *w)
{
	uintptr_t *counter = w->data;

	tx_atomic(tx, false, counter_increment(tx, counter));
	w->tally.count++;
}

#endif
