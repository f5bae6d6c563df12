// SPDX-License-Identifier: MIT
#include "ledger.h"
#include "member.h"

struct job {
	const struct ledger *ledger;
	int worker;
	long steps;
};

struct ledger ledger_of(struct tm_region *region)
{
	struct ledger ledger = { .region = region };

	CHECK_TM(region);
	ledger.root = tm_region_root(region, sizeof(*ledger.root));
	CHECK_TM(ledger.root);
	return ledger;
}

struct ledger ledger_from_fd(int fd)
{
	return ledger_of(tm_region_from_fd(fd, LEDGER_SIZE));
}

/* A worker's steps repeat after one round of the accounts. */
static int payee(int worker, int payer)
{
	return (payer + 1 + worker % (LEDGER_ACCOUNTS - 1)) % LEDGER_ACCOUNTS;
}

static long amount(int worker, int payer)
{
	return 1 + worker + payer * payer;
}

void ledger_post(const struct ledger *ledger, int worker)
{
	struct ledger_root *root = ledger->root;
	long step = tm_load(&root->steps[worker].value);
	int payer = step % LEDGER_ACCOUNTS;
	struct ledger_account *from = &root->accounts[payer];
	struct ledger_account *to = &root->accounts[payee(worker, payer)];
	uint64_t words = 1 + (step * 37 + worker * 11) % 151, *note;

	tm_store(&from->balance, tm_load(&from->balance) - amount(worker, payer));
	note = tm_region_alloc(ledger->region, words * sizeof(*note));
	CHECK_TM(note);
	tm_store(&note[0], words);
	tm_store(&note[words - 1], words);
	tm_region_free(ledger->region, tm_region_pointer(ledger->region, tm_load(&from->note)));
	tm_store(&from->note, tm_region_offset(ledger->region, note));
	tm_store(&from->words, words);
	tm_store(&to->balance, tm_load(&to->balance) + amount(worker, payer));
	tm_store(&root->steps[worker].value, step + 1);
}

static int post(void *arg)
{
	const struct job *job = arg;

	ledger_post(job->ledger, job->worker);
	return 0;
}

void ledger_step(const struct ledger *ledger, int worker)
{
	struct job job = { ledger, worker, 0 };

	CHECK_TM(!tm_run(ledger->region, 0, post, &job));
}

static void replay(long *balances, int worker, long steps)
{
	for (int payer = 0; payer < LEDGER_ACCOUNTS; payer++) {
		long times = (steps + LEDGER_ACCOUNTS - 1 - payer) / LEDGER_ACCOUNTS;

		balances[payer] -= times * amount(worker, payer);
		balances[payee(worker, payer)] += times * amount(worker, payer);
	}
}

static int audit(void *arg)
{
	struct job *job = arg;
	struct tm_region *region = job->ledger->region;
	struct ledger_root *root = job->ledger->root;
	long balances[LEDGER_ACCOUNTS] = {};
	uint64_t notes = 0;

	for (int worker = 0; worker < LEDGER_WORKERS; worker++)
		replay(balances, worker, tm_load(&root->steps[worker].value));
	for (int i = 0; i < LEDGER_ACCOUNTS; i++) {
		struct ledger_account *account = &root->accounts[i];
		uint64_t *note = tm_region_pointer(region, tm_load(&account->note));
		uint64_t words = tm_load(&account->words);

		CHECK(tm_load(&account->balance) == balances[i]);
		CHECK(!note == !words);
		if (!note)
			continue;
		CHECK(tm_load(&note[0]) == words);
		CHECK(tm_load(&note[words - 1]) == words);
		notes++;
	}
	CHECK(usage_of(region).objects == notes);
	job->steps = tm_load(&root->steps[job->worker].value);
	return 0;
}

long ledger_audit(const struct ledger *ledger, int worker)
{
	struct job job = { ledger, worker, 0 };

	CHECK_TM(!tm_run(ledger->region, 0, audit, &job));
	return job.steps;
}
