// SPDX-License-Identifier: MIT
/*
 * The memory that the module takes, as the growth of /proc/meminfo. No thread
 * ends before the last reading, so nothing is being freed during one.
 */
#include <err.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tm/tm.h>
#include <unistd.h>

#include "base.h"
#include "costs.h"
#include "usage.h"

#define IDLE_THREADS	1024
#define WORDS_PER_BLOCK	(TM_BLOCK_SIZE / sizeof(uint64_t))

/* One transaction that increments @count words, @stride words apart. */
struct sweep {
	uint64_t *words;
	size_t count;
	size_t stride;
	struct usage before, after;
};

/* The main thread and the threads that it measures go in step. */
static pthread_barrier_t idle_step, sweep_done;

static __attribute__((__noreturn__)) void park(void)
{
	for (;;)
		pause();
}

static void transact(int (*body)(void *), void *arg)
{
	if (tm_run(NULL, 0, body, arg))
		errx(EXIT_FAILURE, "cannot run a transaction: %s", tm_last_error());
}

static int increment(void *arg)
{
	uint64_t *word = arg;

	tm_store(word, tm_load(word) + 1);
	return 0;
}

static void *idle(void *counter)
{
	pthread_barrier_wait(&idle_step);	/* started */
	pthread_barrier_wait(&idle_step);	/* measured without a context */
	transact(increment, counter);
	pthread_barrier_wait(&idle_step);
	park();
}

static void report_domain(void)
{
	struct usage before = usage_read();
	uint64_t counter = 0;

	transact(increment, &counter);
	if (!strcmp(tm_backend(), "local"))
		errx(EXIT_FAILURE, "--costs needs /dev/tm, and the backend is local");
	printf("Memory on the %s backend\n", tm_backend());
	printf("%8.1f KiB for a domain with its first context\n",
	       usage_growth(before, usage_read()));
}

static void report_context(void)
{
	struct usage before, after;
	static uint64_t counter;

	pthread_barrier_init(&idle_step, NULL, IDLE_THREADS + 1);
	for (int i = 0; i < IDLE_THREADS; i++)
		start_thread(idle, &counter);
	pthread_barrier_wait(&idle_step);
	before = usage_read();
	pthread_barrier_wait(&idle_step);
	pthread_barrier_wait(&idle_step);
	after = usage_read();

	if (counter != IDLE_THREADS)
		errx(EXIT_FAILURE, "%d increments added up to %lu", IDLE_THREADS, counter);
	printf("%8.1f KiB for an idle context: %.1f of kernel memory and %.1f of log\n",
	       usage_growth(before, after) / IDLE_THREADS,
	       (after.kernel - before.kernel) / IDLE_THREADS,
	       (after.shmem - before.shmem) / IDLE_THREADS);
}

/* The last reading comes before the commit, which may give memory back. */
static int sweep_words(void *arg)
{
	struct sweep *sweep = arg;

	sweep->before = usage_read();
	for (size_t i = 0; i < sweep->count; i++)
		increment(&sweep->words[i * sweep->stride]);
	sweep->after = usage_read();
	return 0;
}

static void *sweep_once(void *sweep)
{
	transact(sweep_words, sweep);
	pthread_barrier_wait(&sweep_done);
	park();
}

/* On a new thread, whose log has no pages yet. */
static void report_log(size_t count, size_t stride, const char *layout)
{
	struct sweep sweep = {
		.words = alloc_resident_pages(count * stride * sizeof(uint64_t)),
		.count = count,
		.stride = stride,
	};

	start_thread(sweep_once, &sweep);
	pthread_barrier_wait(&sweep_done);

	for (size_t i = 0; i < count; i++)
		if (sweep.words[i * stride] != 1)
			errx(EXIT_FAILURE, "word %zu of %zu was not incremented once", i, count);
	printf("%8.1f bytes of log for each of %zu words stored, %s\n",
	       usage_growth(sweep.before, sweep.after) * 1024 / count, count, layout);
}

void costs_report(void)
{
	setlinebuf(stdout);
	report_domain();
	report_context();

	pthread_barrier_init(&sweep_done, NULL, 2);
	report_log(1000000, 1, "side by side");
	/* With more blocks than slots, some would share their entries in the log. */
	report_log(TM_NR_SLOTS / 2, WORDS_PER_BLOCK, "one to a block");
}
