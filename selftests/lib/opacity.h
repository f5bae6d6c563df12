/* SPDX-License-Identifier: MIT */
/* A record of what transactions did, and a checker that knows nothing of tm. */
#ifndef SELFTESTS_OPACITY_H
#define SELFTESTS_OPACITY_H

#include <stdint.h>
#include <stdio.h>

#define HISTORY_CELLS	16
#define RUN_STEPS	24

enum step_kind {
	STEP_LOAD,
	STEP_STORE,		/* of a new value, after a load of the same cell */
	STEP_NEST,		/* a closed child begins */
	STEP_ABORT_CHILD,	/* its stores are undone; its loads still count */
};

/* Each cell starts at 0. */
struct step {
	uint16_t kind;
	uint16_t cell;
	uint32_t value;
};

enum outcome {
	RUN_ABORTED,
	RUN_IN_DOUBT,	/* its thread died in the commit */
	RUN_COMMITTED,
};

/*
 * One attempt at a transaction.  The time is the number of runs so far.  A run
 * is before another if its @end is at most the other's @start.  One that never
 * ended has an @end of 0.
 */
struct run {
	uint32_t start;
	uint32_t end;
	enum outcome outcome;
	uint32_t nr_steps;
	struct step steps[RUN_STEPS];
};

enum verdict {
	OPAQUE,
	UNREPEATABLE_READ,	/* a load disagrees with the run's earlier steps */
	DIRTY_READ,		/* nobody committed the value */
	LOST_UPDATE,		/* two commits replaced the same value */
	NO_SERIAL_ORDER,
};

/* Describes the runs at fault on @report, unless that is NULL. */
enum verdict check_opacity(const struct run *runs, uint32_t nr_runs, FILE *report);

#endif /* SELFTESTS_OPACITY_H */
