// SPDX-License-Identifier: MIT
/*
 * A process calls exec, exits or is killed inside a transaction.  Its parent
 * watches through a shared mapping: the writes are undone, unless the commit
 * point had passed.
 */
#include <kselftest_harness.h>
#include <fcntl.h>

#include "lib/child.h"
#include "lib/test.h"

#define NR_CELLS	300	/* more undo records than one page holds */
#define DIRTY		7
#define NR_EXITS	20

static struct {
	struct cell cells[NR_CELLS];
	struct flag inside, go;
} *shared;

FIXTURE(process_exit) {};
BACKEND_VARIANT(process_exit);
ON_MODULE_BACKENDS(process_exit);

FIXTURE_SETUP(process_exit)
{
	REQUIRE_BACKEND(variant->backend);
	shared = map_shared(sizeof(*shared));
}

FIXTURE_TEARDOWN(process_exit) {}

static int nr_dirty(void)
{
	int n = 0;

	for (int i = 0; i < NR_CELLS; i++)
		n += PEEK(&shared->cells[i].value) != 0;
	return n;
}

static void dirty_all(void)
{
	for (int i = 0; i < NR_CELLS; i++)
		tm_store(&shared->cells[i].value, tm_load(&shared->cells[i].value) + DIRTY);
}

static void victim(void *end)
{
	CHECK(!tm_begin());
	dirty_all();
	flag_raise(&shared->inside);
	flag_wait(&shared->go, 1);
	((void (*)(void))end)();
	tm_commit();
}

/* Returns once the child's writes have been seen in place. */
static pid_t start_victim(void (*fn)(void *), void (*end)(void))
{
	pid_t pid = start_child(fn, end);

	flag_wait(&shared->inside, 1);
	CHECK(nr_dirty() == NR_CELLS);
	flag_raise(&shared->go);
	return pid;
}

static void by_exit(void)
{
	_exit(DIRTY);
}

static void asleep(void)
{
	for (;;)
		pause();
}

static void by_exec(void)
{
	CHECK(!execlp("sleep", "sleep", "60", NULL));
}

static void by_failed_exec(void)
{
	CHECK(execl("/dev/null", "null", NULL) == -1);
}

TEST_F(process_exit, exit)
{
	ASSERT_EQ(DIRTY, wait_child(start_victim(victim, by_exit)));
	ASSERT_EQ(0, nr_dirty());
}

/* The exiting thread's last switches ask for a sweep while it waits for one. */
TEST_F(process_exit, exit_many_times)
{
	for (int i = 0; i < NR_EXITS; i++) {
		memset(shared, 0, sizeof(*shared));
		ASSERT_EQ(DIRTY, wait_child(start_victim(victim, by_exit)));
		ASSERT_EQ(0, nr_dirty());
	}
}

TEST_F(process_exit, kill)
{
	pid_t pid = start_victim(victim, asleep);

	ASSERT_EQ(0, kill(pid, SIGKILL));
	ASSERT_EQ(-SIGKILL, wait_child(pid));
	ASSERT_EQ(0, nr_dirty());
}

/* How many cells are dirty once the child runs another program. */
static int dirty_after_exec(void (*fn)(void *), void (*end)(void))
{
	int closed_by_exec[2], n;
	char byte;
	pid_t pid;

	CHECK(!pipe2(closed_by_exec, O_CLOEXEC));
	pid = start_victim(fn, end);
	close(closed_by_exec[1]);
	CHECK(read(closed_by_exec[0], &byte, 1) == 0);
	n = nr_dirty();
	CHECK(!kill(pid, SIGKILL) && wait_child(pid) == -SIGKILL);
	return n;
}

TEST_F(process_exit, exec)
{
	ASSERT_EQ(0, dirty_after_exec(victim, by_exec));
}

static void *exec_on_cue(void *unused)
{
	flag_wait(&shared->go, 1);
	by_exec();
	return NULL;
}

static void victim_beside_exec(void *end)
{
	spawn(exec_on_cue, NULL);
	victim(end);
}

TEST_F(process_exit, exec_by_another_thread)
{
	ASSERT_EQ(0, dirty_after_exec(victim_beside_exec, asleep));
}

TEST_F(process_exit, failed_exec_changes_nothing)
{
	ASSERT_EQ(0, wait_child(start_victim(victim, by_failed_exec)));
	ASSERT_EQ(NR_CELLS, nr_dirty());
}

static const struct step {
	int point;
	int visit;
	bool aborts;
	bool committed;
} steps[] = {
	{ .point = TM_POINT_WRITE_LISTED, .visit = NR_CELLS / 2 },
	{ .point = TM_POINT_WRITE_TAKEN, .visit = NR_CELLS / 2 },
	{ .point = TM_POINT_STORE, .visit = NR_CELLS / 2 },
	{ .point = TM_POINT_STORED, .visit = NR_CELLS / 2 },
	{ .point = TM_POINT_COMMIT, .visit = 1 },
	{ .point = TM_POINT_COMMITTED, .visit = 1, .committed = true },
	{ .point = TM_POINT_RELEASE, .visit = NR_CELLS / 2, .committed = true },
	{ .point = TM_POINT_UNDO, .visit = NR_CELLS / 2, .aborts = true },
	{ .point = TM_POINT_UNDONE, .visit = NR_CELLS / 2, .aborts = true },
}, *step;

static void kill_at_step(int point)
{
	static int visits;

	if (point == step->point && ++visits == step->visit)
		raise(SIGKILL);
}

static int dirty_and_end(void *unused)
{
	dirty_all();
	return step->aborts;
}

static void stepping_victim(void *unused)
{
	tm_inject_hook = kill_at_step;
	tm_run(NULL, 0, dirty_and_end, NULL);
}

/* Only this backend has steps in user space. */
TEST(killed_at_each_step)
{
	REQUIRE_BACKEND("kernel");
	for (step = steps; step < steps + ARRAY_SIZE(steps); step++) {
		shared = map_shared(sizeof(*shared));
		EXPECT_EQ(-SIGKILL, run_child(stepping_victim, NULL))
			TH_LOG("point %d", step->point);
		EXPECT_EQ(step->committed ? NR_CELLS : 0, nr_dirty())
			TH_LOG("point %d", step->point);
	}
}

TEST_HARNESS_MAIN
