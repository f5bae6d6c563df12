// SPDX-License-Identifier: MIT
/* Calls through pointers.  Only a clone's stores are undone by a cancel. */

#include <dlfcn.h>

#include "case.h"

typedef void safe_fn(long *p) __attribute__((transaction_safe));

static long x;

static SAFE void add(long *p)
{
	*p += 100;
}

static void has_no_clone(long *p)
{
	*p = unsafe();
}

static __attribute__((noipa)) void call_safely(safe_fn *fn, bool cancel)
{
	__transaction_atomic {
		fn(&x);
		if (cancel)
			__transaction_cancel;
	}
}

static __attribute__((noipa)) void call_relaxed(void (*fn)(long *p))
{
	__transaction_relaxed {
		x++;
		if (yes)
			fn(&x);
	}
}

static void check_clone(safe_fn *fn)
{
	x = 0;
	call_safely(fn, false);
	CHECK(x == 100);
	call_safely(fn, true);
	CHECK(x == 100);
	call_relaxed((void (*)(long *))fn);
	CHECK(x == 201);
}

CASE(pointer_with_clone, CASE_BOTH)
{
	check_clone(add);
}

CASE(pointer_without_clone, CASE_BOTH)
{
	call_relaxed(has_no_clone);
	CHECK(x == IRREVOCABLE);
}

CASE(dlopen_and_dlclose, CASE_BOTH)
{
	for (int i = 0; i < 2; i++) {
		void *plugin = dlopen(PLUGIN, RTLD_NOW);

		CHECK(plugin);
		check_clone(dlsym(plugin, "plugin_add"));
		CHECK(!dlclose(plugin) && !dlopen(PLUGIN, RTLD_NOW | RTLD_NOLOAD));
		/* This searches every table, and would fault on one that was left. */
		pointer_without_clone();
	}
}

/* The clone that was found before must be forgotten. */
CASE(pointer_after_dlclose, CASE_FATAL)
{
	void *plugin = dlopen(PLUGIN, RTLD_NOW);
	safe_fn *fn = dlsym(plugin, "plugin_add");

	check_clone(fn);
	dlclose(plugin);
	call_safely(fn, false);
}
