// SPDX-License-Identifier: MIT
/* C++: its blocks, new and delete, virtual calls, and exceptions. */

#include <exception>
#include <new>
#include <stdexcept>
#include <string.h>

#include "case.h"

#define BIG	(256 << 10)

static long x, y;
static int destroyed;

struct base {
	virtual void assign() transaction_safe { x = 1; }
};

struct derived : base {
	void assign() transaction_safe override { x = y; }
};

/* Large, so that a leak shows in heap_used(). */
struct error {
	long code;
	char bulk[BIG];

	SAFE explicit error(long c) : code(c) { if (c < 0) throw 5; }
	SAFE ~error() { destroyed++; }
};

static SAFE void fail(long code)
{
	if (yes)
		throw error(code);
}

/* Uninstrumented, so the library does not see it throw. */
static PURE __attribute__((noipa)) void fail_purely(long code)
{
	throw error(code);
}

/* No exception is left in the C++ runtime or on the heap at the end of a case. */
struct tidy {
	size_t heap = heap_used();

	tidy() { x = y = destroyed = 0; }
	~tidy()
	{
		CHECK(!std::uncaught_exceptions() && !std::current_exception());
		CHECK(heap_used() < heap + BIG);
	}
};

CASE(blocks, CASE_BOTH)
{
	x = 0;
	atomic_noexcept { x++; }
	atomic_commit { x++; }
	synchronized { x++; y = unsafe(); }
	CHECK(x == 3 && y == IRREVOCABLE);
	CHECK(__transaction_atomic(x + 1) == 4);
}

CASE(virtual_calls, CASE_BOTH)
{
	derived object;
	base *p = static_cast<base *>(launder(&object));

	y = 10;
	__transaction_atomic { p->assign(); }
	y = 20;
	__transaction_atomic { p->assign(); if (yes) __transaction_cancel; }
	CHECK(x == 10);
}

struct large {
	char bytes[BIG];
};

static large *one;
static char *many;

static __attribute__((noipa)) void renew(bool make, bool cancel)
{
	__transaction_atomic {
		delete one;
		delete[] many;
		one = make ? new large : nullptr;
		many = make ? new char[BIG] : nullptr;
		if (cancel)
			__transaction_cancel;
	}
}

CASE(new_and_delete, CASE_BOTH)
{
	tidy t;

	renew(true, true);
	CHECK(!one && !many && heap_used() < t.heap + BIG);
	renew(true, false);
	renew(false, true);
	CHECK(one && many && heap_used() >= t.heap + 2 * BIG);
	renew(false, false);
}

/* libstdc++ does not declare these safe, so they are called by name. */
extern "C" PURE void *_ZGTtnamRKSt9nothrow_t(size_t size, const std::nothrow_t &tag);
extern "C" PURE void _ZGTtdaPvRKSt9nothrow_t(void *p, const std::nothrow_t &tag);

CASE(nothrow_new_and_delete, CASE_BOTH)
{
	tidy t;

	for (int cancel = 0; cancel < 2; cancel++) {
		__transaction_atomic {
			void *p = _ZGTtnamRKSt9nothrow_t(BIG, std::nothrow);

			CHECK(p && !_ZGTtnamRKSt9nothrow_t(1UL << 60, std::nothrow));
			if (cancel && yes)
				__transaction_cancel;
			_ZGTtdaPvRKSt9nothrow_t(p, std::nothrow);
		}
	}
}

CASE(throw_out_commits, CASE_BOTH)
{
	tidy t;

	try {
		atomic_commit { x = 1; fail(7); x = 2; }
	} catch (error &e) {
		y = e.code;
		CHECK(!destroyed);
	}
	CHECK(x == 1 && y == 7 && destroyed == 1);
}

static SAFE void fail_nested(long code)
{
	__transaction_atomic {
		x++;
		fail(code);
		if (!yes)
			__transaction_cancel;
	}
}

/* GCC 12 crashes on a typed catch inside a transaction. */
CASE(catch_inside, CASE_BOTH)
{
	tidy t;

	atomic_commit {
		try { fail_nested(7); } catch (...) { y = 1; }
	}
	CHECK(x == 1 && y == 1 && destroyed == 1);
}

CASE(rethrow, CASE_BOTH)
{
	tidy t;

	try {
		atomic_commit {
			try { fail(7); } catch (...) { x = 1; throw; }
		}
	} catch (error &e) {
		y = e.code;
		CHECK(!destroyed);
	}
	CHECK(x == 1 && y == 7 && destroyed == 1);
}

CASE(standard_exception, CASE_BOTH)
{
	tidy t;

	try {
		atomic_commit { x = 1; if (yes) throw std::runtime_error("text"); }
	} catch (std::exception &e) {
		y = !strcmp(e.what(), "text");
	}
	CHECK(x == 1 && y == 1);
}

CASE(constructor_throws, CASE_BOTH)
{
	tidy t;

	try {
		atomic_commit { x = 1; fail(-1); }
	} catch (int code) {
		y = code;
	}
	CHECK(x == 1 && y == 5 && !destroyed);
}

CASE(new_throws, CASE_BOTH)
{
	tidy t;

	try {
		atomic_commit { x = 1; many = new char[(size_t)yes << 60]; }
	} catch (std::bad_alloc &) {
		y = 1;
	}
	CHECK(x == 1 && y == 1);
}

CASE(cancel_in_catch, CASE_TM)
{
	tidy t;

	__transaction_atomic {
		try { x = 1; fail(7); } catch (...) { tick(); __transaction_cancel; }
	}
	CHECK(x == 0 && ticks == 1 && !destroyed);
}

CASE(cancel_after_catch, CASE_TM)
{
	tidy t;

	__transaction_atomic {
		try { fail(7); } catch (...) { x = 7; tick(); }
		if (yes)
			__transaction_cancel;
	}
	CHECK(x == 0 && ticks == 1 && !destroyed);
}

static long sides[2][16];
static int arrived, finished;

/* Until both threads have come once. */
static PURE __attribute__((noipa)) void meet(void)
{
	__atomic_add_fetch(&arrived, 1, __ATOMIC_SEQ_CST);
	while (__atomic_load_n(&arrived, __ATOMIC_SEQ_CST) < 2)
		give_way();
}

/* Each thread holds its side and wants the other's, so one must restart here. */
static SAFE void cross(int side)
{
	tick();
	meet();
	sides[!side][0]++;
}

struct crosses_when_destroyed {
	int side;

	SAFE ~crosses_when_destroyed() { cross(side); }
};

static void finish(long code)
{
	CHECK(code == 7 && !std::uncaught_exceptions());
	__atomic_add_fetch(&finished, 1, __ATOMIC_SEQ_CST);
}

static void cross_while_unwinding(int side)
{
	try {
		atomic_commit {
			crosses_when_destroyed guard{side};

			sides[side][0]++;
			fail(7);
		}
	} catch (error &e) {
		finish(e.code);
	}
	CHECK(!std::current_exception());
}

static void cross_while_catching(int side)
{
	long code = 0;

	atomic_commit {
		sides[side][0]++;
		try { fail(7); } catch (...) { cross(side); code = 7; }
	}
	finish(code);
	CHECK(!std::current_exception());
}

static void cross_under_foreign_exception(int side)
{
	try {
		atomic_commit {
			crosses_when_destroyed guard{side};

			sides[side][0]++;
			fail_purely(7);
		}
	} catch (error &e) {
		finish(e.code);
	}
}

static void check_restart(void (*fn)(int))
{
	sides[0][0] = sides[1][0] = arrived = finished = 0;
	in_threads(2, fn);
	CHECK(ticks > 2 && finished == 2 && sides[0][0] == 2 && sides[1][0] == 2);
}

CASE(restart_while_unwinding, CASE_TM)
{
	tidy t;

	check_restart(cross_while_unwinding);
}

CASE(restart_while_catching, CASE_TM)
{
	tidy t;

	check_restart(cross_while_catching);
}

CASE(restart_under_foreign_exception, CASE_TM)
{
	check_restart(cross_under_foreign_exception);
}

/* The catch is uninstrumented, and ends before the transaction does. */
static __attribute__((transaction_pure, noipa)) void catch_plainly(void)
{
	try { fail_nested(7); } catch (error &e) { CHECK(e.code == 7); tick(); }
}

CASE(cancel_after_plain_catch, CASE_TM)
{
	tidy t;

	__transaction_atomic {
		y = 1;
		catch_plainly();
		if (yes)
			__transaction_cancel;
	}
	CHECK(x == 0 && y == 0 && ticks == 1);
}

CASE(throw_from_noexcept, CASE_FATAL)
{
	try {
		atomic_noexcept { x++; fail(7); }
	} catch (...) {
	}
}
