// SPDX-License-Identifier: MIT
/*
 * A member is killed or stopped at each injection point of a transaction that
 * allocates and frees, and then commits or aborts.  The point says whether the
 * transaction must count, and a survivor finds exactly that.
 *
 * A transaction passes most points many times.  The victim is struck after every
 * one of its stores, the allocator's included, and at a sample of the other passes.
 */

#include <signal.h>
#include <stdarg.h>
#include <sys/syscall.h>

#include <kselftest_harness.h>
#include <linux/tm.h>
#include <tm/inject.h>

#include "lib/ledger.h"
#include "lib/member.h"

#define VICTIM		0
#define SURVIVOR	1
#define GAVE_UP		1
#define POINT(name)	(1U << TM_POINT_##name)

#define PAST_COMMIT	(POINT(COMMITTED) | POINT(RELEASE) | POINT(RELEASED) | POINT(ENDED))
#define IN_ABORT	(POINT(UNDO) | POINT(UNDONE) | POINT(RELEASE) | POINT(RELEASED) | POINT(ENDED))
/* region_conflict.c has TM_POINT_STALL. */
#define IN_COMMIT	((POINT(REGION) - POINT(BEGUN)) & ~(POINT(STALL) | POINT(UNDO) | POINT(UNDONE)))
/* On the ioctl backend the module does the rest. */
#define AROUND_IOCTLS	(POINT(BEGUN) | POINT(STORED) | POINT(COMMIT) | POINT(UNDO) | POINT(ENDED))

/* Shared with the victim, which runs one transaction for each order. */
static struct {
	int point, pass, signal;
	bool abort;
	struct flag ordered, answered, finished;
	bool struck;
	uint64_t revoked;
} *order;

static struct ledger ledger;
static pid_t victim;
static int passes;

/* Stands in for the C library's, to give the ioctl backend a point after each store. */
int ioctl(int fd, unsigned long request, ...)
{
	va_list args;
	long result;

	va_start(args, request);
	result = syscall(SYS_ioctl, fd, request, va_arg(args, void *));
	va_end(args);
	if (!result && request == TM_IOC_STORE)
		tm_inject(TM_POINT_STORED);
	return result;
}

static void at_point(int point)
{
	if (point != order->point || ++passes != order->pass)
		return;
	order->struck = true;
	flag_raise(&order->answered);
	raise(order->signal);
}

static int post(void *arg)
{
	ledger_post(&ledger, VICTIM);
	return order->abort ? GAVE_UP : 0;
}

static void obey(void *arg)
{
	tm_inject_hook = at_point;
	for (;;) {
		uint64_t revoked = my_stats().revoked;

		flag_wait(&order->ordered, flag_get(&order->finished) + 1);
		passes = 0;
		CHECK_TM(tm_run(ledger.region, 0, post, NULL) == (order->abort ? GAVE_UP : 0));
		order->revoked = my_stats().revoked - revoked;
		if (!order->struck)
			flag_raise(&order->answered);
		flag_raise(&order->finished);
	}
}

/* Returns false if the transaction did not pass @point that often. */
static bool strike_at(int point, int pass)
{
	long before = PEEK(&ledger.root->steps[VICTIM].value);
	bool counts = !order->abort && (PAST_COMMIT >> point & 1);
	int number;

	order->point = point;
	order->pass = pass;
	order->struck = false;
	if (!victim)
		victim = start_member(obey, NULL);
	number = flag_raise(&order->ordered);
	flag_wait(&order->answered, number);
	if (!order->struck) {
		flag_wait(&order->finished, number);
		return false;
	}

	wait_struck(victim, order->signal);
	CHECK(ledger_audit(&ledger, VICTIM) == before + counts);
	ledger_step(&ledger, SURVIVOR);
	if (order->signal == SIGKILL) {
		victim = 0;
		flag_raise(&order->finished);
		return true;
	}

	CHECK(!kill(victim, SIGCONT));
	flag_wait(&order->finished, number);
	CHECK(ledger_audit(&ledger, VICTIM) == before + !order->abort);
	CHECK(point != TM_POINT_STORED || order->revoked == 1);
	return true;
}

static void strike_all(struct __test_metadata *_metadata, int signal, bool abort)
{
	unsigned int points = abort ? IN_ABORT : IN_COMMIT;
	int strikes = 0;

	prefer_endless_grace();
	order = map_shared(sizeof(*order));
	order->signal = signal;
	order->abort = abort;
	ledger = ledger_from_fd(empty_memfd());
	for (int i = 0; i < 3 * LEDGER_ACCOUNTS; i++)
		ledger_step(&ledger, SURVIVOR);
	if (on_backend("ioctl"))
		points &= AROUND_IOCTLS;

	for (int point = TM_POINT_BEGUN; point < TM_POINT_REGION; point++) {
		int pass = 1;

		if (!(points >> point & 1))
			continue;
		for (; strike_at(point, pass); strikes++)
			pass = point == TM_POINT_STORED ? pass + 1 : 3 * pass;
		EXPECT_LT(1, pass)
			TH_LOG("point %d was never passed", point);
	}
	ledger_audit(&ledger, VICTIM);
	TH_LOG("%d strikes", strikes);
	if (victim)
		strike(victim, SIGKILL);
}

REGION_FIXTURE(steps);

TEST_F(steps, killed_on_the_way_to_commit)
{
	strike_all(_metadata, SIGKILL, false);
}

TEST_F(steps, killed_in_rollback)
{
	strike_all(_metadata, SIGKILL, true);
}

TEST_F(steps, stopped_on_the_way_to_commit)
{
	strike_all(_metadata, SIGSTOP, false);
}

TEST_F(steps, stopped_in_rollback)
{
	strike_all(_metadata, SIGSTOP, true);
}

TEST_HARNESS_MAIN
