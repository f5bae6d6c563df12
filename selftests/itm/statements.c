// SPDX-License-Identifier: MIT
/* The kinds of transaction in C, their cancels, actions and allocations. */

#include <stdlib.h>
#include <string.h>

#include "case.h"

#define BIG	(256 << 10)

static long x, y, z;
static char trace[8];
static char *block;

static SAFE void set(long *p, long value)
{
	*p = value;
}

CASE(commit_and_cancel, CASE_BOTH)
{
	__transaction_atomic {
		x = 1;
		y = 2;
	}
	__transaction_atomic {
		set(&x, 3);
		CHECK(x == 3 && _ITM_inTransaction() != OUTSIDE);
		tick();
		if (yes)
			__transaction_cancel;
		y = 4;
	}
	CHECK(x == 1 && y == 2 && ticks == 1);
}

CASE(expressions, CASE_BOTH)
{
	x = 5;
	CHECK(__transaction_atomic(x++ + 2) == 7);
	CHECK(__transaction_relaxed(x * 2) == 12);
}

static SAFE void cancelled_child(void)
{
	__transaction_atomic {
		set(&x, 20);
		set(&y, 20);
		tick();
		if (yes)
			__transaction_cancel;
	}
}

CASE(nested_cancel, CASE_BOTH)
{
	x = y = z = 0;
	__transaction_atomic {
		set(&x, 1);
		cancelled_child();
		set(&z, x + 1);
		if (!yes)
			__transaction_cancel;
	}
	CHECK(x == 1 && y == 0 && z == 2 && ticks);
}

static __attribute__((transaction_may_cancel_outer, noipa)) void cancel_outer(void)
{
	__transaction_atomic {
		set(&y, 1);
		tick();
		if (yes)
			__transaction_cancel [[outer]];
	}
}

CASE(outer_cancel, CASE_BOTH)
{
	x = y = z = 0;
	__transaction_atomic [[outer]] {
		set(&x, 1);
		cancel_outer();
		set(&z, 1);
	}
	CHECK(x == 0 && y == 0 && z == 0 && ticks == 1);
}

/* Level 50 cancels, after its children have committed. */
static SAFE void descend(long *levels, int n)
{
	__transaction_atomic {
		levels[n] = 1;
		if (n)
			descend(levels, n - 1);
		if (n == 50)
			__transaction_cancel;
	}
}

CASE(deep_nesting, CASE_BOTH)
{
	static long levels[100];

	descend(levels, 99);
	for (int i = 0; i < 100; i++)
		CHECK(levels[i] == (i > 50));
}

CASE(local_rolls_back, CASE_BOTH)
{
	long escaped = 1;

	__transaction_atomic {
		set(&escaped, 2);
		tick();
		if (yes)
			__transaction_cancel;
	}
	CHECK(escaped == 1 && ticks == 1);
}

#ifdef __OPTIMIZE__
#define ARRAY_KIND	CASE_BOTH
#else
#define ARRAY_KIND	CASE_TM
#endif

CASE(stack_array_rolls_back, ARRAY_KIND)
{
	long escaped = 1, array[40];
	int n = 39 + yes;

	for (int i = 0; i < n; i++)
		array[i] = i;
	__transaction_atomic {
		set(&escaped, 2);
		for (int i = 0; i < n; i++)
			array[i] += escaped;
		CHECK(array[n - 2] == 40);
		tick();
		if (yes)
			__transaction_cancel;
	}
	CHECK(escaped == 1 && ticks == 1);
	for (int i = 0; i < n; i++)
		CHECK(array[i] == i);
}

static SAFE long use_stack(void)
{
	long array[200];

	for (int i = 0; i < 200; i++)
		set(&array[i], -1);
	return array[199];
}

/* By the time of the rollback, the library's own frames are where the array was. */
CASE(dead_frames_stay_dead, CASE_BOTH)
{
	x = 0;
	__transaction_atomic {
		x = use_stack();
		CHECK(x == -1);
		if (yes)
			__transaction_cancel;
	}
	CHECK(x == 0);
}

CASE(relaxed_uninstrumented, CASE_BOTH)
{
	__transaction_relaxed {
		x = unsafe();
		tick();
	}
	CHECK(x == IRREVOCABLE && ticks == 1);
}

CASE(relaxed_in_mid_flight, CASE_BOTH)
{
	x = y = 0;
	__transaction_relaxed {
		x++;
		if (yes)
			y = unsafe();
		x++;
	}
	CHECK(x == 2 && y == IRREVOCABLE);
}

CASE(cancel_inside_irrevocable, CASE_TM)
{
	x = y = 0;
	__transaction_relaxed {
		x = unsafe();
		cancelled_child();
	}
	CHECK(x == IRREVOCABLE && y == 0 && ticks == 1);
}

static void note(void *letter)
{
	strcat(trace, letter);
}

static void with_actions(bool cancel)
{
	trace[0] = 0;
	__transaction_atomic {
		x++;
		_ITM_addUserCommitAction(note, NO_TRANSACTION_ID, "c");
		_ITM_addUserUndoAction(note, "1");
		_ITM_addUserUndoAction(note, "2");
		if (cancel)
			__transaction_cancel;
	}
}

CASE(user_actions, CASE_BOTH)
{
	with_actions(!yes);
	CHECK(!strcmp(trace, "c"));
	with_actions(yes);
	CHECK(!strcmp(trace, "21"));
}

static void transact(void *unused)
{
	cancelled_child();
	__transaction_atomic {
		z++;
	}
}

CASE(transactions_in_actions, CASE_TM)
{
	x = y = z = 0;
	for (int cancel = 0; cancel < 2; cancel++) {
		__transaction_atomic {
			x++;
			_ITM_addUserCommitAction(transact, NO_TRANSACTION_ID, NULL);
			_ITM_addUserUndoAction(transact, NULL);
			if (cancel)
				__transaction_cancel;
		}
	}
	CHECK(x == 1 && y == 0 && z == 2);
}

CASE(identity, CASE_BOTH)
{
	static uint64_t first, second;

	__transaction_atomic {
		first = _ITM_getTransactionId();
	}
	__transaction_atomic {
		second = _ITM_getTransactionId();
	}
	CHECK(first > NO_TRANSACTION_ID && second > NO_TRANSACTION_ID && first != second);
	CHECK(_ITM_getTransactionId() == NO_TRANSACTION_ID);
	CHECK(_ITM_versionCompatible(90) && !_ITM_versionCompatible(1));
}

static __attribute__((noipa)) void replace_block(size_t size, bool zeroed, bool cancel)
{
	__transaction_atomic {
		free(block);
		block = !size ? NULL : zeroed ? calloc(size, 1) : malloc(size);
		if (cancel)
			__transaction_cancel;
	}
}

CASE(allocation, CASE_BOTH)
{
	size_t base = heap_used();

	replace_block(BIG, false, true);
	replace_block(BIG, true, true);
	CHECK(!block && heap_used() < base + BIG);
	replace_block(BIG, false, false);
	memset(block, 7, BIG);
	replace_block(0, false, true);
	CHECK(heap_used() >= base + BIG && block[0] == 7 && block[BIG - 1] == 7);
	replace_block(64, false, false);
	CHECK(heap_used() < base + BIG);
	memset(block, 7, 64);
	replace_block(0, false, false);
	replace_block(64, true, false);
	for (int i = 0; i < 64; i++)
		CHECK(!block[i]);
}

CASE(drop_references, CASE_FATAL)
{
	__transaction_atomic {
		x++;
		_ITM_dropReferences(&x, sizeof(x));
	}
}
