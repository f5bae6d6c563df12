// SPDX-License-Identifier: MIT
/*
 * Closed nesting: a child's commit merges it into its parent, and its abort or
 * its lost cycle undoes it alone.  A revocation undoes the whole nest.
 */

#include <kselftest_harness.h>

#include "lib/stage.h"

#define REFUSED		7
#define DEEP		1000

STAGE_FIXTURE(nesting);
STAGE_FIXTURE_ON_MODULE(revoked);

static int parent_runs, child_runs;

static int increment_and_refuse(void *word)
{
	stage_increment(word);
	return REFUSED;
}

static int commit_a_child(void *verdict)
{
	CHECK(!stage_run(0, stage_increment, stage.x));
	CHECK(tm_depth() == 1 && !stage_readable(stage.x));
	CHECK(tm_load(stage.x) == 1);
	return *(int *)verdict;
}

TEST_F(nesting, child_shares_the_fate_of_its_parent)
{
	uint64_t commits = my_stats().commits;

	EXPECT_EQ(REFUSED, stage_run(0, commit_a_child, &(int){ REFUSED }));
	EXPECT_EQ(0, *stage.x);
	EXPECT_EQ(0, stage_run(0, commit_a_child, &(int){ 0 }));
	EXPECT_EQ(1, *stage.x);
	EXPECT_EQ(commits + 1, my_stats().commits);
}

static int overwrite_and_abort(void *arg)
{
	tm_store(stage.x, 20);
	tm_store(stage.y, 21);
	tm_load(stage.z);
	tm_abort(REFUSED);
}

static int outlive_a_child(void *arg)
{
	parent_runs++;
	tm_store(stage.x, 10);
	CHECK(stage_run(0, overwrite_and_abort, NULL) == REFUSED);

	/* The parent acts on what the child saw, so that must not change. */
	CHECK(!stage_readable(stage.x));
	CHECK(stage_readable(stage.y) && !stage_writable(stage.y));
	CHECK(!stage_writable(stage.z));
	CHECK(tm_depth() == 1 && tm_load(stage.x) == 10 && tm_load(stage.y) == 0);
	return 0;
}

TEST_F(nesting, abort_undoes_the_child_and_keeps_its_reads)
{
	EXPECT_EQ(0, stage_run(0, outlive_a_child, NULL));
	EXPECT_EQ(1, parent_runs);
	EXPECT_EQ(10, *stage.x);
	EXPECT_EQ(0, *stage.y);
	EXPECT_EQ(1, my_stats().aborts_explicit);
	EXPECT_TRUE(stage_writable(stage.y) && stage_writable(stage.z));
}

/* Each level marks a cell of its own, and counts itself in x. */
static int descend(void *abort_to)
{
	unsigned int depth = tm_depth(), target = *(unsigned int *)abort_to;

	stage_increment(stage.x);
	tm_store(&stage.cells[depth].value, depth);
	if (depth < DEEP)
		CHECK(stage_run(0, descend, abort_to) == (depth + 1 == target ? REFUSED : 0));
	else if (target)
		tm_abort_to(target, REFUSED);
	CHECK(tm_depth() == depth);
	return 0;
}

static void expect_levels(struct __test_metadata *_metadata, long levels)
{
	EXPECT_EQ(0, tm_depth());
	EXPECT_EQ(levels, *stage.x);
	for (long depth = 1; depth <= DEEP; depth++)
		ASSERT_EQ(depth <= levels ? depth : 0, stage.cells[depth].value);
}

TEST_F(nesting, a_thousand_deep)
{
	EXPECT_EQ(REFUSED, stage_run(0, descend, &(unsigned int){ 1 }));
	expect_levels(_metadata, 0);
	EXPECT_EQ(0, stage_run(0, descend, &(unsigned int){ 400 }));
	expect_levels(_metadata, 399);
	*stage.x = 0;
	EXPECT_EQ(0, stage_run(0, descend, &(unsigned int){ 0 }));
	expect_levels(_metadata, DEEP);
}

static int nest_to_the_limit(void *arg)
{
	int err;

	while (!(err = tm_begin_with(stage.region, 0)))
		CHECK(tm_depth() <= TM_MAX_DEPTH);
	CHECK(err == -EOVERFLOW && tm_depth() == TM_MAX_DEPTH);
	stage_increment(stage.x);
	while (tm_depth() > 1)
		tm_commit();
	return 0;
}

TEST_F(nesting, begin_past_the_limit_fails_and_harms_nothing)
{
	EXPECT_EQ(0, stage_run(0, nest_to_the_limit, NULL));
	EXPECT_EQ(1, *stage.x);
	EXPECT_EQ(0, my_stats().aborts);
}

static int refuse_in_local(void *arg)
{
	long local = 5;

	CHECK(tm_run(NULL, 0, increment_and_refuse, &local) == REFUSED && local == 5);
	CHECK(!tm_run(NULL, 0, stage_increment, &local) && local == 6);
	return 0;
}

TEST_F(nesting, abort_restores_a_local_of_the_parent)
{
	EXPECT_EQ(0, tm_run(NULL, 0, refuse_in_local, NULL));
}

static pthread_t winner;

/* The winner holds z and wants @wanted. */
static int lose_a_cycle(void *wanted)
{
	if (++child_runs == 2 && wanted == stage.y)
		join(winner);
	tm_store(stage.y, tm_load_for_store(stage.y) + 10);
	if (child_runs == 1)
		winner = stage_start_cycle(stage.z, wanted);
	tm_store(stage.z, tm_load_for_store(stage.z) + 10);
	return 0;
}

static int parent_of_a_loser(void *wanted)
{
	if (++parent_runs == 2 && wanted == stage.x)
		join(winner);
	tm_store(stage.x, tm_load_for_store(stage.x) + 10);
	return stage_run(0, lose_a_cycle, wanted);
}

TEST_F(nesting, cycle_through_the_child_restarts_it_alone)
{
	EXPECT_EQ(0, stage_run(0, parent_of_a_loser, stage.y));
	EXPECT_EQ(1, parent_runs);
	EXPECT_EQ(2, child_runs);
	EXPECT_EQ(1, my_stats().aborts_cycle);
	EXPECT_EQ(10, *stage.x);
	EXPECT_EQ(11, *stage.y);
	EXPECT_EQ(11, *stage.z);
}

TEST_F(nesting, cycle_through_the_parent_restarts_both)
{
	EXPECT_EQ(0, stage_run(0, parent_of_a_loser, stage.x));
	EXPECT_EQ(2, parent_runs);
	EXPECT_EQ(2, child_runs);
	EXPECT_EQ(1, my_stats().aborts_cycle);
	EXPECT_EQ(11, *stage.x);
	EXPECT_EQ(10, *stage.y);
	EXPECT_EQ(11, *stage.z);
}

static int sleep_in_child(void *verdict)
{
	tm_store(stage.y, tm_load(stage.y) + 10);
	if (++child_runs > 1)
		return 0;
	stage_be_revoked(stage.y);
	CHECK(PEEK(stage.x) == 0 && PEEK(stage.y) == 1);
	return *(int *)verdict;
}

static int parent_of_a_sleeper(void *verdict)
{
	parent_runs++;
	tm_store(stage.x, tm_load(stage.x) + 10);
	/* A verdict reached on revoked data must not get here. */
	CHECK(!stage_run(0, sleep_in_child, verdict));
	return 0;
}

static void expect_whole_restart(struct __test_metadata *_metadata, int verdict)
{
	EXPECT_EQ(0, stage_run(0, parent_of_a_sleeper, &verdict));
	EXPECT_EQ(2, parent_runs);
	EXPECT_EQ(1, my_stats().revoked);
	EXPECT_EQ(10, *stage.x);
	EXPECT_EQ(11, *stage.y);
}

TEST_F(revoked, in_a_child_that_commits)
{
	expect_whole_restart(_metadata, 0);
}

TEST_F(revoked, in_a_child_that_aborts)
{
	expect_whole_restart(_metadata, REFUSED);
}

TEST_HARNESS_MAIN
