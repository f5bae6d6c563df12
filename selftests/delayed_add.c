// SPDX-License-Identifier: MIT
/*
 * tm_add() takes no isolation until the commit, yet acts as if it were made on
 * the spot.  The four orders of an addition and an access, and the publication
 * hazard, are those of Ruan, Liu and Spear.
 */

#include <kselftest_harness.h>

#include "lib/stage.h"

#define REFUSED		7
#define ADDERS		4
#define ROUNDS		25
#define WORK		50
/* More addresses than can be delayed. */
#define MANY		100

STAGE_FIXTURE(add);
STAGE_FIXTURE_ON_MODULE(revoked);

static int runs;

static int add_around_a_rival(void *verdict)
{
	tm_add(stage.x, 10);
	stage_elsewhere(stage_increment, stage.x);
	tm_add(stage.x, 100);
	CHECK(stage_writable(stage.x));
	return *(int *)verdict;
}

TEST_F(add, holds_nothing_until_the_commit)
{
	EXPECT_EQ(0, stage_run(0, add_around_a_rival, &(int){ 0 }));
	EXPECT_EQ(111, *stage.x);
	EXPECT_EQ(0, my_stats().aborts);
	EXPECT_EQ(REFUSED, stage_run(0, add_around_a_rival, &(int){ REFUSED }));
	EXPECT_EQ(112, *stage.x);
}

/* Each of the four cases has a cell, which starts at 0. */
static int in_four_orders(void *arg)
{
	struct cell *c = stage.cells;

	tm_add(&c[0].value, 1);
	CHECK(PEEK(&c[0].value) == 0 && tm_load(&c[0].value) == 1);

	tm_add(&c[1].value, 1);
	tm_store(&c[1].value, 7);

	CHECK(tm_load(&c[2].value) == 0);
	tm_add(&c[2].value, 1);
	CHECK(tm_load(&c[2].value) == 1);

	tm_store(&c[3].value, 7);
	tm_add(&c[3].value, 1);
	CHECK(tm_load(&c[3].value) == 8);

	for (int i = 0; i < 4; i++)
		CHECK(!stage_readable(&c[i].value));
	return 0;
}

TEST_F(add, before_and_after_a_load_and_a_store)
{
	EXPECT_EQ(0, stage_run(0, in_four_orders, NULL));
	EXPECT_EQ(0, my_stats().aborts);
	EXPECT_EQ(1, stage.cells[0].value);
	EXPECT_EQ(7, stage.cells[1].value);
	EXPECT_EQ(1, stage.cells[2].value);
	EXPECT_EQ(8, stage.cells[3].value);
}

/* x is the counter that publishes y. */
static int use_if_published(void *used)
{
	long data;

	tm_add(stage.x, 1);
	data = tm_load(stage.y);
	if (++runs == 1) {
		POKE(stage.y, 1);
		stage_elsewhere(stage_increment, stage.x);
	}
	if (tm_load(stage.x) > 1)
		*(long *)used = data;
	return 0;
}

static int add_one(void *word)
{
	tm_add((long *)word, 1);
	return 0;
}

static void expect_safe_publication(struct __test_metadata *_metadata)
{
	long used = 0;

	*stage.y = 42;
	EXPECT_EQ(0, stage_run(0, use_if_published, &used));
	EXPECT_EQ(1, used);
	EXPECT_EQ(2, *stage.x);
	EXPECT_EQ(2, runs);
	EXPECT_EQ(1, my_stats().aborts_snapshot);
}

TEST_F(add, never_pairs_old_data_with_a_new_count)
{
	expect_safe_publication(_metadata);
}

/* By then the thread has stopped preparing for promotions. */
TEST_F(add, nor_after_many_commits_without_promotion)
{
	for (int i = 0; i < MANY; i++)
		ASSERT_EQ(0, stage_run(0, add_one, stage.z));
	EXPECT_EQ(0, stage_run(0, stage_increment, stage.x));
	*stage.x = 0;
	expect_safe_publication(_metadata);
}

struct adder {
	struct cell *own;
	int round;
};

static struct flag arrived;

/* No adder commits until all have added, so each round overlaps in full. */
static int count_and_work(void *arg)
{
	const struct adder *adder = arg;

	tm_add(stage.x, 1);
	tm_add(stage.y, -2);
	for (int i = 0; i < WORK; i++)
		stage_increment(&adder->own[i].value);
	flag_raise(&arrived);
	flag_wait(&arrived, adder->round * ADDERS);
	return 0;
}

static void *keep_adding(void *own)
{
	for (struct adder adder = { own, 1 }; adder.round <= ROUNDS; adder.round++)
		CHECK(!stage_run(0, count_and_work, &adder));
	CHECK(!my_stats().aborts);
	return NULL;
}

TEST_F(add, counter_in_long_transactions_aborts_none)
{
	pthread_t threads[ADDERS];

	for (long i = 0; i < ADDERS; i++)
		threads[i] = spawn(keep_adding, &stage.cells[(i + 1) * WORK]);
	for (int i = 0; i < ADDERS; i++)
		join(threads[i]);
	EXPECT_EQ(ADDERS * ROUNDS, *stage.x);
	EXPECT_EQ(-2 * ADDERS * ROUNDS, *stage.y);
	for (int i = WORK; i < (ADDERS + 1) * WORK; i++)
		ASSERT_EQ(ROUNDS, stage.cells[i].value);
}

static int promote_and_refuse(void *arg)
{
	tm_add(stage.x, 10);
	tm_add(stage.y, 10);
	CHECK(tm_load(stage.x) == 11);
	return REFUSED;
}

static int outlive_a_promoter(void *look)
{
	tm_add(stage.x, 1);
	tm_add(stage.y, 1);
	CHECK(stage_run(0, promote_and_refuse, NULL) == REFUSED);
	CHECK(!look || tm_load(stage.x) == 1);
	return stage_run(0, add_one, stage.y);
}

TEST_F(add, outlasts_a_child_that_promoted_it)
{
	EXPECT_EQ(0, stage_run(0, outlive_a_promoter, NULL));
	EXPECT_EQ(1, *stage.x);
	EXPECT_EQ(2, *stage.y);
	*stage.x = 0;
	EXPECT_EQ(0, stage_run(0, outlive_a_promoter, "look"));
	EXPECT_EQ(1, *stage.x);
	EXPECT_EQ(4, *stage.y);
}

static int add_to_many(void *arg)
{
	for (int i = 0; i < 2 * MANY; i++)
		tm_add(&stage.cells[i % MANY].value, i);
	return 0;
}

TEST_F(add, to_more_addresses_than_can_wait)
{
	EXPECT_EQ(0, stage_run(0, add_to_many, NULL));
	for (int i = 0; i < MANY; i++)
		ASSERT_EQ(2 * i + MANY, stage.cells[i].value);
}

static int add_and_sleep(void *arg)
{
	tm_add(stage.x, 10);
	tm_add(stage.y, 10);
	tm_load(stage.y);
	if (++runs == 1)
		stage_be_revoked(stage.y);
	return 0;
}

TEST_F(revoked, pending_and_promoted_additions_count_once)
{
	EXPECT_EQ(0, stage_run(0, add_and_sleep, NULL));
	EXPECT_EQ(1, my_stats().revoked);
	EXPECT_EQ(10, *stage.x);
	EXPECT_EQ(11, *stage.y);
}

TEST_HARNESS_MAIN
