// SPDX-License-Identifier: MIT
/* The program's own contention handler. */

#include "thread.h"

#define TM_BACK_OFF_NS		1000ULL
#define TM_MAX_DOUBLINGS	13U
/* A shorter pause than the timer's slack is spent spinning. */
#define TM_MIN_SLEEP_NS		50000ULL

static tm_contention_handler *tm_handler;

tm_contention_handler *tm_set_contention_handler(tm_contention_handler *handler)
{
	return __atomic_exchange_n(&tm_handler, handler, __ATOMIC_ACQ_REL);
}

bool tm_has_contention_handler(void)
{
	return tm_get(&tm_handler);
}

static void tm_back_off(void)
{
	__u32 doublings = tm_thread.restarts < TM_MAX_DOUBLINGS ? tm_thread.restarts :
								   TM_MAX_DOUBLINGS;
	__u64 start = tm_now(), limit = TM_BACK_OFF_NS << doublings;
	/* The clock's low bits, stirred, are random enough. */
	__u64 pause = (start * 0x9e3779b97f4a7c15 >> 32) % limit;

	if (pause >= TM_MIN_SLEEP_NS)
		tm_sleep((long)pause);
	while (tm_now() - start < pause)
		tm_relax();
}

/* Returns if the caller is to stall. */
void tm_ask_contention_handler(__u64 key, bool write)
{
	tm_contention_handler *handler = tm_get(&tm_handler);
	const struct tm_conflict conflict = {
		.address	= (char *)(tm_fast.base + key),
		.write		= write,
		.attempt	= tm_thread.restarts + 1,
	};
	enum tm_decision decision;

	if (!handler || tm_fast.guard.log->irrevocable)
		return;
	decision = handler(&conflict);
	if (decision != TM_BACK_OFF && decision != TM_ABORT)
		return;

	tm_count_abort(tm_roll_back(tm_outermost(), false) ? &tm_counters()->aborts_explicit :
							     NULL);
	if (decision == TM_ABORT)
		tm_resume(tm_error(-EBUSY, "the contention handler chose to abort"));
	tm_back_off();
	tm_resume(0);
}
