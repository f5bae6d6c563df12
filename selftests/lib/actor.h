/* SPDX-License-Identifier: MIT */
/*
 * An actor: a thread that runs a transaction one step at a time, as the test
 * tells it.  Its first step begins one.  After a restart it is in an empty
 * transaction, and the test gives it its steps again.
 */
#ifndef SELFTESTS_ACTOR_H
#define SELFTESTS_ACTOR_H

#include "test.h"

enum step {
	STEP_LOAD,	/* into &actor.loaded */
	STEP_ADD,	/* &actor.amount, without reading first */
	STEP_COMMIT,
	STEP_ABORT,
};

struct actor {
	long amount;
	bool busy;		/* waits for its next step on the CPU, not asleep */

	pid_t tid;
	__u32 id;
	struct tm_view view;

	enum step step;
	struct cell *cell;
	struct flag asked, done;

	/* After actor_wait(). */
	bool restarted;
	long loaded;
	struct tm_stats stats;	/* since it started */
};

/* The thread lasts as long as the process. */
struct actor *actor_start(long amount);
void actor_ask(struct actor *actor, enum step step, struct cell *cell);
/* Returns true if the step was done, and false if the transaction restarted. */
bool actor_wait(struct actor *actor);
/* Both of those. */
bool actor_do(struct actor *actor, enum step step, struct cell *cell);
/* Ask for a step, and return once it waits for @owner, and so has an age. */
void actor_stall(struct actor *actor, enum step step, struct cell *cell,
		 const struct actor *owner);
bool actor_waits_for(const struct actor *actor, const struct actor *owner);

#endif /* SELFTESTS_ACTOR_H */
