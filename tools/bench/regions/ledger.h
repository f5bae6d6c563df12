/* SPDX-License-Identifier: MIT */
/* The bank of tmbench --regions, and the three ways to keep it consistent. */
#ifndef BENCH_LEDGER_H
#define BENCH_LEDGER_H

#include "../base.h"

#define LEDGER_ACCOUNTS 1024

enum keeper {
	KEEPER_PRIVATE,	/* threads, in their process's domain */
	KEEPER_REGION,	/* processes, in a region */
	KEEPER_MUTEX,	/* processes, under a robust mutex with an undo log */
	NR_KEEPERS
};

struct ledger {
	enum keeper keeper;
	struct tm_region *region;
	struct books *books;
};

struct transfer {
	uint32_t from, to;
	uint64_t amount;
	/* If set, called in every attempt, after the debit and before the credit. */
	void (*midway)(void *arg);
	void *arg;
};

/* All of these exit on failure. A child of fork() shares all but a private ledger. */
void ledger_open(struct ledger *ledger, enum keeper keeper);
void ledger_transfer(const struct ledger *ledger, const struct transfer *transfer);
/* @checksum is the sum of transfer_checksum() over all that were committed. */
void ledger_check(const struct ledger *ledger, uint64_t checksum);

static inline uint64_t transfer_checksum(const struct transfer *transfer)
{
	return ((uint64_t)transfer->to - transfer->from) * transfer->amount;
}

#endif
