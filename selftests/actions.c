// SPDX-License-Identifier: MIT
/*
 * Commit actions run in order after the outermost commit.  Abort actions and
 * compensations run in reverse, between the undo records.
 *
 * Each action appends to a trace its letter, and the digit that x then holds.
 */

#include <signal.h>

#include <kselftest_harness.h>

#include "lib/stage.h"

#define REFUSED		7

STAGE_FIXTURE(actions);
STAGE_FIXTURE_ON_MODULE(revoked);
REGION_FIXTURE(reaped);

static char trace[32];
static int runs;

static void note(void *letter)
{
	size_t len = strlen(trace);

	CHECK(!tm_depth() && len + 2 < sizeof(trace));
	trace[len] = *(char *)letter;
	trace[len + 1] = (char)('0' + PEEK(stage.x));
}

static int decrement(void *word)
{
	tm_store((long *)word, tm_load_for_store((long *)word) - 1);
	return 0;
}

static void give_back(void *letter)
{
	note(letter);
	CHECK(!stage_run(0, decrement, stage.y));
}

/* To be run as an open child: y counts what has been taken. */
static int take(void *letter)
{
	stage_increment(stage.y);
	tm_on_abort(give_back, letter);
	return 0;
}

static int take_and_refuse(void *letter)
{
	take(letter);
	tm_on_commit(note, "!");
	return REFUSED;
}

static int note_on_commit(void *letter)
{
	tm_on_commit(note, letter);
	return 0;
}

static void transact_after_commit(void *letter)
{
	CHECK(stage_writable(stage.x));
	CHECK(!stage_run(0, note_on_commit, letter));
}

static int register_all_kinds(void *verdict)
{
	tm_store(stage.x, 1);
	tm_on_abort(note, "p");
	tm_on_commit(note, "a");
	tm_store(stage.x, 2);
	CHECK(!stage_run(TM_OPEN, take, "q"));
	CHECK(!stage_run(0, note_on_commit, "b"));
	tm_store(stage.x, 3);
	tm_on_commit(transact_after_commit, "c");
	CHECK(!stage_run(TM_OPEN, note_on_commit, "d"));
	tm_on_abort(note, "r");
	tm_store(stage.x, 4);
	CHECK(!*trace && PEEK(stage.y) == 1);
	return *(int *)verdict;
}

TEST_F(actions, commit_runs_its_own_in_order_and_once)
{
	EXPECT_EQ(0, stage_run(0, register_all_kinds, &(int){ 0 }));
	EXPECT_EQ(0, stage_run(0, stage_increment, stage.z));
	EXPECT_STREQ("a4b4c4d4", trace);
	EXPECT_EQ(1, *stage.y);
}

TEST_F(actions, abort_runs_its_own_in_reverse_between_undo_records)
{
	EXPECT_EQ(REFUSED, stage_run(0, register_all_kinds, &(int){ REFUSED }));
	EXPECT_EQ(0, stage_run(0, stage_increment, stage.z));
	EXPECT_STREQ("r3q2p1", trace);
	EXPECT_EQ(0, *stage.x);
	EXPECT_EQ(0, *stage.y);
}

static int take_openly_and_refuse(void *letter)
{
	tm_store(stage.x, 2);
	CHECK(!stage_run(TM_OPEN, take, letter));
	tm_on_commit(note, "!");
	return REFUSED;
}

static int outlive_children(void *arg)
{
	tm_store(stage.x, 1);
	tm_on_abort(note, "!");
	tm_on_commit(note, "a");
	CHECK(stage_run(TM_OPEN, take_and_refuse, "!") == REFUSED);
	CHECK(stage_run(0, take_openly_and_refuse, "q") == REFUSED);
	CHECK(PEEK(stage.y) == 0 && stage_readable(stage.y));
	return 0;
}

TEST_F(actions, childs_abort_runs_only_what_it_armed)
{
	EXPECT_EQ(0, stage_run(0, outlive_children, NULL));
	EXPECT_STREQ("q2a1", trace);
	EXPECT_EQ(0, *stage.y);
}

static int take_one_level_down(void *verdict)
{
	CHECK(!stage_run(TM_OPEN, take, "i"));
	tm_on_abort(give_back, "o");
	return *(int *)verdict;
}

static int refuse_after_two_levels(void *verdict)
{
	CHECK(stage_run(TM_OPEN, take_one_level_down, verdict) == *(int *)verdict);
	return REFUSED;
}

TEST_F(actions, outer_compensation_replaces_the_inner_at_its_commit)
{
	EXPECT_EQ(REFUSED, stage_run(0, refuse_after_two_levels, &(int){ 0 }));
	EXPECT_STREQ("o0", trace);
	EXPECT_EQ(REFUSED, stage_run(0, refuse_after_two_levels, &(int){ REFUSED }));
	EXPECT_STREQ("o0i0", trace);
	EXPECT_EQ(0, *stage.y);
}

static void prepare(void)
{
	tm_store(stage.x, tm_load_for_store(stage.x) + 2);
	tm_on_abort(note, "p");
	CHECK(!stage_run(TM_OPEN, take, "q"));
	tm_on_commit(note, "a");
}

static int lose_a_cycle(void *winner)
{
	if (++runs == 2)
		join(*(pthread_t *)winner);
	prepare();
	if (runs == 1)
		*(pthread_t *)winner = stage_start_cycle(stage.z, stage.x);
	return stage_increment(stage.z);
}

TEST_F(actions, restart_compensates)
{
	pthread_t winner;

	EXPECT_EQ(0, stage_run(0, lose_a_cycle, &winner));
	EXPECT_STREQ("q2p2a3", trace);
	EXPECT_EQ(1, *stage.y);
	EXPECT_EQ(2, *stage.z);
}

static int exit_inside(void *arg)
{
	prepare();
	pthread_exit(NULL);
}

static void *run_and_exit(void *arg)
{
	stage_run(0, exit_inside, NULL);
	return NULL;
}

TEST_F(actions, thread_exit_compensates)
{
	join(spawn(run_and_exit, NULL));
	EXPECT_STREQ("q2p2", trace);
	EXPECT_EQ(0, *stage.x);
	EXPECT_EQ(0, *stage.y);
}

static int sleep_after_open_commit(void *arg)
{
	prepare();
	if (++runs == 1) {
		stage_be_revoked(stage.x);
		CHECK(!*trace && PEEK(stage.x) == 1 && PEEK(stage.y) == 1);
	}
	return 0;
}

/* The actions see the requester's 1 in x: the module has undone the data. */
TEST_F(revoked, owner_compensates_when_it_next_runs)
{
	EXPECT_EQ(0, stage_run(0, sleep_after_open_commit, NULL));
	EXPECT_STREQ("q1p1a3", trace);
	EXPECT_EQ(1, my_stats().revoked);
	EXPECT_EQ(1, *stage.y);
}

static int take_and_sleep(void *letter)
{
	take(letter);
	if (++runs == 1)
		stage_be_revoked(stage.x);
	return 0;
}

static int sleep_in_open_child(void *arg)
{
	prepare();
	return stage_run(TM_OPEN, take_and_sleep, "!");
}

TEST_F(revoked, open_child_neither_commits_nor_is_compensated)
{
	EXPECT_EQ(0, stage_run(0, sleep_in_open_child, NULL));
	EXPECT_STREQ("q1p1a3", trace);
	EXPECT_EQ(2, *stage.y);
}

static int decrement_after_sleep(void *word)
{
	decrement(word);
	if (++runs == 1)
		stage_be_revoked(stage.x);
	return 0;
}

static void give_back_slowly(void *letter)
{
	CHECK(!stage_run(0, decrement_after_sleep, stage.z));
	note(letter);
}

static int abort_slowly(void *arg)
{
	prepare();
	if (runs)
		return 0;
	tm_on_abort(give_back_slowly, "r");
	return REFUSED;
}

TEST_F(revoked, in_a_compensation_each_still_takes_effect_once)
{
	EXPECT_EQ(REFUSED, stage_run(0, abort_slowly, NULL));
	EXPECT_STREQ("r1q1p1", trace);
	EXPECT_EQ(1, *stage.x);
	EXPECT_EQ(0, *stage.y);
	EXPECT_EQ(-1, *stage.z);
}

static int die_inside(void *arg)
{
	prepare();
	tm_store(stage.z, 5);
	return raise(SIGKILL);
}

static void run_and_die(void *arg)
{
	stage_run(0, die_inside, NULL);
}

TEST_F(reaped, open_commit_stays_uncompensated)
{
	REQUIRE_MACHINE();
	stage_set_up(true);
	ASSERT_EQ(-SIGKILL, run_child(run_and_die, NULL));
	for (int i = 0; i < 3; i++)
		EXPECT_EQ(0, stage_run(0, stage_increment, &stage.cells[i].value));
	EXPECT_EQ(1, *stage.x);
	EXPECT_EQ(2, *stage.y);
	EXPECT_EQ(1, *stage.z);
}

TEST_HARNESS_MAIN
