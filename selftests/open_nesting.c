// SPDX-License-Identifier: MIT
/*
 * Open nesting: a child's commit is final, and ends its isolation.  It may not
 * write what an ancestor wrote.  actions.c has the compensations.
 */

#include <kselftest_harness.h>

#include "lib/stage.h"

#define REFUSED		7
/* More slots than the check for a breach searches as a list. */
#define MANY		40

STAGE_FIXTURE(open_child);

static int read_z_and_increment_y(void *verdict)
{
	tm_load(stage.z);
	stage_increment(stage.y);
	CHECK(!stage_readable(stage.y) && !stage_writable(stage.z));
	return *(int *)verdict;
}

static int publish_and_refuse(void *arg)
{
	tm_store(stage.x, 10);
	CHECK(!stage_run(TM_OPEN, read_z_and_increment_y, &(int){ 0 }));
	CHECK(stage_writable(stage.z) && !stage_readable(stage.x));
	stage_elsewhere(stage_increment, stage.y);
	return REFUSED;
}

TEST_F(open_child, commit_publishes_and_outlasts_the_parents_abort)
{
	EXPECT_EQ(REFUSED, stage_run(0, publish_and_refuse, NULL));
	EXPECT_EQ(0, *stage.x);
	EXPECT_EQ(2, *stage.y);
}

static int outlive_an_open_child(void *arg)
{
	tm_store(stage.x, 10);
	CHECK(stage_run(TM_OPEN, read_z_and_increment_y, &(int){ REFUSED }) == REFUSED);
	return 0;
}

TEST_F(open_child, abort_undoes_it_alone)
{
	EXPECT_EQ(0, stage_run(0, outlive_an_open_child, NULL));
	EXPECT_EQ(10, *stage.x);
	EXPECT_EQ(0, *stage.y);
}

static int read_then_write_openly(void *arg)
{
	long value;

	tm_read(&value, stage.y, sizeof(value));
	CHECK(!stage_run(TM_OPEN, stage_increment, stage.y));
	CHECK(stage_readable(stage.y) && !stage_writable(stage.y));
	CHECK(tm_load(stage.y) == value + 1);
	return REFUSED;
}

TEST_F(open_child, may_write_what_the_parent_read)
{
	EXPECT_EQ(REFUSED, stage_run(0, read_then_write_openly, NULL));
	EXPECT_EQ(1, *stage.y);
}

static int store_second_byte(void *arg)
{
	tm_store((char *)stage.x + 1, 2);
	return 0;
}

static int share_a_word(void *arg)
{
	tm_store((char *)stage.x, 1);
	CHECK(!stage_run(TM_OPEN, store_second_byte, NULL));
	CHECK(!stage_readable(stage.x));
	return REFUSED;
}

TEST_F(open_child, may_write_next_to_what_the_parent_wrote)
{
	EXPECT_EQ(REFUSED, stage_run(0, share_a_word, NULL));
	EXPECT_EQ(0x200, *stage.x);
}

/* One byte of x, amid stores to @count other cells. */
static int trespass(void *count)
{
	for (int i = 1; i <= *(int *)count; i++) {
		tm_store(&stage.cells[i].value, 1);
		if (i == (*(int *)count + 1) / 2)
			store_second_byte(NULL);
	}
	return 0;
}

static int expect_breach(void *count)
{
	CHECK(stage_run(TM_OPEN, trespass, count) == -EPERM);
	CHECK(strstr(tm_last_error(), "open child"));
	return 0;
}

static int write_before_child(void *count)
{
	stage_increment(stage.x);
	return expect_breach(count);
}

static int write_before_grandchild(void *count)
{
	stage_increment(stage.x);
	return stage_run(0, expect_breach, count);
}

static int add_before_child(void *count)
{
	tm_add(stage.x, 1);
	return expect_breach(count);
}

TEST_F(open_child, breach_is_refused_and_the_parent_goes_on)
{
	EXPECT_EQ(0, stage_run(0, write_before_child, &(int){ 1 }));
	EXPECT_EQ(0, stage_run(0, write_before_child, &(int){ MANY }));
	EXPECT_EQ(0, stage_run(0, write_before_grandchild, &(int){ 1 }));
	EXPECT_EQ(0, stage_run(0, add_before_child, &(int){ 1 }));
	EXPECT_EQ(4, *stage.x);
	for (int i = 1; i <= MANY; i++)
		EXPECT_EQ(0, stage.cells[i].value);
}

static int write_in_two_children(void *arg)
{
	tm_store(&stage.cells[MANY + 1].value, 1);
	CHECK(!stage_run(TM_OPEN, trespass, &(int){ MANY }));
	CHECK(!stage_run(TM_OPEN, stage_increment, stage.x));
	return REFUSED;
}

TEST_F(open_child, siblings_may_write_the_same_bytes)
{
	EXPECT_EQ(REFUSED, stage_run(0, write_in_two_children, NULL));
	EXPECT_EQ(0x201, *stage.x);
	EXPECT_EQ(1, stage.cells[MANY].value);
	EXPECT_EQ(0, stage.cells[MANY + 1].value);
}

TEST_F(open_child, flag_is_ignored_at_top_level)
{
	EXPECT_EQ(REFUSED, stage_run(TM_OPEN, read_z_and_increment_y, &(int){ REFUSED }));
	EXPECT_EQ(0, stage_run(TM_OPEN, read_z_and_increment_y, &(int){ 0 }));
	EXPECT_EQ(1, *stage.y);
}

TEST_HARNESS_MAIN
