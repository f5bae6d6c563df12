// SPDX-License-Identifier: MIT
/*
 * Workers post to one ledger while they are killed and stopped at random
 * moments.  No step is half done, none that was acknowledged is lost, nothing
 * leaks, and the others go on meanwhile.
 *
 * TM_TEST_FAULTS sets the number of faults, of which each backend gets half.
 * TM_TEST_SEED repeats their order, though not their timing.
 */

#include <sched.h>
#include <signal.h>

#include <kselftest_harness.h>

#include "lib/ledger.h"
#include "lib/member.h"

#define WORKERS		3
#define DEFAULT_FAULTS	500
#define MAX_FACTOR	10	/* how far the faults may exceed their number */
#define AUDIT_EVERY	25
#define YIELD_EVERY	4
#define TIME_LIMIT	3600

struct worker {
	pid_t pid;
	long acknowledged;	/* steps whose commit has returned */
	bool inside;
} __attribute__((aligned(64)));

static struct worker *workers;
static struct ledger ledger;

static int post(void *arg)
{
	struct worker *worker = arg;

	POKE(&worker->inside, true);
	ledger_post(&ledger, worker - workers);
	return 0;
}

static int count_steps(void *arg)
{
	struct worker *worker = arg;
	long steps = tm_load(&ledger.root->steps[worker - workers].value);

	CHECK(steps == worker->acknowledged || steps == worker->acknowledged + 1);
	POKE(&worker->acknowledged, steps);
	return 0;
}

static void work(void *arg)
{
	struct worker *worker = arg;

	for (;;) {
		CHECK_TM(!tm_run(ledger.region, 0, post, worker));
		POKE(&worker->inside, false);
		POKE(&worker->acknowledged, worker->acknowledged + 1);
		CHECK(PEEK(&ledger.root->steps[worker - workers].value) == worker->acknowledged);
		/* Or each wait for a worker takes whole time slices. */
		if (!(worker->acknowledged % YIELD_EVERY))
			sched_yield();
	}
}

static void wait_for_step(const struct worker *worker)
{
	long steps = PEEK(&worker->acknowledged);

	WAIT_UNTIL(PEEK(&worker->acknowledged) > steps);
}

/* Returns whether the fault found @worker in a transaction. */
static bool cause_fault(struct worker *worker, int signal)
{
	bool inside;

	wait_for_step(worker);
	spin_ns(random() % (100 * USEC));
	strike(worker->pid, signal);
	inside = PEEK(&worker->inside);
	wait_for_step(&workers[(worker - workers + 1) % WORKERS]);
	if (signal == SIGSTOP) {
		CHECK(!kill(worker->pid, SIGCONT));
	} else {
		CHECK_TM(!tm_run(ledger.region, 0, count_steps, worker));
		worker->inside = false;
		worker->pid = start_member(work, worker);
	}
	return inside;
}

REGION_FIXTURE(faults);

TEST_F_TIMEOUT(faults, kills_and_stops, TIME_LIMIT)
{
	long wanted = env_number("TM_TEST_FAULTS", DEFAULT_FAULTS) / 2;
	long faults = 0, kills = 0, inside = 0, steps = 0;
	long seed = env_number("TM_TEST_SEED", now_ns() % 1000000);

	TH_LOG("TM_TEST_SEED=%ld", seed);
	srandom(seed);
	ledger = ledger_from_fd(empty_memfd());
	workers = map_shared(WORKERS * sizeof(*workers));
	for (int i = 0; i < WORKERS; i++)
		workers[i].pid = start_member(work, &workers[i]);

	/* It takes more if the workers are mostly in sched_yield(). */
	while (faults < wanted || (inside <= wanted / 4 && faults < MAX_FACTOR * wanted)) {
		int signal = random() % 2 ? SIGKILL : SIGSTOP;

		kills += signal == SIGKILL;
		inside += cause_fault(&workers[random() % WORKERS], signal);
		if (!(++faults % AUDIT_EVERY))
			ledger_audit(&ledger, 0);
	}

	for (int i = 0; i < WORKERS; i++) {
		strike(workers[i].pid, SIGKILL);
		ASSERT_EQ(0, tm_run(ledger.region, 0, count_steps, &workers[i]));
		EXPECT_EQ(workers[i].acknowledged, ledger_audit(&ledger, i));
		steps += workers[i].acknowledged;
	}
	TH_LOG("%ld kills and %ld stops, %ld of them in a transaction; %ld steps", kills,
	       faults - kills, inside, steps);
	EXPECT_LT(wanted / 4, inside);
}

TEST_HARNESS_MAIN
