// SPDX-License-Identifier: MIT
/* Runs the chosen parts of --scaling, and has what they share. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <tm/tm.h>
#include <unistd.h>

#include "../arch.h"
#include "../job.h"
#include "../noise.h"
#include "../repeat.h"
#include "scaling.h"

/* Batches grow until they take this share of a run, so that the clock is seldom read. */
#define BATCH_SHARE	(1.0 / 32)

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

static double run_steps(void (*step)(void *), void *arg, double duration)
{
	double start = now(), elapsed;
	uint64_t calls = 0, batch = 1;

	do {
		for (uint64_t i = 0; i < batch; i++)
			step(arg);
		calls += batch;
		elapsed = now() - start;
		if (elapsed < duration * BATCH_SHARE)
			batch *= 2;
	} while (elapsed < duration);
	return elapsed * 1e9 / calls;
}

double time_steps(void (*step)(void *), void *arg, double duration)
{
	run_steps(step, arg, duration * WARM_UP);
	return run_steps(step, arg, duration);
}

double trial_limit(const struct options *options)
{
	return options->duration * (1 + WARM_UP) + options->timeout;
}

/* After the last repeat, clears the line. */
void show_repeat(const struct options *options, const char *part, unsigned int repeat)
{
	if (options->quiet || !isatty(STDERR_FILENO))
		return;
	fputs("\r\033[K", stderr);
	if (repeat < options->repeats)
		fprintf(stderr, "%s: repeat %u of %u", part, repeat + 1, options->repeats);
}

void print_heading(const char *unit)
{
	printf("%24s%9s%9s%9s%9s%9s\n", unit, "least", "most", "ratio", "least", "most");
}

void print_comparison(const char *name, const double *values, const double *bases, unsigned int n)
{
	printf("%-15s", name);
	print_spread(spread_of(values, n));
	if (values != bases)
		print_spread(spread_of_ratios(values, bases, n));
	putchar('\n');
}

void transact(unsigned int flags, int (*body)(void *), void *arg)
{
	if (tm_run(NULL, flags, body, arg))
		errx(EXIT_FAILURE, "cannot run a transaction: %s", tm_last_error());
}

static int load_word(void *word)
{
	return tm_load((int *)word);
}

void attach(void)
{
	static int zero;

	transact(0, load_word, &zero);
}

/* Before a fork, too. */
static void flush(void)
{
	if (fflush(stdout))
		err(EXIT_FAILURE, "cannot write the report");
}

void scaling_report(const struct options *options)
{
	static void (* const parts[NR_PARTS])(const struct options *options) = {
		[PART_ACCESSES] = accesses_report,
		[PART_WRITER] = writer_report,
		[PART_SWITCHES] = switches_report,
	};
	struct noise noise = noise_read();

	/* This process stays clear of tm, so that each trial starts without a domain. */
	if (in_child("the first transaction", options->timeout)) {
		attach();
		printf("Scaling on the %s backend%s: medians of %u x %g s\n", tm_backend(),
		       cpu_is_emulated() ? " (emulated)" : "", options->repeats, options->duration);
		flush();
		_exit(EXIT_SUCCESS);
	}
	for (unsigned int i = 0; i < options->scaling.count; i++) {
		parts[options->scaling.item[i]](options);
		flush();
	}
	noise_report(noise);
}
