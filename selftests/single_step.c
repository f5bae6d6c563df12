// SPDX-License-Identifier: MIT
/*
 * A debugger's single step interrupts every restartable sequence.  Each kind of
 * transaction must end all the same, and take effect once.
 */

#include <sys/ptrace.h>
#include <sys/wait.h>

#include <kselftest_harness.h>

#include "lib/stage.h"

#define REFUSED		7
#define MAX_STEPS	100000

BACKEND_FIXTURE(single_step);
ON_BACKEND(single_step, kernel);
ON_BACKEND(single_step, local);

struct scene {
	int (*run)(void);
	long x;			/* what two runs leave */
	bool done;
};

static long x;

static void play(void *arg)
{
	struct scene *scene = arg;

	CHECK(!scene->run());
	CHECK(!ptrace(PTRACE_TRACEME, 0, 0, 0) && !raise(SIGSTOP));
	CHECK(!scene->run());
	POKE(&scene->done, true);
	scene->x = x;
}

/* Calls @run twice, stepping through the second call.  Returns what is left in x. */
static long step_through(int (*run)(void))
{
	struct scene *scene = map_shared(sizeof(*scene));
	int status, steps = 0;
	pid_t pid;

	pin(0);
	scene->run = run;
	pid = start_member(play, scene);
	wait_stopped(pid);
	while (!PEEK(&scene->done)) {
		CHECK(++steps < MAX_STEPS && !ptrace(PTRACE_SINGLESTEP, pid, 0, 0));
		CHECK(waitpid(pid, &status, 0) == pid && WIFSTOPPED(status) &&
		      WSTOPSIG(status) == SIGTRAP);
	}
	CHECK(steps > 100 && !ptrace(PTRACE_DETACH, pid, 0, 0) && !wait_child(pid));
	return scene->x;
}

static int increment_and_refuse(void *word)
{
	stage_increment(word);
	return REFUSED;
}

static int add(void *word)
{
	tm_add((long *)word, 1);
	return 0;
}

static int commit_then_abort(void)
{
	return tm_run(NULL, 0, stage_increment, &x) ||
	       tm_run(NULL, 0, increment_and_refuse, &x) != REFUSED;
}

static int add_irrevocably(void)
{
	return tm_run(NULL, TM_IRREVOCABLE, add, &x);
}

TEST_F(single_step, commit_and_abort)
{
	EXPECT_EQ(2, step_through(commit_then_abort));
}

TEST_F(single_step, irrevocable)
{
	EXPECT_EQ(2, step_through(add_irrevocably));
}

TEST_HARNESS_MAIN
