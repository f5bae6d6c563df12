// SPDX-License-Identifier: MIT
/*
 * fork() inside a transaction leaves the parent's untouched.  The child sees
 * its writes undone.  The child's next barrier or commit makes the outermost
 * tm_begin() return -ECHILD, while a fresh tm_begin() starts anew.
 */
#include <kselftest_harness.h>

#include "lib/child.h"
#include "lib/test.h"

#define OLD	1
#define NEW	2
#define CHILDS	3

static struct cell cell = { OLD };

BACKEND_FIXTURE(forking);
ON_EVERY_BACKEND(forking);

static int store_childs(void *unused)
{
	tm_store(&cell.value, CHILDS);
	return 0;
}

/* Fork at @depth, and have the child call @next.  Returns its exit status. */
static int fork_inside(int depth, void (*next)(void))
{
	static pid_t pid = -1;
	static int status;
	int err = tm_begin();

	if (err) {
		CHECK(!pid && cell.value == OLD && !tm_depth());
		CHECK(!tm_run(NULL, 0, store_childs, NULL) && cell.value == CHILDS);
		_exit(-err);
	}
	tm_store(&cell.value, NEW);
	if (depth > 1)
		CHECK(!tm_begin());
	pid = fork();
	if (!pid) {
		CHECK(PEEK(&cell.value) == OLD);
		next();
		_exit(0);
	}
	status = wait_child(pid);
	CHECK(tm_load(&cell.value) == NEW);
	if (depth > 1)
		tm_commit();
	tm_commit();
	CHECK(cell.value == NEW && my_stats().commits == 1 && !my_stats().aborts);
	return status;
}

static void load(void)
{
	tm_load(&cell.value);
}

static void store(void)
{
	tm_store(&cell.value, CHILDS);
}

static void begin_anew(void)
{
	CHECK(!tm_begin());
	CHECK(tm_depth() == 1 && tm_load(&cell.value) == OLD);
	tm_store(&cell.value, CHILDS);
	tm_commit();
	_exit(cell.value);
}

TEST_F(forking, child_loads)
{
	ASSERT_EQ(ECHILD, fork_inside(1, load));
}

TEST_F(forking, child_stores)
{
	ASSERT_EQ(ECHILD, fork_inside(1, store));
}

TEST_F(forking, child_commits)
{
	ASSERT_EQ(ECHILD, fork_inside(1, tm_commit));
}

TEST_F(forking, nested)
{
	ASSERT_EQ(ECHILD, fork_inside(2, load));
}

TEST_F(forking, child_begins_anew)
{
	ASSERT_EQ(CHILDS, fork_inside(1, begin_anew));
}

static void do_nothing(void *unused)
{
}

/* Undoing these in the child would undo them in the parent too. */
TEST_F(forking, parent_keeps_writes_to_shared_mapping)
{
	long *word = map_shared(sizeof(*word));

	ASSERT_EQ(0, tm_begin());
	tm_store(word, NEW);
	ASSERT_EQ(0, run_child(do_nothing, NULL));
	tm_commit();
	ASSERT_EQ(NEW, *word);
}

static struct flag held, released;

static void *hold(void *unused)
{
	CHECK(!tm_begin());
	tm_store(&cell.value, NEW);
	flag_raise(&held);
	flag_wait(&released, 1);
	tm_commit();
	return NULL;
}

static void overwrite(void *unused)
{
	CHECK(!tm_run(NULL, 0, store_childs, NULL) && !my_stats().stalls);
	_exit(cell.value);
}

TEST_F(forking, child_has_a_domain_of_its_own)
{
	pthread_t holder = spawn(hold, NULL);

	attach_thread();
	flag_wait(&held, 1);
	ASSERT_EQ(CHILDS, run_child(overwrite, NULL));
	flag_raise(&released);
	join(holder);
	ASSERT_EQ(NEW, cell.value);
	ASSERT_EQ(1, flag_get(&held));
}

TEST_HARNESS_MAIN
