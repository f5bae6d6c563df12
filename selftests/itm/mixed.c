// SPDX-License-Identifier: MIT
/* Compiler transactions and those of tm_begin() nest in each other, and conflict. */

#include <tm/itm.h>

#include "case.h"

#define ROUNDS	50

static long x, y, z;

static PURE __attribute__((noipa)) void abort_outermost(int code)
{
	if (code)
		tm_abort_to(1, code);
}

static __attribute__((noipa)) void compiled_child(bool cancel, int code)
{
	__transaction_atomic {
		y += x;
		abort_outermost(code);
		if (cancel)
			__transaction_cancel;
	}
}

static __attribute__((noipa)) int around_compiled(bool cancel, int code, int late_code)
{
	int err = tm_begin();

	if (err)
		return err;
	tm_store(&x, tm_load(&x) + 1);
	compiled_child(cancel, code);
	abort_outermost(late_code);
	tm_commit();
	return 0;
}

CASE(compiled_in_tm_begin, CASE_TM)
{
	x = y = 0;
	CHECK(!around_compiled(false, 0, 0) && x == 1 && y == 1);
	CHECK(!around_compiled(true, 0, 0) && x == 2 && y == 1);
	CHECK(around_compiled(false, 5, 0) == 5 && x == 2 && y == 1);
	CHECK(around_compiled(false, 0, 6) == 6 && x == 2 && y == 1);
}

static PURE __attribute__((noipa)) int explicit_child(int code)
{
	int err = tm_begin();

	if (err)
		return err;
	CHECK(tm_depth() == 2);
	tm_store(&z, tm_load(&z) + 1);
	compiled_child(false, 0);
	if (code)
		tm_abort(code);
	tm_commit();
	return 0;
}

static __attribute__((noipa)) void around_explicit(int code, bool cancel)
{
	__transaction_atomic {
		x++;
		CHECK(explicit_child(code) == code);
		if (cancel)
			__transaction_cancel;
	}
}

CASE(tm_begin_in_compiled, CASE_TM)
{
	x = y = z = 0;
	around_explicit(0, false);
	CHECK(x == 1 && y == 1 && z == 1);
	around_explicit(5, false);
	CHECK(x == 2 && y == 1 && z == 1);
	around_explicit(0, true);
	CHECK(x == 2 && y == 1 && z == 1);
}

static __attribute__((noipa)) void cancel_outer(void)
{
	__transaction_atomic [[outer]] {
		y++;
		if (yes)
			__transaction_cancel [[outer]];
	}
}

static void both_as_action(void *unused)
{
	CHECK(!tm_begin());
	tm_store(&z, 1);
	cancel_outer();
	tm_commit();
}

/* The transaction that has just committed is not the cancel's outer one. */
CASE(both_in_commit_action, CASE_TM)
{
	x = y = z = 0;
	__transaction_atomic {
		x++;
		_ITM_addUserCommitAction(both_as_action, NO_TRANSACTION_ID, NULL);
	}
	CHECK(x == 1 && y == 0 && z == 1);
}

/* Nor is the one that is being rolled back. */
CASE(both_in_undo_action, CASE_TM)
{
	x = y = z = 0;
	__transaction_atomic {
		x++;
		_ITM_addUserUndoAction(both_as_action, NULL);
		if (yes)
			__transaction_cancel;
	}
	CHECK(x == 0 && y == 0 && z == 1);
}

static __attribute__((noipa)) void increment_compiled(void)
{
	__transaction_atomic {
		long old = x;

		give_way();
		x = old + 1;
	}
}

/* GCC 12 crashes on a function that has both kinds. */
static __attribute__((noipa)) void increment_explicitly(void)
{
	long seen;

	CHECK(!tm_begin());
	seen = tm_load(&x);
	give_way();
	tm_store(&x, seen + 1);
	tm_commit();
}

static int holding;

static PURE __attribute__((noipa)) void hold(void)
{
	__atomic_store_n(&holding, 1, __ATOMIC_SEQ_CST);
	while (!__atomic_load_n(&ticks, __ATOMIC_SEQ_CST))
		give_way();
}

static enum tm_decision count_conflict(const struct tm_conflict *conflict)
{
	tick();
	return TM_STALL;
}

/* The compiled side starts by holding x until the other has run into it. */
static void contender(int compiled)
{
	if (compiled) {
		__transaction_atomic {
			x++;
			hold();
		}
	}
	while (!__atomic_load_n(&holding, __ATOMIC_SEQ_CST))
		give_way();
	for (int i = 0; i < ROUNDS; i++)
		(compiled ? increment_compiled : increment_explicitly)();
}

CASE(both_kinds_conflict, CASE_TM)
{
	x = 0;
	tm_set_contention_handler(count_conflict);
	in_threads(2, contender);
	tm_set_contention_handler(NULL);
	CHECK(x == 2 * ROUNDS + 1 && ticks);
}
