// SPDX-License-Identifier: MIT
/*
 * Large transactions, deep ones and many threads give the right data; this also
 * prints their CPU time and memory.  TM_TEST_SIZE is a percentage of the full
 * size: 10,000,000 stores, depth 10,000, and as many contexts as a domain takes.
 */

#include <linux/futex.h>
#include <sys/syscall.h>

#include <kselftest_harness.h>

#include "lib/stage.h"

#define REFUSED		7
#define STACK_SIZE	(64UL << 10)

BACKEND_FIXTURE(size);
ON_BACKEND(size, kernel);
ON_BACKEND(size, local);

static long *words, count, peak_kb;

static long scaled(long full)
{
	long percent = env_number("TM_TEST_SIZE", 1);

	CHECK(percent >= 1 && percent <= 100);
	return full * percent / 100;
}

static int64_t cpu_ns(void)
{
	struct timespec used;

	CHECK(!clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used));
	return used.tv_sec * SEC + used.tv_nsec;
}

static long resident_kb(void)
{
	return number_in_file("/proc/self/status", "VmRSS:");
}

/* Commit or abort one transaction over @count words, which are all 0. */
static void measure(const char *what, int (*body)(void *), int result)
{
	long start_kb = resident_kb();
	int64_t start = cpu_ns();

	CHECK(tm_run(NULL, 0, body, &result) == result);
	printf("# %ld %s, %s: %.2f ms, %ld KiB more at the peak, %ld after\n", count, what,
	       result ? "abort" : "commit", (double)(cpu_ns() - start) / MSEC,
	       peak_kb - start_kb, resident_kb() - start_kb);
	fflush(stdout);
	for (long i = 0; i < count; i++)
		CHECK(words[i] == (result ? 0 : i + 1));
}

static void abort_then_commit(const char *what, int (*body)(void *), long full)
{
	count = scaled(full);
	words = map_private(count * sizeof(*words));
	memset(words, 0, count * sizeof(*words));
	attach_thread();
	measure(what, body, REFUSED);
	measure(what, body, 0);
}

static int store_all(void *result)
{
	for (long i = 0; i < count; i++)
		tm_store(&words[i], i + 1);
	peak_kb = resident_kb();
	return *(int *)result;
}

TEST_F_TIMEOUT(size, stores, 120)
{
	abort_then_commit("stores", store_all, 10000000);
}

static int descend(void *result)
{
	long depth = tm_depth();

	tm_store(&words[depth - 1], depth);
	if (depth < count)
		return tm_run(NULL, 0, descend, result);
	peak_kb = resident_kb();
	return *(int *)result;
}

TEST_F(size, depth)
{
	abort_then_commit("levels", descend, 10000);
}

static struct flag tried, leave;
static long counter;

static void *attach_and_stay(void *unused)
{
	long err = tm_run(NULL, 0, stage_increment, &counter);

	flag_raise(&tried);
	while (!flag_get(&leave))
		syscall(SYS_futex, &leave.value, FUTEX_WAIT, 0, NULL, NULL, 0);
	return (void *)err;
}

static pthread_t start_thread(void)
{
	pthread_attr_t attr;
	pthread_t thread;

	CHECK(!pthread_attr_init(&attr) && !pthread_attr_setstacksize(&attr, STACK_SIZE));
	CHECK(!pthread_create(&thread, &attr, attach_and_stay, NULL));
	pthread_attr_destroy(&attr);
	return thread;
}

TEST_F_TIMEOUT(size, contexts, 600)
{
	static pthread_t threads[TM_MAX_CONTEXTS];
	long n = scaled(TM_MAX_CONTEXTS - 1), free_kb = number_in_file("/proc/meminfo", "MemFree:");
	bool full = n == TM_MAX_CONTEXTS - 1;
	long start_kb = resident_kb();
	int64_t start = cpu_ns();

	for (long i = 0; i < n; i++)
		threads[i] = start_thread();
	for (int i = 1; i <= n; i++)
		flag_wait(&tried, i);
	printf("# %ld threads: %.0f ms, %ld KiB more resident, %ld less free in the machine\n", n,
	       (double)(cpu_ns() - start) / MSEC, resident_kb() - start_kb,
	       free_kb - number_in_file("/proc/meminfo", "MemFree:"));
	fflush(stdout);
	ASSERT_EQ(full ? -EUSERS : 0, tm_run(NULL, 0, stage_increment, &counter));
	ASSERT_EQ(n + !full, counter);

	flag_set(&leave, 1);
	for (long i = 0; i < n; i++)
		ASSERT_EQ(NULL, join(threads[i]));
	EXPECT_EQ(0, tm_run(NULL, 0, stage_increment, &counter));
	EXPECT_EQ(n + !full + 1, counter);
}

TEST_HARNESS_MAIN
