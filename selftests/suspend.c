// SPDX-License-Identifier: MIT
/*
 * Transactions outlive a suspend to RAM, and do not prevent one.
 *
 * This suspends the machine, and the RTC wakes it.  That takes seconds, so each
 * test holds trials (lib/trial.h) of all its backends open over one suspend.
 */

#include <kselftest_harness.h>

#include "lib/trial.h"

#define WAKEALARM	"/sys/class/rtc/rtc0/wakealarm"
#define MEM_SLEEP	"/sys/power/mem_sleep"

static const char * const backends[] = { "kernel", "ioctl", "local" };
#define NR_MODULE_BACKENDS	2

FIXTURE(suspend) {
	char old_mode[16];
};

FIXTURE_SETUP(suspend)
{
	char modes[64];

	REQUIRE_MACHINE();
	REQUIRE(read_file(MEM_SLEEP, modes, sizeof(modes)) && strstr(modes, "deep"),
		"needs suspend to RAM");
	REQUIRE(!access(WAKEALARM, W_OK), "needs an RTC alarm");
	CHECK(sscanf(strchrnul(modes, '['), "[%15[^]]", self->old_mode) == 1);
	ASSERT_EQ(0, write_file(MEM_SLEEP, "deep"));
}

FIXTURE_TEARDOWN_PARENT(suspend)
{
	restore_settings();
	write_file(WAKEALARM, "0");
	write_file(MEM_SLEEP, self->old_mode);
}

static long nr_suspends(void)
{
	char text[32];

	CHECK(read_file("/sys/power/suspend_stats/success", text, sizeof(text)));
	return strtol(text, NULL, 10);
}

/*
 * CLOCK_BOOTTIME goes on while the machine is suspended.  This is the proof: the
 * kernel also counts a success if the chipset ignores its request to sleep.
 */
static int64_t time_suspended(void)
{
	struct timespec boot;

	clock_gettime(CLOCK_BOOTTIME, &boot);
	return boot.tv_sec * SEC + boot.tv_nsec - now_ns();
}

static void suspend_to_ram(struct __test_metadata *_metadata)
{
	int64_t slept = time_suspended();
	long count = nr_suspends();

	ASSERT_EQ(0, write_file(WAKEALARM, "0"));
	ASSERT_EQ(0, write_file(WAKEALARM, "+3"));
	ASSERT_EQ(0, write_file("/sys/power/state", "mem"));
	ASSERT_EQ(count + 1, nr_suspends());
	ASSERT_LT(slept + 500 * MSEC, time_suspended());
}

/* On each backend, one subject is in the barriers and one asleep. */
TEST_F_TIMEOUT(suspend, open_transactions, 50)
{
	struct trial *trials[2 * ARRAY_SIZE(backends)];

	for (size_t i = 0; i < ARRAY_SIZE(trials); i++) {
		ASSERT_TRUE(use_backend(backends[i / 2]));
		trials[i] = trial_start(i % 2 ? trial_busy : trial_asleep);
	}

	suspend_to_ram(_metadata);

	for (size_t i = 0; i < ARRAY_SIZE(trials); i++) {
		struct trial *trial = trials[i];

		trial_observe(trial);
		ASSERT_TRUE(trial_finish(trial));
		EXPECT_EQ(1, trial->runs);
		EXPECT_EQ(TRIAL_INCREMENT, trial->increment);
		EXPECT_EQ(1, trial->stats.commits);
		EXPECT_EQ(0, trial->stats.aborts);
		EXPECT_EQ(i / 2 < NR_MODULE_BACKENDS, trial->stats.switches > 0);
	}
}

/*
 * A requester that runs while its owner is frozen revokes it, so either may
 * commit first.  What each of them read must fit that order.
 */
TEST_F_TIMEOUT(suspend, stalled_threads, 50)
{
	struct trial *trials[NR_MODULE_BACKENDS];

	for (size_t i = 0; i < ARRAY_SIZE(trials); i++) {
		ASSERT_TRUE(use_backend(backends[i]));
		trials[i] = trial_start(trial_asleep);
	}
	set_param("grace_us", GRACE_FOREVER_US);
	for (size_t i = 0; i < ARRAY_SIZE(trials); i++) {
		trial_start_contending(trials[i]);
		WAIT_UNTIL(trial_stalled(trials[i]));
	}

	suspend_to_ram(_metadata);

	for (size_t i = 0; i < ARRAY_SIZE(trials); i++) {
		struct trial *trial = trials[i];
		bool revoked;

		WAIT_UNTIL(trial_stalled(trial) || flag_get(&trial->contend) == 3);
		ASSERT_TRUE(trial_finish(trial));
		revoked = trial->stats.revoked;
		EXPECT_EQ(1, trial->stats.commits);
		EXPECT_EQ(1 + revoked, trial->runs);
		EXPECT_EQ(TRIAL_INCREMENT + revoked, trial->increment);
		EXPECT_EQ(revoked ? 0 : TRIAL_INCREMENT, trial->seen);
	}
}

TEST_HARNESS_MAIN
