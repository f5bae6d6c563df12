// SPDX-License-Identifier: MIT
/*
 * A holder falls asleep halfway through a transfer, and other threads then want
 * the same two accounts. Behind a mutex they wait until it wakes. With tm, the
 * module revokes the holder, which starts again when it does wake.
 */
#include <stdio.h>

#include "scene.h"

#define NAP		1.0
#define WAITERS		4
#define OPENING_BALANCE	1000L

struct stage {
	void (*transfer)(struct stage *stage);
	pthread_mutex_t mutex;
	pthread_barrier_t attached;
	pthread_barrier_t asleep;
	long from, to;

	/* Outside the transactions' care, so a rollback leaves them alone. */
	_Alignas(64) pthread_t holder;
	double woke;		/* when the holder did, or 0 */
	uint64_t revoked;	/* how often the holder was */
	bool saw_half;		/* somebody saw money in neither account */
};

struct waiter {
	struct stage *stage;
	pthread_t thread;
	double began, ended;
};

static void look(struct stage *stage, long total)
{
	if (total != 2 * OPENING_BALANCE)
		__atomic_store_n(&stage->saw_half, true, __ATOMIC_RELAXED);
}

static void nap_once_if_holder(struct stage *stage)
{
	if (!pthread_equal(pthread_self(), stage->holder) || stage->woke)
		return;
	pthread_barrier_wait(&stage->asleep);
	sleep_for(NAP);
	stage->woke = now();
}

static void transfer_with_mutex(struct stage *stage)
{
	pthread_mutex_lock(&stage->mutex);
	look(stage, stage->from + stage->to);
	stage->from--;
	nap_once_if_holder(stage);
	stage->to++;
	pthread_mutex_unlock(&stage->mutex);
}

static int transfer_body(void *arg)
{
	struct stage *stage = arg;

	look(stage, tm_load(&stage->from) + tm_load(&stage->to));
	tm_store(&stage->from, tm_load(&stage->from) - 1);
	nap_once_if_holder(stage);
	tm_store(&stage->to, tm_load(&stage->to) + 1);
	return 0;
}

static void transfer_with_tm(struct stage *stage)
{
	transact(transfer_body, stage);
}

static void *hold(void *arg)
{
	struct stage *stage = arg;

	attach();
	pthread_barrier_wait(&stage->attached);
	stage->transfer(stage);
	stage->revoked = thread_stats().revoked;
	return NULL;
}

static void *wait_for_holder(void *arg)
{
	struct waiter *waiter = arg;
	struct stage *stage = waiter->stage;

	attach();
	pthread_barrier_wait(&stage->attached);
	pthread_barrier_wait(&stage->asleep);
	waiter->began = now();
	stage->transfer(stage);
	waiter->ended = now();
	return NULL;
}

static void join_holder(const struct stage *stage, const char *name)
{
	double end = now() + NAP, left;

	while ((left = end - now()) > 0) {
		progress(name, left);
		sleep_for(NAP / 10);
	}
	pthread_join(stage->holder, NULL);
	progress("", 0);
}

/* Print the longest wait. Returns whether all were done before the holder woke. */
static bool act(struct stage *stage, const char *name)
{
	struct waiter waiters[WAITERS];
	bool overtook = true;
	double longest = 0;

	stage->from = OPENING_BALANCE;
	stage->to = OPENING_BALANCE;
	pthread_mutex_init(&stage->mutex, NULL);
	pthread_barrier_init(&stage->attached, NULL, WAITERS + 2);
	pthread_barrier_init(&stage->asleep, NULL, WAITERS + 1);
	stage->holder = start_thread(hold, stage);
	for (int i = 0; i < WAITERS; i++) {
		waiters[i].stage = stage;
		waiters[i].thread = start_thread(wait_for_holder, &waiters[i]);
	}

	pthread_barrier_wait(&stage->attached);
	join_holder(stage, name);
	for (int i = 0; i < WAITERS; i++) {
		pthread_join(waiters[i].thread, NULL);
		overtook &= waiters[i].ended < stage->woke;
		if (longest < waiters[i].ended - waiters[i].began)
			longest = waiters[i].ended - waiters[i].began;
	}
	pthread_barrier_destroy(&stage->asleep);
	pthread_barrier_destroy(&stage->attached);
	pthread_mutex_destroy(&stage->mutex);

	printf("  %10.1f ms was their longest wait %s\n", longest * 1e3, name);
	return overtook;
}

static bool is_settled(const struct stage *stage)
{
	return !stage->saw_half && stage->from == OPENING_BALANCE - (WAITERS + 1) &&
	       stage->to == OPENING_BALANCE + (WAITERS + 1);
}

void sleeper_scene(void)
{
	struct stage mutex = { .transfer = transfer_with_mutex };
	struct stage tm = { .transfer = transfer_with_tm };
	bool overtook;

	printf("A holder sleeps for %g s in mid-transfer, and %d threads want its accounts\n",
	       NAP, WAITERS);
	act(&mutex, "with a mutex");
	overtook = act(&tm, "with tm");

	check_module(overtook, "with tm, they committed while the holder slept");
	check_module(tm.revoked, "the holder was revoked, and started again");
	check(is_settled(&mutex) && is_settled(&tm),
	      "every transfer happened once, and nobody saw half of one");
}
