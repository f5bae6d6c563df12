// SPDX-License-Identifier: MIT
/*
 * Builds and checks the bank. The checksum weighs each balance by its account
 * number, so it notices a transfer that is lost whole as well as a torn one.
 */
#define ADAPTER "systems/alone.h"
#include "bank.h"

static void bank_create(struct worker *w)
{
	struct account *accounts = alloc_pages(w->workload->size * sizeof(*accounts));

	for (uint32_t i = 0; i < w->workload->size; i++) {
		accounts[i].balance = BANK_OPENING_BALANCE;
		w->tally.checksum += i * BANK_OPENING_BALANCE;
	}
	w->data = accounts;
}

static const char *bank_check(const struct workload *workload, const void *data,
			      struct tally *found)
{
	const struct account *accounts = data;
	uint64_t total = 0;

	for (uint32_t i = 0; i < workload->size; i++) {
		total += accounts[i].balance;
		found->checksum += i * accounts[i].balance;
	}
	return total == workload->size * BANK_OPENING_BALANCE ? NULL : "the total has changed";
}

const struct structure bank_structure = { STRUCTURE_BANK, bank_create, bank_check };
