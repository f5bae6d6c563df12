/* SPDX-License-Identifier: MIT */
/*
 * What the test programs share.  A test on every backend looks like this:
 *
 *	BACKEND_FIXTURE(bank);
 *	ON_EVERY_BACKEND(bank);
 *
 *	TEST_F(bank, total)
 *	{
 *		...
 *	}
 *
 * The harness's ASSERT_*() jump, so only a test's first thread may use them.
 * Other threads and helpers use CHECK(), or hand their results over.
 */
#ifndef SELFTESTS_TEST_H
#define SELFTESTS_TEST_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include <tm/tm.h>

#define USEC		1000LL
#define MSEC		(1000 * USEC)
#define SEC		(1000 * MSEC)

/* TM_TEST_SLOWNESS, or 1: how many times longer than usual all time-outs are. */
extern long test_slowness;

/* How long to wait for something that is due at once. */
#define TEST_PATIENCE	(20 * SEC * test_slowness)

/* The number in an environment variable, if that is set. */
long env_number(const char *name, long otherwise);

/* Fail the test, from any thread, by ending the process. */
void test_die(const char *file, int line, const char *what) __attribute__((noreturn));
#define CHECK(condition)	((condition) ? (void)0 : test_die(__FILE__, __LINE__, #condition))

/* Poll until @condition holds; fail the test after TEST_PATIENCE. */
#define WAIT_UNTIL(condition)							\
	do {									\
		int64_t deadline_ = now_ns() + TEST_PATIENCE;			\
										\
		while (!(condition))						\
			test_pause(deadline_, __FILE__, __LINE__, "wait for " #condition); \
	} while (0)
void test_pause(int64_t deadline, const char *file, int line, const char *what);

/* Backends.  The library reads TM_BACKEND once, and each test is a process. */

bool have_module(void);
/* Whether no file and no thread holds tm.ko. */
bool module_is_unused(void);
/* Returns false if @backend needs the module and there is none. */
bool use_backend(const char *backend);
bool on_backend(const char *backend);

/* The last line of each takes the caller's semicolon. */
#define BACKEND_VARIANT(fixture)						\
	FIXTURE_VARIANT(fixture) { const char *backend; };			\
	struct fixture##_semicolon
#define ON_BACKEND(fixture, name)						\
	FIXTURE_VARIANT_ADD(fixture, name) { .backend = #name };		\
	struct fixture##_semicolon
#define ON_MODULE_BACKENDS(fixture)						\
	ON_BACKEND(fixture, kernel);						\
	ON_BACKEND(fixture, ioctl);						\
	struct fixture##_semicolon
#define ON_EVERY_BACKEND(fixture)						\
	ON_MODULE_BACKENDS(fixture);						\
	ON_BACKEND(fixture, local);						\
	struct fixture##_semicolon

/* These end a test that cannot run here.  Only a FIXTURE_TEARDOWN_PARENT() follows. */
#define REQUIRE(condition, why)							\
	do {									\
		if (!(condition))						\
			SKIP(_exit(KSFT_SKIP), "%s", why);			\
	} while (0)
#define REQUIRE_MODULE()	REQUIRE(have_module(), "needs /dev/tm")
#define REQUIRE_BACKEND(name)	REQUIRE(use_backend(name), "needs /dev/tm")
#define REQUIRE_MACHINE()	REQUIRE(may_change_machine(), "needs root and tm.ko")
#define REQUIRE_GUEST()		REQUIRE(may_change_machine() && in_guest(), "needs a tmvm guest")

/* A fixture with no data, which selects the backend and restores the settings. */
#define BACKEND_FIXTURE(fixture)						\
	FIXTURE(fixture) {};							\
	BACKEND_VARIANT(fixture);						\
	FIXTURE_SETUP(fixture) { REQUIRE_BACKEND(variant->backend); }		\
	FIXTURE_TEARDOWN_PARENT(fixture) { restore_settings(); }		\
	struct fixture##_semicolon

/* Settings of the machine. */

/* Whether this is root with the module loaded.  No other machine is changed. */
bool may_change_machine(void);
bool in_guest(void);
/* The start of a file without its last newline, or false. */
bool read_file(const char *path, char *buf, size_t size);
/* The number that follows @key in a file. */
long number_in_file(const char *path, const char *key);
/* 0 or a negative errno. */
int write_file(const char *path, const char *text);
/* The same, until restore_settings() or the end of the program, crash or not. */
int change_setting(const char *path, const char *text);
void restore_settings(void);
/* Parameters of the module.  Setting one needs REQUIRE_MACHINE(). */
long get_param(const char *name);
void set_param(const char *name, long value);
/* A grace period that no test outlasts. */
#define GRACE_FOREVER_US	(600 * 1000 * 1000L)

/* Time, by CLOCK_MONOTONIC. */

int64_t now_ns(void);
/* The whole of @ns, signals or not. */
void sleep_ns(int64_t ns);
void spin_ns(int64_t ns);

/* Threads. */

/* CPUs are counted among those that the program may use at its start. */
int nr_cpus(void);
/* The kernel's number for the @n-th of them, modulo nr_cpus(). */
int nth_cpu(int n);
/* Bind the calling thread, and threads that it starts later, to nth_cpu(@n). */
void pin(int n);
void unpin(void);
pthread_t spawn(void *(*fn)(void *), void *arg);
void *join(pthread_t thread);
/* From now on, any call but exit_group() raises SIGSYS in this thread. */
void forbid_system_calls(void);
/* The letter in /proc: R, S, T, t and so on; 0 if there is no such thread. */
char thread_state(pid_t tid);

/* A number that only rises.  Zeroed to start with; works between processes. */
struct flag {
	int value;
};

int flag_get(const struct flag *flag);
void flag_set(struct flag *flag, int value);
/* Add one, and return the sum. */
int flag_raise(struct flag *flag);
/* Wait for at least @value, asleep or on the CPU; fail after TEST_PATIENCE. */
void flag_wait(struct flag *flag, int value);
void flag_spin(const struct flag *flag, int value);

/* Data. */

/* Zeroed pages: private ones, or ones that forked children share. */
void *map_private(size_t size);
void *map_shared(size_t size);

/* A word with a block to itself. */
struct cell {
	long value;
} __attribute__((aligned(TM_BLOCK_SIZE)));

/* What is in memory now, whoever owns it. */
#define PEEK(p)		__atomic_load_n(p, __ATOMIC_ACQUIRE)
#define POKE(p, v)	__atomic_store_n(p, v, __ATOMIC_RELEASE)

/* The calling thread's counters. */
struct tm_stats my_stats(void);
/* Run an empty transaction, so that the calling thread has a context. */
void attach_thread(void);

#endif /* SELFTESTS_TEST_H */
