// SPDX-License-Identifier: MIT
/* The opacity checker's verdicts on small histories, good and bad. */

#include <kselftest_harness.h>

#include "lib/opacity.h"

#define X		0
#define Y		1
#define LOAD(c, v)	{ STEP_LOAD, c, v }
#define STORE(c, v)	{ STEP_STORE, c, v }
#define NEST		{ STEP_NEST, 0, 0 }
#define ABORT_CHILD	{ STEP_ABORT_CHILD, 0, 0 }

#define STEPS(...)	((struct step[]) { __VA_ARGS__ })
#define RUNS(...)	((struct run[]) { __VA_ARGS__ })
#define RUN(start, end, outcome, ...) \
	{ start, end, RUN_##outcome, ARRAY_SIZE(STEPS(__VA_ARGS__)), { __VA_ARGS__ } }
#define VERDICT(...) check_opacity(RUNS(__VA_ARGS__), ARRAY_SIZE(RUNS(__VA_ARGS__)), NULL)

/* It overlaps a run from 1 to 2, unless it ends at 1. */
#define SET_BOTH(end, outcome) \
	RUN(0, end, outcome, LOAD(X, 0), STORE(X, 1), LOAD(Y, 0), STORE(Y, 2))

TEST(verdicts)
{
	/* An aborted run sees all of a commit or none of it. */
	EXPECT_EQ(OPAQUE, VERDICT(SET_BOTH(2, COMMITTED), RUN(1, 2, ABORTED, LOAD(X, 1), LOAD(Y, 2))));
	EXPECT_EQ(OPAQUE, VERDICT(SET_BOTH(2, COMMITTED), RUN(1, 2, ABORTED, LOAD(X, 0), LOAD(Y, 0))));
	EXPECT_EQ(NO_SERIAL_ORDER,
		  VERDICT(SET_BOTH(2, COMMITTED), RUN(1, 2, ABORTED, LOAD(X, 0), LOAD(Y, 2))));

	/* A commit that has returned is seen, and an abort never. */
	EXPECT_EQ(NO_SERIAL_ORDER, VERDICT(SET_BOTH(1, COMMITTED), RUN(1, 2, ABORTED, LOAD(X, 0))));
	EXPECT_EQ(DIRTY_READ, VERDICT(SET_BOTH(2, ABORTED), RUN(1, 2, ABORTED, LOAD(X, 1))));

	/* A death in the commit goes either way, but wholly. */
	EXPECT_EQ(OPAQUE, VERDICT(SET_BOTH(0, IN_DOUBT), RUN(1, 2, COMMITTED, LOAD(X, 0), LOAD(Y, 0))));
	EXPECT_EQ(OPAQUE, VERDICT(SET_BOTH(0, IN_DOUBT), RUN(1, 2, COMMITTED, LOAD(X, 1), LOAD(Y, 2))));
	EXPECT_EQ(NO_SERIAL_ORDER,
		  VERDICT(SET_BOTH(0, IN_DOUBT), RUN(1, 2, COMMITTED, LOAD(X, 1), LOAD(Y, 0))));

	EXPECT_EQ(LOST_UPDATE,
		  VERDICT(SET_BOTH(2, COMMITTED), RUN(1, 2, COMMITTED, LOAD(X, 0), STORE(X, 3))));
	EXPECT_EQ(UNREPEATABLE_READ,
		  VERDICT(SET_BOTH(2, COMMITTED), RUN(1, 2, ABORTED, LOAD(X, 0), LOAD(X, 1))));

	/* Write skew. */
	EXPECT_EQ(NO_SERIAL_ORDER, VERDICT(RUN(0, 2, COMMITTED, LOAD(X, 0), LOAD(Y, 0), STORE(X, 1)),
					   RUN(1, 2, COMMITTED, LOAD(X, 0), LOAD(Y, 0), STORE(Y, 2))));

	/* An aborted child's store is gone. */
	EXPECT_EQ(OPAQUE,
		  VERDICT(RUN(0, 1, COMMITTED, NEST, LOAD(X, 0), STORE(X, 1), ABORT_CHILD, LOAD(X, 0))));
	EXPECT_EQ(UNREPEATABLE_READ,
		  VERDICT(RUN(0, 1, COMMITTED, NEST, LOAD(X, 0), STORE(X, 1), ABORT_CHILD, LOAD(X, 1))));
}

TEST_HARNESS_MAIN
