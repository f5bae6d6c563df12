// SPDX-License-Identifier: MIT
/* TM_SNAPSHOT.  X and Y are equal between transactions, and no run may see otherwise. */

#include <kselftest_harness.h>
#include <sys/mman.h>

#include "lib/party.h"

#define X		CELL(0)
#define Y		CELL(1)
#define Z		CELL(2)
#define INVISIBLE_RUNS	3
#define NR_ROUNDS	300
#define ABORTED		7

DOMAIN_FIXTURE(snapshot);
IN_EVERY_DOMAIN(snapshot);

static int increment_both(void *unused)
{
	return increment_word(X) ?: increment_word(Y);
}

/* Calls @between between the loads. */
static int compare(void (*between)(void))
{
	int x = load_word(X);

	between();
	CHECK(load_word(Y) == x);
	return 0;
}

static int compare_pausing_once(void *unused)
{
	return compare(party_pause_once);
}

static int compare_pausing(void *unused)
{
	return compare(party_pause);
}

/* The grace period is endless, so a writer that met the reader would hang. */
TEST_F(snapshot, is_invisible_and_restarts_when_overtaken)
{
	struct party *reader = party_run_to_pause(TM_SNAPSHOT, compare_pausing_once, NULL);

	ASSERT_EQ(0, domain_run(0, increment_both, NULL));
	EXPECT_EQ(0, my_stats().stalls);
	ASSERT_EQ(0, party_finish(reader));
	EXPECT_EQ(2, reader->runs);
	EXPECT_EQ(1, reader->stats.aborts_snapshot);
}

static int x_then_z(void *unused)
{
	load_word(X);
	party_pause_once();
	return load_word(Z);
}

TEST_F(snapshot, moves_past_a_write_to_what_it_has_not_read)
{
	struct party *reader = party_run_to_pause(TM_SNAPSHOT, x_then_z, NULL);

	ASSERT_EQ(0, domain_run(0, increment_word, Z));
	EXPECT_EQ(1, party_finish(reader));
	EXPECT_EQ(1, reader->runs);
}

static void read_the_rest_and_pause(void)
{
	for (int i = 2; i < 3 + (int)TM_SNAPSHOT_LOADS; i++)
		load_word(CELL(i));
	party_pause_once();
}

static int compare_far_apart(void *unused)
{
	return compare(read_the_rest_and_pause);
}

TEST_F(snapshot, stays_opaque_past_the_loads_that_it_remembers)
{
	struct party *reader = party_run_to_pause(TM_SNAPSHOT, compare_far_apart, NULL);

	ASSERT_EQ(0, domain_run(0, increment_both, NULL));
	ASSERT_EQ(0, party_finish(reader));
	EXPECT_EQ(2, reader->runs);
}

static int write_pause_abort(void *unused)
{
	increment_word(X);
	party_pause();
	tm_abort(ABORTED);
}

TEST_F(snapshot, waits_for_a_writer_that_stays)
{
	struct party *writer = party_run_to_pause(0, write_pause_abort, NULL);
	struct party *reader = party_run(TM_SNAPSHOT, load_word, X);

	party_wait_stalled(reader);
	ASSERT_EQ(1, PEEK(X));
	ASSERT_EQ(ABORTED, party_finish(writer));
	EXPECT_EQ(0, party_wait(reader));
}

TEST_F(snapshot, falls_back_to_a_visible_run)
{
	struct party *reader = party_run_to_pause(TM_SNAPSHOT, compare_pausing, NULL), *writer;

	for (int run = 1; run <= INVISIBLE_RUNS; run++) {
		ASSERT_EQ(0, domain_run(0, increment_both, NULL));
		party_resume(reader);
		flag_wait(&reader->pauses, run + 1);
	}
	writer = party_run(0, increment_both, NULL);
	party_wait_stalled(writer);
	ASSERT_EQ(0, party_finish(reader));
	ASSERT_EQ(0, party_wait(writer));
	EXPECT_EQ(INVISIBLE_RUNS + 1, reader->runs);
	EXPECT_EQ(INVISIBLE_RUNS + 1, *Y);
}

static int await_x(void *unused)
{
	if (!tm_load(X))
		tm_retry();
	return load_word(X);
}

TEST_F(snapshot, can_retry)
{
	struct party *reader = party_run(TM_SNAPSHOT, await_x, NULL);

	party_wait_watching(reader, 2);
	ASSERT_EQ(0, domain_run(0, increment_word, X));
	EXPECT_EQ(1, party_wait(reader));
}

static int store_x(void *unused)
{
	tm_store(X, 1);
	return 0;
}

static int write_x(void *unused)
{
	tm_write(X, "abc", 3);
	return 0;
}

static int add_to_x(void *unused)
{
	tm_add(X, 1);
	return 0;
}

static int store_x_in_child(void *unused)
{
	domain_run(0, store_x, NULL);
	return 0;
}

static int snapshots_in_a_writer(void *unused)
{
	increment_word(Y);
	CHECK(domain_run(TM_SNAPSHOT, load_word, Y) == 1);
	CHECK(domain_run(TM_SNAPSHOT, store_x_in_child, NULL) == -EROFS);
	return increment_word(Y);
}

TEST_F(snapshot, refuses_stores)
{
	EXPECT_EQ(-EROFS, domain_run(TM_SNAPSHOT, store_x, NULL));
	EXPECT_EQ(-EROFS, domain_run(TM_SNAPSHOT, write_x, NULL));
	EXPECT_EQ(-EROFS, domain_run(TM_SNAPSHOT, add_to_x, NULL));
	EXPECT_EQ(-EROFS, domain_run(TM_SNAPSHOT, store_x_in_child, NULL));
	EXPECT_EQ(-EROFS, domain_run(TM_SNAPSHOT | TM_IRREVOCABLE, store_x, NULL));
	EXPECT_EQ(0, domain_run(0, snapshots_in_a_writer, NULL));
	EXPECT_EQ(0, *X);
	EXPECT_EQ(2, *Y);
}

static void protect_shared_state(int protection)
{
	const struct tm_view *view = &tm_fast.view;

	CHECK(!mprotect(view->shared, sizeof(*view->shared), protection));
	CHECK(!mprotect(tm_member(view, tm_fast.id), sizeof(struct tm_member), protection));
}

static int sum_both(void *sum)
{
	*(int *)sum += load_word(X) + load_word(Y);
	return 0;
}

/* The first snapshot after a write advances the clock.  A later write would fault. */
TEST_F(snapshot, writes_nothing_shared)
{
	int sum = 0;

	ASSERT_EQ(0, domain_run(0, increment_both, NULL));
	ASSERT_EQ(1, domain_run(TM_SNAPSHOT, load_word, X));
	protect_shared_state(PROT_READ);
	for (int i = 0; i < NR_ROUNDS; i++)
		ASSERT_EQ(0, domain_run(TM_SNAPSHOT, sum_both, &sum));
	protect_shared_state(PROT_READ | PROT_WRITE);
	EXPECT_EQ(2 * NR_ROUNDS, sum);
}

static int spoil_and_abort(void *unused)
{
	tm_store(X, -1);
	tm_store(Y, -2);
	return ABORTED;
}

static int keep_writing(void *stop)
{
	while (!flag_get(stop)) {
		CHECK(!domain_run(0, increment_both, NULL));
		CHECK(domain_run(0, spoil_and_abort, NULL) == ABORTED);
	}
	return 0;
}

static void linger(void)
{
	spin_ns(2 * USEC);
}

static int compare_lingering(void *unused)
{
	return compare(linger);
}

TEST_F(snapshot, is_opaque_among_commits_and_aborts)
{
	struct flag *stop = map_shared(sizeof(*stop));
	struct party *writer = party_call(keep_writing, stop);
	int64_t deadline = now_ns() + TEST_PATIENCE;

	restore_settings();
	WAIT_UNTIL(PEEK(X));
	for (int i = 0; i < NR_ROUNDS || my_stats().aborts_snapshot < 10; i++) {
		CHECK(!domain_run(TM_SNAPSHOT, compare_lingering, NULL));
		CHECK(now_ns() < deadline);
	}
	flag_raise(stop);
	ASSERT_EQ(0, party_wait(writer));
	EXPECT_EQ(writer->stats.commits, *X);
	EXPECT_EQ(*X, *Y);
}

TEST_HARNESS_MAIN
