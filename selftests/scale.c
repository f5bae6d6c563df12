// SPDX-License-Identifier: MIT
/*
 * A transaction of 1,000,000 stores, which takes nearly every slot, commits and
 * rolls back.  1,024 threads are inside transactions at once, and then contend
 * for one word.
 */
#include <kselftest_harness.h>

#include "lib/test.h"

#define NR_STORES	1000000L
#define NR_THREADS	1024
#define STACK_SIZE	(64 << 10)
#define UNWANTED	1

static long *words;

BACKEND_FIXTURE(scale);
ON_EVERY_BACKEND(scale);

static long count_numbered(void)
{
	long n = 0;

	for (long i = 0; i < NR_STORES; i++)
		n += words[i] == i + 1;
	return n;
}

static int number(void *unused)
{
	for (long i = 0; i < NR_STORES; i++)
		tm_store(&words[i], i + 1);
	return 0;
}

static int clear_and_abort(void *zeroes)
{
	tm_write(words, zeroes, NR_STORES * sizeof(long));
	CHECK(!count_numbered());
	return UNWANTED;
}

TEST_F_TIMEOUT(scale, million_stores, 120)
{
	words = map_private(NR_STORES * sizeof(long));
	ASSERT_EQ(0, tm_run(NULL, 0, number, NULL));
	ASSERT_EQ(NR_STORES, count_numbered());
	ASSERT_EQ(0, my_stats().aborts);

	ASSERT_EQ(UNWANTED, tm_run(NULL, 0, clear_and_abort, map_private(NR_STORES * sizeof(long))));
	ASSERT_EQ(NR_STORES, count_numbered());
}

static struct {
	struct cell step, counter, own[NR_THREADS];
} data = { .step.value = 1 };

static pthread_barrier_t all_inside;

static int meet(void *own)
{
	tm_store((long *)own, tm_load(&data.step.value));
	pthread_barrier_wait(&all_inside);
	return 0;
}

static int count(void *own)
{
	tm_store(&data.counter.value, tm_load(&data.counter.value) + tm_load((long *)own));
	return 0;
}

static void *member(void *own)
{
	CHECK(!tm_run(NULL, 0, meet, own) && !my_stats().aborts);
	CHECK(!tm_run(NULL, 0, count, own));
	return NULL;
}

TEST_F_TIMEOUT(scale, thousand_threads, 120)
{
	static pthread_t threads[NR_THREADS];
	pthread_attr_t attr;

	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, STACK_SIZE);
	pthread_barrier_init(&all_inside, NULL, NR_THREADS);
	for (int i = 0; i < NR_THREADS; i++)
		ASSERT_EQ(0, pthread_create(&threads[i], &attr, member, &data.own[i].value));
	for (int i = 0; i < NR_THREADS; i++)
		join(threads[i]);
	ASSERT_EQ(NR_THREADS, data.counter.value);
}

TEST_HARNESS_MAIN
