// SPDX-License-Identifier: MIT
/*
 * Threads move money between accounts, and now and then add them all up inside
 * a transaction, where even a doomed one must find the total intact.  Each
 * thread keeps a ledger of what it committed, and the ledgers must explain
 * every final balance.  Threads use the library, or the ioctls alone.
 */
#include <kselftest_harness.h>
#include <sched.h>

#include "lib/raw.h"
#include "lib/test.h"

#define NR_ACCOUNTS	32
#define OPENING		1000
#define MAX_THREADS	64
#define NR_OPERATIONS	2048	/* of all threads together */
#define REFUSED		1

static long balances[NR_ACCOUNTS];
static pthread_barrier_t start;

static struct teller {
	int fd;		/* -1 to use the library */
	int operations;
	unsigned int seed;
	int from, to;
	bool dawdles;
	long amount;
	long ledger[NR_ACCOUNTS];
	long audits, transfers, refusals, stalls;
} tellers[MAX_THREADS];

BACKEND_FIXTURE(bank);
ON_EVERY_BACKEND(bank);

static int get(const struct teller *teller, int account, long *value)
{
	if (teller->fd >= 0)
		return raw_load(teller->fd, &balances[account], value, sizeof(*value));
	*value = tm_load(&balances[account]);
	return 0;
}

static int add(const struct teller *teller, int account, long amount)
{
	long value;
	int err = get(teller, account, &value);

	if (err)
		return err;
	if (teller->fd >= 0)
		err = raw_store_long(teller->fd, &balances[account], value + amount);
	else
		tm_store(&balances[account], value + amount);
	return err ?: value + amount < 0 ? REFUSED : 0;
}

/* Pays in first, so that a refusal has something to undo. */
static int transfer(void *arg)
{
	const struct teller *teller = arg;
	int err = add(teller, teller->to, teller->amount);

	if (teller->dawdles)
		sleep_ns(20 * USEC);
	return err ?: add(teller, teller->from, -teller->amount);
}

static int audit(void *arg)
{
	const struct teller *teller = arg;
	long total = 0, value;

	for (int i = 0; i < NR_ACCOUNTS; i++) {
		int err = get(teller, (teller->from + i) % NR_ACCOUNTS, &value);

		if (err)
			return err;
		CHECK(value >= 0);
		total += value;
		if (teller->dawdles && i == NR_ACCOUNTS / 2)
			sched_yield();
	}
	CHECK(total == NR_ACCOUNTS * OPENING);
	return 0;
}

static int raw_transfer(int fd, void *teller)
{
	return transfer(teller);
}

static int raw_audit(int fd, void *teller)
{
	return audit(teller);
}

static void operate(struct teller *teller, bool audits)
{
	int err;

	teller->from = rand_r(&teller->seed) % NR_ACCOUNTS;
	teller->to = rand_r(&teller->seed) % NR_ACCOUNTS;
	teller->amount = rand_r(&teller->seed) % OPENING;
	teller->dawdles = rand_r(&teller->seed) % 16 == 0;
	if (teller->fd >= 0)
		err = raw_run(teller->fd, audits ? raw_audit : raw_transfer, teller);
	else
		err = tm_run(NULL, 0, audits ? audit : transfer, teller);

	CHECK(!err || err == REFUSED);
	if (audits) {
		teller->audits++;
	} else if (err) {
		teller->refusals++;
	} else {
		teller->transfers++;
		teller->ledger[teller->from] -= teller->amount;
		teller->ledger[teller->to] += teller->amount;
	}
}

static void *work(void *arg)
{
	struct teller *teller = arg;

	if (teller->fd >= 0)
		CHECK(raw_attach(teller->fd) > 0);
	else
		attach_thread();
	pthread_barrier_wait(&start);
	for (int i = 0; i < teller->operations; i++)
		operate(teller, i % 8 == 7);
	if (teller->fd < 0)
		teller->stalls = my_stats().stalls;
	return NULL;
}

/* Every other thread uses @fd, which may be -1. */
static void run_bank(struct __test_metadata *_metadata, int nr_threads, int fd)
{
	long audits = 0, transfers = 0, refusals = 0, stalls = 0;
	pthread_t threads[MAX_THREADS];

	for (int i = 0; i < NR_ACCOUNTS; i++)
		balances[i] = OPENING;
	pthread_barrier_init(&start, NULL, nr_threads);
	for (int i = 0; i < nr_threads; i++) {
		tellers[i] = (struct teller){
			.fd = i % 2 ? -1 : fd,
			.operations = NR_OPERATIONS / nr_threads,
			.seed = i,
		};
		threads[i] = spawn(work, &tellers[i]);
	}
	for (int i = 0; i < nr_threads; i++) {
		join(threads[i]);
		audits += tellers[i].audits;
		transfers += tellers[i].transfers;
		refusals += tellers[i].refusals;
		stalls += tellers[i].stalls;
	}
	pthread_barrier_destroy(&start);

	for (int account = 0; account < NR_ACCOUNTS; account++) {
		long expected = OPENING;

		for (int i = 0; i < nr_threads; i++)
			expected += tellers[i].ledger[account];
		ASSERT_EQ(expected, balances[account])
			TH_LOG("with %d threads", nr_threads);
	}
	ASSERT_TRUE(audits && transfers && refusals);
	ASSERT_EQ(nr_threads > 1, stalls > 0)
		TH_LOG("with %d threads", nr_threads);
}

static const int thread_counts[] = { 1, 2, 4, 16, MAX_THREADS };

TEST_F(bank, library_threads)
{
	for (size_t i = 0; i < ARRAY_SIZE(thread_counts); i++)
		run_bank(_metadata, thread_counts[i], -1);
}

BACKEND_FIXTURE(mixed_bank);
ON_MODULE_BACKENDS(mixed_bank);

/* With two threads, a stall proves that the two kinds share a domain. */
TEST_F(mixed_bank, library_and_raw_threads)
{
	int fd = raw_open_domain(NULL);

	ASSERT_LE(0, fd);
	for (size_t i = 0; i < ARRAY_SIZE(thread_counts); i++)
		run_bank(_metadata, thread_counts[i], fd);
}

TEST_HARNESS_MAIN
