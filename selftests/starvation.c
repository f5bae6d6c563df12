// SPDX-License-Identifier: MIT
/*
 * One long transaction over every account commits, in few runs, against short
 * transfers that go on until it is done.
 */

#include <kselftest_harness.h>

#include "lib/party.h"

#define NR_ACCOUNTS	256
#define NR_WRITERS	3
#define NR_CONTESTS	3
#define MAX_RUNS	64

DOMAIN_FIXTURE(starvation);
IN_EVERY_DOMAIN(starvation);

struct contest {
	unsigned int flags;
	bool writes;
	struct flag started, stop;
	int runs;
	long commits;
};

static int transfer(void *accounts)
{
	long *from = CELL(((int *)accounts)[0]), *to = CELL(((int *)accounts)[1]);

	tm_store(from, tm_load(from) - 1);
	tm_store(to, tm_load(to) + 1);
	return 0;
}

static int keep_transferring(void *arg)
{
	struct contest *contest = arg;
	unsigned int seed = flag_raise(&contest->started);

	while (!flag_get(&contest->stop)) {
		int accounts[] = { rand_r(&seed) % NR_ACCOUNTS, rand_r(&seed) % NR_ACCOUNTS };

		CHECK(!domain_run(0, transfer, accounts));
	}
	return 0;
}

/* A writer adds 1 to each account. */
static int visit_all(void *arg)
{
	struct contest *contest = arg;
	long sum = 0;

	CHECK(++contest->runs <= MAX_RUNS);
	for (int i = 0; i < NR_ACCOUNTS; i++) {
		long balance = tm_load(CELL(i));

		sum += balance;
		if (contest->writes)
			tm_store(CELL(i), balance + 1);
		spin_ns(USEC);
	}
	CHECK(sum == (contest->writes ? contest->commits * NR_ACCOUNTS : 0));
	return 0;
}

/* Only a commit that met a writer counts. */
static int win_contests(void *arg)
{
	struct contest *contest = arg;

	for (int won = 0; won < NR_CONTESTS; contest->commits++) {
		uint64_t stalls = my_stats().stalls;

		contest->runs = 0;
		CHECK(!domain_run(contest->flags, visit_all, contest));
		won += contest->runs > 1 || my_stats().stalls > stalls;
		sleep_ns(100 * USEC);
	}
	return 0;
}

static void compete(struct __test_metadata *_metadata, unsigned int flags, bool writes)
{
	struct contest *contest = map_shared(sizeof(*contest));
	struct party *writers[NR_WRITERS];
	long sum = 0;

	restore_settings();
	*contest = (struct contest){ .flags = flags, .writes = writes };
	for (int i = 0; i < NR_WRITERS; i++)
		writers[i] = party_call(keep_transferring, contest);
	flag_wait(&contest->started, NR_WRITERS);
	ASSERT_EQ(0, party_wait(party_call(win_contests, contest)));
	flag_raise(&contest->stop);
	for (int i = 0; i < NR_WRITERS; i++)
		ASSERT_EQ(0, party_wait(writers[i]));
	for (int i = 0; i < NR_ACCOUNTS; i++)
		sum += *CELL(i);
	EXPECT_EQ(writes ? contest->commits * NR_ACCOUNTS : 0, sum);
}

TEST_F(starvation, long_reader)
{
	compete(_metadata, 0, false);
}

TEST_F(starvation, long_snapshot)
{
	compete(_metadata, TM_SNAPSHOT, false);
}

TEST_F(starvation, long_writer)
{
	compete(_metadata, 0, true);
}

TEST_HARNESS_MAIN
