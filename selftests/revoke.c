// SPDX-License-Identifier: MIT
/*
 * Nobody waits without bound for an owner that is off the CPU: the module rolls
 * it back, the requester commits, and the owner restarts when it next runs.
 * Its grace period doubles each time, so a slow owner commits in the end.
 *
 * stale.c shows that a revoked owner touches nothing.
 */

#include <sched.h>

#include <kselftest_harness.h>

#include "lib/actor.h"
#include "lib/trial.h"

/* Long enough for its multiples to stand out from the noise of an emulator. */
#define GRACE		(100 * MSEC)
#define LONG_SLEEP	(2 * SEC)

FIXTURE(revoke) {};
BACKEND_VARIANT(revoke);
ON_MODULE_BACKENDS(revoke);

FIXTURE_SETUP(revoke)
{
	REQUIRE_BACKEND(variant->backend);
}

FIXTURE_TEARDOWN_PARENT(revoke)
{
	restore_settings();
	trial_remove_cgroup();
}

/* The requester saw none of the owner's writes, and the owner saw its one. */
static void expect_revoked(struct __test_metadata *_metadata, struct trial *trial)
{
	ASSERT_TRUE(trial_finish(trial));
	EXPECT_EQ(0, trial->seen);
	EXPECT_EQ(TRIAL_INCREMENT + 1, trial->increment);
	EXPECT_EQ(2, trial->runs);
	EXPECT_EQ(1, trial->stats.revoked);
	EXPECT_EQ(1, trial->stats.aborts);
	EXPECT_EQ(1, trial->stats.commits);
}

static void expect_not_revoked(struct __test_metadata *_metadata, struct trial *trial)
{
	EXPECT_EQ(2, flag_get(&trial->contend));
	ASSERT_TRUE(trial_finish(trial));
	EXPECT_EQ(TRIAL_INCREMENT, trial->seen);
	EXPECT_EQ(TRIAL_INCREMENT, trial->increment);
	EXPECT_EQ(1, trial->runs);
	EXPECT_EQ(0, trial->stats.aborts);
}

static void sleep_for_seconds(struct trial *trial __attribute__((unused)))
{
	sleep_ns(LONG_SLEEP);
}

TEST_F(revoke, asleep_for_seconds)
{
	struct trial *trial;

	REQUIRE_MACHINE();
	set_param("grace_us", GRACE / USEC);
	trial = trial_start(sleep_for_seconds);
	trial_contend(trial);
	EXPECT_EQ('S', thread_state(trial->subject));
	EXPECT_LE(GRACE, trial->waited);
	EXPECT_GT(5 * GRACE, trial->waited);
	expect_revoked(_metadata, trial);
}

/* With the grace period as it is, and no privilege. */
TEST_F(revoke, asleep_until_the_requester_commits)
{
	struct trial *trial = trial_start(trial_asleep);

	trial_contend(trial);
	expect_revoked(_metadata, trial);
}

static void nap(struct trial *trial)
{
	while (!flag_get(&trial->released))
		sleep_ns(GRACE / 20);
}

/* Time off the CPU adds up. */
TEST_F(revoke, many_short_naps)
{
	struct trial *trial;

	REQUIRE_MACHINE();
	set_param("grace_us", GRACE / USEC);
	trial = trial_start(nap);
	trial_contend(trial);
	EXPECT_LE(GRACE, trial->waited);
	expect_revoked(_metadata, trial);
}

static struct flag *paged_out;

static void page_out_and_sleep(struct trial *trial)
{
	trial_page_out(trial);
	flag_raise(paged_out);
	trial_asleep(trial);
}

TEST_F(revoke, log_and_data_in_swap)
{
	struct trial *trial;

	REQUIRE(have_swap(), "needs swap");
	paged_out = map_shared(sizeof(*paged_out));
	trial = trial_start(page_out_and_sleep);
	flag_wait(paged_out, 1);
	trial_contend(trial);
	expect_revoked(_metadata, trial);
}

TEST_F(revoke, not_within_the_grace_period)
{
	struct trial *trial;

	REQUIRE_MACHINE();
	set_param("grace_us", GRACE_FOREVER_US);
	trial = trial_start(trial_asleep);
	trial_start_contending(trial);
	WAIT_UNTIL(trial_stalled(trial));
	sleep_ns(GRACE);
	expect_not_revoked(_metadata, trial);
}

TEST_F(revoke, not_while_running)
{
	struct trial *trial;

	REQUIRE_MACHINE();
	REQUIRE(nr_cpus() > 1, "needs two CPUs");
	set_param("grace_us", GRACE / USEC);
	trial = trial_start(trial_busy);
	trial_start_contending(trial);
	sleep_ns(3 * GRACE);
	expect_not_revoked(_metadata, trial);
}

/* In the next four, the grace period is out of reach. */
static struct trial *start_without_timeout(void (*wait)(struct trial *))
{
	set_param("grace_us", GRACE_FOREVER_US);
	return trial_start(wait);
}

TEST_F(revoke, stopped_at_once)
{
	struct trial *trial;

	REQUIRE_MACHINE();
	trial = start_without_timeout(trial_busy);
	REQUIRE(trial_stop(trial), "needs ptrace");
	trial_contend(trial);
	EXPECT_EQ('T', thread_state(trial->subject));
	trial_continue(trial);
	expect_revoked(_metadata, trial);
}

/* Here the requester is asleep already when the owner stops. */
TEST_F(revoke, traced_at_once)
{
	struct trial *trial;

	REQUIRE_MACHINE();
	trial = start_without_timeout(trial_busy);
	trial_start_contending(trial);
	WAIT_UNTIL(trial_stalled(trial));
	REQUIRE(trial_trace(trial), "needs ptrace");
	flag_wait(&trial->contend, 3);
	trial_untrace(trial);
	expect_revoked(_metadata, trial);
}

TEST_F(revoke, frozen_at_once)
{
	struct trial *trial;

	REQUIRE_MACHINE();
	trial = start_without_timeout(trial_busy);
	REQUIRE(trial_freeze(trial), "needs cgroup2");
	trial_contend(trial);
	trial_thaw(trial);
	expect_revoked(_metadata, trial);
}

TEST_F(revoke, real_time_requester_does_not_wait)
{
	struct sched_param param = { .sched_priority = 1 };
	struct trial *trial;

	REQUIRE_MACHINE();
	trial = start_without_timeout(trial_asleep);
	REQUIRE(!sched_setscheduler(trial->observer, SCHED_FIFO, &param), "needs SCHED_FIFO");
	trial_contend(trial);
	expect_revoked(_metadata, trial);
}

static struct cell x, y;

/* An owner that sleeps in the module, waiting for one that runs. */
TEST_F(revoke, stalled_owner)
{
	struct actor *runner, *owner, *requester;

	REQUIRE_MACHINE();
	REQUIRE(nr_cpus() > 1, "needs two CPUs");
	set_param("grace_us", GRACE / USEC);
	pin(1);
	runner = actor_start(1);
	pin(0);
	owner = actor_start(10);
	requester = actor_start(100);

	POKE(&runner->busy, true);
	ASSERT_TRUE(actor_do(runner, STEP_ADD, &x));
	ASSERT_TRUE(actor_do(owner, STEP_ADD, &y));
	actor_stall(owner, STEP_ADD, &x, runner);
	ASSERT_TRUE(actor_do(requester, STEP_ADD, &y));
	ASSERT_TRUE(actor_do(requester, STEP_COMMIT, NULL));
	EXPECT_EQ(100, y.value);

	ASSERT_TRUE(actor_do(runner, STEP_COMMIT, NULL));
	ASSERT_FALSE(actor_wait(owner));
	EXPECT_EQ(1, owner->stats.revoked);
	EXPECT_EQ(1, x.value);
	EXPECT_EQ(100, y.value);
}

#define SLOW_AMOUNT	(1L << 40)

static struct flag rival_state;

static int add_one(void *arg __attribute__((unused)))
{
	tm_store(&x.value, tm_load(&x.value) + 1);
	return 0;
}

static void *rival(void *commits)
{
	do {
		CHECK(!tm_run(NULL, 0, add_one, NULL));
		++*(long *)commits;
		if (!flag_get(&rival_state))
			flag_raise(&rival_state);
	} while (flag_get(&rival_state) == 1);
	return NULL;
}

static int add_slowly(void *arg __attribute__((unused)))
{
	tm_store(&x.value, tm_load_for_store(&x.value) + SLOW_AMOUNT);
	sleep_ns(40 * MSEC);
	return 0;
}

/*
 * Six doublings take 1 ms past the owner's sleep.  The second transaction shows
 * that a commit takes the grace period back to where it was.
 */
TEST_F(revoke, slow_owner_commits)
{
	long commits = 0;
	pthread_t thread;

	REQUIRE_MACHINE();
	set_param("grace_us", 1000);
	thread = spawn(rival, &commits);
	flag_wait(&rival_state, 1);
	for (int i = 0; i < 2; i++) {
		uint64_t before = my_stats().revoked;

		EXPECT_EQ(0, tm_run(NULL, 0, add_slowly, NULL));
		EXPECT_LE(3, my_stats().revoked - before);
		EXPECT_GE(12, my_stats().revoked - before);
	}
	flag_raise(&rival_state);
	join(thread);
	EXPECT_EQ(2 * SLOW_AMOUNT + commits, x.value);
}

TEST_HARNESS_MAIN
