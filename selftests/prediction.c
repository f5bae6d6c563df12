// SPDX-License-Identifier: MIT
/*
 * A load that a store will follow takes write isolation at once, whether the
 * caller says so or a predictor does.  A rival's load shows which kind it took.
 */

#include <kselftest_harness.h>

#include "lib/stage.h"

/* A thread trains on its first 16 transactions, and then on each 251st. */
#define FIRST_TRAININGS	16
#define INTERVAL	251

/* The predictor is chosen at the library's first call, so each test sets up. */
FIXTURE(prediction) {};
FIXTURE_VARIANT(prediction) { const char *backend; bool in_region; };
STAGE_VARIANT(prediction, kernel, kernel, false);
STAGE_VARIANT(prediction, ioctl, ioctl, false);
STAGE_VARIANT(prediction, local, local, false);
STAGE_VARIANT(prediction, kernel_region, kernel, true);
STAGE_VARIANT(prediction, ioctl_region, ioctl, true);

FIXTURE_SETUP(prediction)
{
	REQUIRE_BACKEND(variant->backend);
	REQUIRE(!strcmp(variant->backend, "local") || may_change_machine(), "needs root");
}

FIXTURE_TEARDOWN_PARENT(prediction)
{
	restore_settings();
}

static void start(const char *predictor, bool in_region)
{
	CHECK(!(predictor ? setenv("TM_PREDICT", predictor, 1) : unsetenv("TM_PREDICT")));
	stage_set_up(in_region);
}

/* One site loads @first, which may then be stored to, and another loads z. */
struct visit {
	long *first;
	bool store, probe;
	bool first_taken, z_taken;
};

static int visit(void *arg)
{
	struct visit *v = arg;
	long value = tm_load(v->first);

	tm_load(stage.z);
	if (v->probe) {
		v->first_taken = !stage_readable(v->first);
		v->z_taken = !stage_readable(stage.z);
	}
	if (v->store)
		tm_store(v->first, value + 1);
	return 0;
}

static void train(int times, bool store)
{
	long before = *stage.x;

	for (int i = 0; i < times; i++)
		CHECK(!stage_run(0, visit, &(struct visit){ .first = stage.x, .store = store }));
	CHECK(*stage.x == before + (store ? times : 0));
}

static struct visit probe(long *first)
{
	struct visit v = { .first = first, .store = true, .probe = true };

	CHECK(!stage_run(0, visit, &v));
	return v;
}

TEST_F(prediction, site_learns_for_any_address_and_unlearns)
{
	start(NULL, variant->in_region);
	EXPECT_FALSE(probe(stage.x).first_taken);
	train(FIRST_TRAININGS, true);
	EXPECT_TRUE(probe(stage.y).first_taken);
	EXPECT_FALSE(probe(stage.x).z_taken);
	train(2 * INTERVAL, false);
	EXPECT_FALSE(probe(stage.x).first_taken);
}

TEST_F(prediction, none)
{
	start("none", variant->in_region);
	train(FIRST_TRAININGS, true);
	EXPECT_FALSE(probe(stage.x).first_taken);
}

TEST_F(prediction, single_learns_one_address)
{
	start("single", variant->in_region);
	train(2 * FIRST_TRAININGS, true);
	EXPECT_TRUE(probe(stage.x).first_taken);
	EXPECT_FALSE(probe(stage.y).first_taken);
}

TEST_F(prediction, always)
{
	start("always", variant->in_region);
	EXPECT_TRUE(probe(stage.x).first_taken);
	train(2 * FIRST_TRAININGS, false);
	EXPECT_TRUE(probe(stage.x).z_taken);
}

static int load_for_store(void *arg)
{
	CHECK(tm_load_for_store(stage.x) == 5 && !stage_readable(stage.x));
	return 0;
}

TEST_F(prediction, load_for_store_needs_no_predictor_and_no_store)
{
	start("none", variant->in_region);
	*stage.x = 5;
	EXPECT_EQ(0, stage_run(0, load_for_store, NULL));
	EXPECT_EQ(5, *stage.x);
	EXPECT_TRUE(stage_writable(stage.x));
}

static int load_in_snapshot(void *arg)
{
	return stage_run(TM_SNAPSHOT, visit, arg);
}

TEST_F(prediction, trained_site_does_not_fail_a_snapshot)
{
	struct visit v;

	start(NULL, variant->in_region);
	train(FIRST_TRAININGS, true);
	v = (struct visit){ .first = stage.x, .probe = true };
	EXPECT_EQ(0, load_in_snapshot(&v));
	EXPECT_FALSE(v.first_taken);
	EXPECT_EQ(0, stage_run(0, load_in_snapshot, &v));
}

TEST_HARNESS_MAIN
