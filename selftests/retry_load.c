// SPDX-License-Identifier: MIT
/* What a sleeper in tm_retry() costs, and that a busy one misses no wake-up. */

#include <kselftest_harness.h>

#include "lib/party.h"

#define X		CELL(0)
#define Y		CELL(1)
#define TURN		CELL(2)
#define NR_PLAYERS	3
#define NR_ROUNDS	100

DOMAIN_FIXTURE(retry_load);
IN_EVERY_DOMAIN(retry_load);

static int await(void *word)
{
	if (!tm_load((long *)word))
		tm_retry();
	return 0;
}

static long times_slept(pid_t tid)
{
	static const char label[] = "\nvoluntary_ctxt_switches:";
	char path[64], text[4096];
	const char *line;

	snprintf(path, sizeof(path), "/proc/%d/task/%d/status", tid, tid);
	CHECK(read_file(path, text, sizeof(text)));
	line = strstr(text, label);
	CHECK(line);
	return strtol(line + strlen(label), NULL, 10);
}

TEST_F(retry_load, sleeper_never_runs)
{
	struct party *waiter = party_run(0, await, X);
	long before;

	party_wait_watching(waiter, 1);
	before = times_slept(waiter->tid);
	for (int i = 0; i < 10; i++) {
		ASSERT_EQ(0, domain_run(0, increment_word, Y));
		ASSERT_EQ(0, domain_run(0, load_word, X));
		sleep_ns(2 * MSEC);
		ASSERT_EQ('S', thread_state(waiter->tid));
	}
	/* The state changes just before the switch is counted. */
	EXPECT_LE(times_slept(waiter->tid), before + 1);
	EXPECT_EQ(1, PEEK(&waiter->runs));
	ASSERT_EQ(0, domain_run(0, increment_word, X));
	EXPECT_EQ(0, party_wait(waiter));
}

/* X has had a waiter, and Y has one. */
static void write_in_silence(void *word)
{
	struct party *waiter;

	CHECK(!domain_run(0, load_word, X));
	party_wait_watching(party_run(0, await, Y), 1);
	waiter = party_run(0, await, X);
	party_wait_watching(waiter, 1);
	CHECK(!domain_run(0, increment_word, X) && !party_wait(waiter));
	/* This begin may still wait for admission. */
	CHECK(!domain_run(0, increment_word, X));

	forbid_system_calls();
	for (int i = 0; i < NR_ROUNDS; i++)
		CHECK(!domain_run(0, increment_word, word));
	CHECK(*(long *)word >= NR_ROUNDS);
}

DOMAIN_FIXTURE(retry_calls);
ON_BACKEND(retry_calls, kernel);
ON_BACKEND(retry_calls, local);
IN_REGION(retry_calls, kernel);

TEST_F(retry_calls, only_a_commit_that_wakes_makes_one)
{
	EXPECT_EQ(0, run_child(write_in_silence, X));
	*X = 0;
	EXPECT_EQ(-SIGSYS, run_child(write_in_silence, Y));
}

static int take_turn(void *player)
{
	long turn = tm_load(TURN);

	if (turn % NR_PLAYERS != *(int *)player)
		tm_retry();
	tm_store(TURN, turn + 1);
	return 0;
}

static int play(void *player)
{
	for (int i = 0; i < NR_ROUNDS; i++)
		CHECK(!domain_run(0, take_turn, player));
	return 0;
}

/* Only one can move at any time, so a single lost wake-up stops them all. */
TEST_F(retry_load, ring_loses_no_wake_up)
{
	struct party *players[NR_PLAYERS];
	int numbers[NR_PLAYERS];
	uint64_t retries = 0;

	restore_settings();
	for (int i = 0; i < NR_PLAYERS; i++) {
		numbers[i] = i;
		players[i] = party_call(play, &numbers[i]);
	}
	for (int i = 0; i < NR_PLAYERS; i++) {
		ASSERT_EQ(0, party_wait(players[i]));
		retries += players[i]->stats.aborts_retry;
	}
	EXPECT_EQ(NR_PLAYERS * NR_ROUNDS, *TURN);
	EXPECT_GT(retries, 0);
}

TEST_HARNESS_MAIN
