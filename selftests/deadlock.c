// SPDX-License-Identifier: MIT
/*
 * Of transactions that wait for each other, the youngest aborts, and only it.
 *
 * A transaction gets its age when it first waits, so the order of the stalls
 * decides who is older.  Each actor adds a digit of its own to the cells, which
 * then show whose writes stayed.  The grace period is out of reach, so that no
 * revocation can break a cycle instead.
 */

#include <kselftest_harness.h>

#include "lib/actor.h"

FIXTURE(deadlock) {};
BACKEND_VARIANT(deadlock);
ON_EVERY_BACKEND(deadlock);

static struct actor *a, *b, *c;
static struct cell x, y, z;

FIXTURE_SETUP(deadlock)
{
	REQUIRE_BACKEND(variant->backend);
	if (!on_backend("local")) {
		REQUIRE_MACHINE();
		set_param("grace_us", GRACE_FOREVER_US);
	}
	/* The order of the contexts is not that of their ages. */
	b = actor_start(10);
	a = actor_start(1);
	c = actor_start(100);
}

FIXTURE_TEARDOWN_PARENT(deadlock)
{
	restore_settings();
}

static void expect_commit(struct __test_metadata *_metadata, struct actor *actor, uint64_t aborts)
{
	ASSERT_TRUE(actor_do(actor, STEP_COMMIT, NULL));
	EXPECT_EQ(aborts, actor->stats.aborts);
	EXPECT_EQ(aborts, actor->stats.aborts_cycle);
	EXPECT_EQ(0, actor->stats.revoked);
}

/* B has lost to A, which has added to both cells.  Let A, then B, go through. */
static void expect_a_then_b(struct __test_metadata *_metadata)
{
	expect_commit(_metadata, a, 0);
	EXPECT_EQ(1, x.value);
	EXPECT_EQ(1, y.value);

	ASSERT_TRUE(actor_do(b, STEP_ADD, &y));
	ASSERT_TRUE(actor_do(b, STEP_ADD, &x));
	expect_commit(_metadata, b, 1);
	EXPECT_EQ(11, x.value);
	EXPECT_EQ(11, y.value);
}

/* B begins first: it is the wait that gives the age. */
TEST_F(deadlock, younger_closes_the_cycle)
{
	ASSERT_TRUE(actor_do(b, STEP_ADD, &y));
	ASSERT_TRUE(actor_do(a, STEP_ADD, &x));
	actor_stall(a, STEP_ADD, &y, b);

	ASSERT_FALSE(actor_do(b, STEP_ADD, &x));
	ASSERT_TRUE(actor_wait(a));
	expect_a_then_b(_metadata);
}

/* The one that must abort is asleep by then. */
TEST_F(deadlock, older_closes_the_cycle)
{
	ASSERT_TRUE(actor_do(c, STEP_ADD, &z));
	actor_stall(a, STEP_LOAD, &z, c);
	expect_commit(_metadata, c, 0);
	ASSERT_TRUE(actor_wait(a));

	ASSERT_TRUE(actor_do(a, STEP_ADD, &x));
	ASSERT_TRUE(actor_do(b, STEP_ADD, &y));
	actor_stall(b, STEP_ADD, &x, a);

	ASSERT_TRUE(actor_do(a, STEP_ADD, &y));
	ASSERT_FALSE(actor_wait(b));
	expect_a_then_b(_metadata);
}

TEST_F(deadlock, both_upgrade_a_read)
{
	ASSERT_TRUE(actor_do(a, STEP_LOAD, &x));
	ASSERT_TRUE(actor_do(b, STEP_LOAD, &x));
	actor_stall(a, STEP_ADD, &x, b);

	ASSERT_FALSE(actor_do(b, STEP_ADD, &x));
	ASSERT_TRUE(actor_wait(a));
	ASSERT_TRUE(actor_do(a, STEP_ADD, &y));
	expect_a_then_b(_metadata);
}

TEST_F(deadlock, each_reads_the_others_write)
{
	ASSERT_TRUE(actor_do(a, STEP_ADD, &x));
	ASSERT_TRUE(actor_do(b, STEP_ADD, &y));
	actor_stall(a, STEP_LOAD, &y, b);

	ASSERT_FALSE(actor_do(b, STEP_LOAD, &x));
	ASSERT_TRUE(actor_wait(a));
	EXPECT_EQ(0, a->loaded);
	ASSERT_TRUE(actor_do(a, STEP_ADD, &y));
	expect_a_then_b(_metadata);
}

TEST_F(deadlock, cycle_of_three)
{
	ASSERT_TRUE(actor_do(a, STEP_ADD, &x));
	ASSERT_TRUE(actor_do(b, STEP_ADD, &y));
	ASSERT_TRUE(actor_do(c, STEP_ADD, &z));
	actor_stall(a, STEP_ADD, &y, b);
	actor_stall(b, STEP_ADD, &z, c);

	ASSERT_FALSE(actor_do(c, STEP_ADD, &x));
	ASSERT_TRUE(actor_wait(b));
	expect_commit(_metadata, b, 0);
	ASSERT_TRUE(actor_wait(a));
	expect_commit(_metadata, a, 0);
	expect_commit(_metadata, c, 1);
	EXPECT_EQ(1, x.value);
	EXPECT_EQ(11, y.value);
	EXPECT_EQ(10, z.value);
}

/* B waits for an older transaction while a younger waits for it: no cycle. */
TEST_F(deadlock, chain_aborts_nobody)
{
	ASSERT_TRUE(actor_do(c, STEP_ADD, &z));
	ASSERT_TRUE(actor_do(a, STEP_ADD, &x));
	ASSERT_TRUE(actor_do(b, STEP_ADD, &y));
	actor_stall(a, STEP_ADD, &z, c);
	expect_commit(_metadata, c, 0);
	ASSERT_TRUE(actor_wait(a));
	actor_stall(b, STEP_ADD, &x, a);
	actor_stall(c, STEP_ADD, &y, b);

	expect_commit(_metadata, a, 0);
	ASSERT_TRUE(actor_wait(b));
	expect_commit(_metadata, b, 0);
	ASSERT_TRUE(actor_wait(c));
	expect_commit(_metadata, c, 0);
	EXPECT_EQ(11, x.value);
	EXPECT_EQ(110, y.value);
	EXPECT_EQ(101, z.value);
}

/* B loses to A, and so beats A's next transaction, though that waits first. */
TEST_F(deadlock, age_outlives_a_restart_but_not_a_commit)
{
	ASSERT_TRUE(actor_do(a, STEP_ADD, &x));
	ASSERT_TRUE(actor_do(b, STEP_ADD, &y));
	actor_stall(a, STEP_ADD, &y, b);
	ASSERT_FALSE(actor_do(b, STEP_ADD, &x));
	ASSERT_TRUE(actor_wait(a));
	expect_commit(_metadata, a, 0);

	ASSERT_TRUE(actor_do(a, STEP_ADD, &x));
	ASSERT_TRUE(actor_do(b, STEP_ADD, &y));
	actor_stall(a, STEP_ADD, &y, b);
	ASSERT_TRUE(actor_do(b, STEP_ADD, &x));
	ASSERT_FALSE(actor_wait(a));
	expect_commit(_metadata, b, 1);
	expect_commit(_metadata, a, 1);
	EXPECT_EQ(11, x.value);
	EXPECT_EQ(11, y.value);
}

TEST_HARNESS_MAIN
