/* SPDX-License-Identifier: MIT */
/*
 * The ledger: work for the members of a region, whose outcome is known exactly.
 *
 * A step moves money between two accounts, replaces the payer's note with a new
 * object of another size, and counts itself.  The counts alone determine every
 * balance, so an audit notices a step that is half done, lost or done twice.
 */
#ifndef SELFTESTS_LEDGER_H
#define SELFTESTS_LEDGER_H

#include "test.h"

#define LEDGER_ACCOUNTS		8
#define LEDGER_WORKERS		8
#define LEDGER_SIZE		(64UL << 10)

struct ledger_account {
	long balance;
	uint64_t note;		/* offset of an object */
	uint64_t words;		/* its length, and the value of its first and last word */
} __attribute__((aligned(TM_BLOCK_SIZE)));

struct ledger_root {
	struct ledger_account accounts[LEDGER_ACCOUNTS];
	struct cell steps[LEDGER_WORKERS];
};

/* One process's view. */
struct ledger {
	struct tm_region *region;
	struct ledger_root *root;
};

/* @region is the result of an open, which must have succeeded. */
struct ledger ledger_of(struct tm_region *region);
/* Creates the region if @fd is empty. */
struct ledger ledger_from_fd(int fd);

/* Inside a transaction. */
void ledger_post(const struct ledger *ledger, int worker);
/* Each of these is a transaction, or nests in one. */
void ledger_step(const struct ledger *ledger, int worker);
/* Fails the test on any wrong balance, note or leak.  Returns @worker's count. */
long ledger_audit(const struct ledger *ledger, int worker);

#endif /* SELFTESTS_LEDGER_H */
