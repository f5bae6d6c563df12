// SPDX-License-Identifier: MIT
/*
 * A revoked thread does not finish the access that it was in.
 *
 * An owner uses a cell for as long as it is published.  The test catches it in
 * an access, revokes it by withdrawing the cell, and then, as the cell's only
 * user, poisons it with a plain store.  A stale load would return the poison;
 * a stale store, or a stale replay of the undo log, would overwrite it.
 */

#include <sched.h>

#include <kselftest_harness.h>

#include "lib/test.h"

#define TRIES		1000
/* Between each check and its access; the owner spends most of its time there. */
#define SPINS		30000
#define CLEAN		1
#define DIRTY		2
#define POISON		3
#define ROLLED_BACK	1

static struct cell published, cell;

static int withdraw(void *arg __attribute__((unused)))
{
	tm_store(&published.value, 0);
	return 0;
}

/* The race: both threads are on one CPU, and the test wakes from a timer. */

BACKEND_FIXTURE(race);
ON_MODULE_BACKENDS(race);

static struct {
	void (*access)(void);
	struct flag started, ended;
	bool in_access;
	long stale_loads;
	uint64_t revoked;
} owner;

static void widen(bool wide)
{
	tm_inject_spins = wide ? SPINS : 0;
	POKE(&owner.in_access, wide);
}

static void keep_loading(void)
{
	for (;;) {
		widen(true);
		if (tm_load(&cell.value) != CLEAN)
			POKE(&owner.stale_loads, owner.stale_loads + 1);
		widen(false);
	}
}

static void keep_storing(void)
{
	for (;;) {
		widen(true);
		tm_store(&cell.value, DIRTY);
		widen(false);
	}
}

static void store_and_abort(void)
{
	for (int i = 0; i < 8; i++)
		tm_store(&cell.value, DIRTY);
	widen(true);
	tm_abort(ROLLED_BACK);
}

static int use_cell(void *arg __attribute__((unused)))
{
	widen(false);
	if (tm_load(&published.value))
		owner.access();
	return 0;
}

static void *run_owner(void *arg __attribute__((unused)))
{
	struct sched_param param = {};

	/* So that the test preempts it as soon as it wakes. */
	CHECK(!sched_setscheduler(0, SCHED_IDLE, &param));
	for (int round = 1; ; round++) {
		int err;

		flag_wait(&owner.started, round);
		while ((err = tm_run(NULL, 0, use_cell, NULL)) == ROLLED_BACK)
			widen(false);
		CHECK(!err);
		owner.revoked = my_stats().revoked;
		flag_raise(&owner.ended);
	}
	return NULL;
}

/* A try counts if the owner was in its access, and still in the way. */
static void race(struct __test_metadata *_metadata, void (*access)(void))
{
	int caught = 0;

	REQUIRE_MACHINE();
	set_param("grace_us", 0);
	pin(0);
	owner.access = access;
	spawn(run_owner, NULL);

	for (int round = 1; caught < TRIES; round++) {
		uint64_t stalls = my_stats().stalls;

		ASSERT_GT(20 * TRIES, round);
		POKE(&cell.value, CLEAN);
		POKE(&published.value, 1);
		flag_raise(&owner.started);
		WAIT_UNTIL(PEEK(&owner.in_access));

		ASSERT_EQ(0, tm_run(NULL, 0, withdraw, NULL));
		ASSERT_EQ(CLEAN, PEEK(&cell.value));
		POKE(&cell.value, POISON);
		caught += PEEK(&owner.in_access) && my_stats().stalls > stalls;

		flag_wait(&owner.ended, round);
		ASSERT_EQ(POISON, PEEK(&cell.value));
		ASSERT_EQ(0, PEEK(&owner.stale_loads));
	}
}

TEST_F(race, load)
{
	race(_metadata, keep_loading);
	EXPECT_LE(TRIES, owner.revoked);
}

TEST_F(race, store)
{
	race(_metadata, keep_storing);
	EXPECT_LE(TRIES, owner.revoked);
}

TEST_F(race, undo)
{
	race(_metadata, store_and_abort);
}

/* The steps: the owner falls asleep at one injection point, and is revoked there. */

FIXTURE(step) {};

FIXTURE_VARIANT(step) {
	int point;
	bool abort;
	bool committed;		/* whether the commit point is behind it */
};

FIXTURE_VARIANT_ADD(step, READ_LISTED) { .point = TM_POINT_READ_LISTED };
FIXTURE_VARIANT_ADD(step, READ_SET) { .point = TM_POINT_READ_SET };
FIXTURE_VARIANT_ADD(step, LOAD) { .point = TM_POINT_LOAD };
FIXTURE_VARIANT_ADD(step, WRITE_LISTED) { .point = TM_POINT_WRITE_LISTED };
FIXTURE_VARIANT_ADD(step, WRITE_TAKEN) { .point = TM_POINT_WRITE_TAKEN };
FIXTURE_VARIANT_ADD(step, STORE) { .point = TM_POINT_STORE };
FIXTURE_VARIANT_ADD(step, STORED) { .point = TM_POINT_STORED };
FIXTURE_VARIANT_ADD(step, COMMIT) { .point = TM_POINT_COMMIT };
FIXTURE_VARIANT_ADD(step, COMMITTED) { .point = TM_POINT_COMMITTED, .committed = true };
FIXTURE_VARIANT_ADD(step, RELEASE) { .point = TM_POINT_RELEASE, .committed = true };
FIXTURE_VARIANT_ADD(step, RELEASED) { .point = TM_POINT_RELEASED, .committed = true };
FIXTURE_VARIANT_ADD(step, UNDO) { .point = TM_POINT_UNDO, .abort = true };
FIXTURE_VARIANT_ADD(step, UNDONE) { .point = TM_POINT_UNDONE, .abort = true };

FIXTURE_SETUP(step)
{
	REQUIRE_BACKEND("kernel");
}

FIXTURE_TEARDOWN(step)
{
}

static FIXTURE_VARIANT(step) plan;
static struct flag sleeper_state;
static struct cell first;

static void fall_asleep(int point)
{
	if (point != plan.point)
		return;
	tm_inject_hook = NULL;
	flag_set(&sleeper_state, 1);
	flag_wait(&sleeper_state, 2);
}

static int update_cells(void *arg __attribute__((unused)))
{
	if (!tm_load(&published.value))
		return 0;
	tm_store(&first.value, DIRTY);
	tm_inject_hook = fall_asleep;
	CHECK(tm_load(&cell.value) == CLEAN);
	tm_store(&cell.value, DIRTY);
	return plan.abort ? ROLLED_BACK : 0;
}

static void *sleeper(void *stats)
{
	CHECK(tm_run(NULL, 0, update_cells, NULL) == (plan.abort ? ROLLED_BACK : 0));
	*(struct tm_stats *)stats = my_stats();
	return NULL;
}

static bool is_mine(const struct cell *held)
{
	return (__u32)PEEK(&tm_fast.directory[tm_slot((uintptr_t)held)]) == tm_fast.claim;
}

/* Here a transaction holds the poison, and its directory entries must stay too. */
TEST_F(step, revoked_there)
{
	long expected = variant->committed ? DIRTY : CLEAN;
	struct tm_stats stats;
	pthread_t thread;

	plan = *variant;
	published.value = 1;
	first.value = CLEAN;
	cell.value = CLEAN;
	thread = spawn(sleeper, &stats);
	flag_wait(&sleeper_state, 1);

	ASSERT_EQ(0, tm_run(NULL, 0, withdraw, NULL));
	EXPECT_EQ(1, my_stats().stalls);
	EXPECT_EQ(expected, PEEK(&first.value));
	EXPECT_EQ(expected, PEEK(&cell.value));

	ASSERT_EQ(0, tm_begin());
	tm_store(&first.value, POISON);
	tm_store(&cell.value, POISON);
	flag_set(&sleeper_state, 2);
	join(thread);
	EXPECT_TRUE(is_mine(&first));
	EXPECT_TRUE(is_mine(&cell));
	tm_commit();
	EXPECT_EQ(POISON, first.value);
	EXPECT_EQ(POISON, cell.value);

	EXPECT_EQ(!variant->abort, stats.commits);
	EXPECT_EQ(!variant->committed, stats.aborts);
	if (!variant->abort)
		EXPECT_EQ(!variant->committed, stats.revoked);
}

TEST_HARNESS_MAIN
