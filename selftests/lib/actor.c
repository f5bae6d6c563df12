// SPDX-License-Identifier: MIT
/* A thread that runs a transaction one step at a time. */

#include <linux/tm_protocol.h>
#include <unistd.h>

#include "actor.h"

#define ABORTED		1

static void await_step(struct actor *actor)
{
	int next = flag_get(&actor->done) + 1;

	if (PEEK(&actor->busy))
		flag_spin(&actor->asked, next);
	else
		flag_wait(&actor->asked, next);
}

static void report(struct actor *actor, bool restarted)
{
	actor->restarted = restarted;
	actor->stats = my_stats();
	actor->stats.commits--;		/* that of attach_thread() */
	flag_raise(&actor->done);
}

static void transact(struct actor *actor)
{
	volatile int runs = 0;
	int err = tm_begin();

	if (err) {
		CHECK(err == ABORTED);
		return;
	}
	if (runs++)
		report(actor, true);
	for (;;) {
		long *word;

		await_step(actor);
		if (actor->step == STEP_COMMIT)
			break;
		if (actor->step == STEP_ABORT)
			tm_abort(ABORTED);
		word = &actor->cell->value;
		if (actor->step == STEP_LOAD)
			actor->loaded = tm_load(word);
		else
			tm_store(word, tm_load_for_store(word) + actor->amount);
		report(actor, false);
	}
	tm_commit();
}

static void *act(void *arg)
{
	struct actor *actor = arg;

	attach_thread();
	actor->tid = gettid();
	actor->id = tm_fast.id;
	actor->view = tm_fast.view;
	for (;;) {
		report(actor, false);
		await_step(actor);
		transact(actor);
	}
	return NULL;
}

struct actor *actor_start(long amount)
{
	struct actor *actor = map_private(sizeof(*actor));

	actor->amount = amount;
	flag_raise(&actor->asked);
	CHECK(!pthread_detach(spawn(act, actor)));
	actor_wait(actor);
	return actor;
}

void actor_ask(struct actor *actor, enum step step, struct cell *cell)
{
	CHECK(flag_get(&actor->done) == flag_get(&actor->asked));
	actor->step = step;
	actor->cell = cell;
	flag_raise(&actor->asked);
}

bool actor_wait(struct actor *actor)
{
	flag_wait(&actor->done, flag_get(&actor->asked));
	return !actor->restarted;
}

bool actor_do(struct actor *actor, enum step step, struct cell *cell)
{
	actor_ask(actor, step, cell);
	return actor_wait(actor);
}

bool actor_waits_for(const struct actor *actor, const struct actor *owner)
{
	return tm_waits_for(&actor->view, actor->id) == owner->id;
}

void actor_stall(struct actor *actor, enum step step, struct cell *cell,
		 const struct actor *owner)
{
	actor_ask(actor, step, cell);
	WAIT_UNTIL(actor_waits_for(actor, owner) && thread_state(actor->tid) == 'S');
}
