/* SPDX-License-Identifier: MIT */
/* Transfers between accounts, and audits that add up all of them. */
#ifndef BENCH_BANK_H
#define BENCH_BANK_H

#include "../adapter.h"
#include "../workload.h"

/* Too much to overdraw in any run. */
#define BANK_OPENING_BALANCE (1ULL << 40)

struct account {
	uintptr_t balance;
} __line_aligned;

static __tx_body void bank_transfer(struct tx *tx, struct account *from, struct account *to,
				    uintptr_t amount)
{
	tx_store(tx, &from->balance, tx_load_for_store(tx, &from->balance) - amount);
	tx_store(tx, &to->balance, tx_load_for_store(tx, &to->balance) + amount);
}

static __tx_body uintptr_t bank_audit(struct tx *tx, const struct account *accounts, uint32_t size)
{
	uintptr_t total = 0;

	for (uint32_t i = 0; i < size; i++)
		total += tx_load(tx, &accounts[i].balance);
	return total;
}

static inline void bank_step(struct tx *tx, struct worker *w)
{
	struct account *accounts = w->data;
	uint32_t size = w->workload->size;
	uint64_t from, to, amount, total;

	if (w->workload->reads && worker_reads_next(w)) {
		tx_atomic(tx, true, total = bank_audit(tx, accounts, size));
		w->tally.bad_reads += total != size * BANK_OPENING_BALANCE;
		return;
	}

	from = random_below(&w->random, size);
	to = random_below(&w->random, size);
	amount = 1 + (w->random >> 58);
	tx_atomic(tx, false, bank_transfer(tx, &accounts[from], &accounts[to], amount));
	w->tally.checksum += (to - from) * amount;
}

#endif
