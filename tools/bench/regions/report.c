// SPDX-License-Identifier: MIT
/* Runs the trials in turn, each in a new process, and prints their medians. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "../arch.h"
#include "../noise.h"
#include "../repeat.h"
#include "opening.h"
#include "report.h"
#include "trial.h"

/* Ample to allocate a file's pages under emulation. */
#define SECONDS_PER_MIB 0.05

/* For one number of workers. Shared with the trials' processes. */
struct figures {
	double of[NR_FAULTS][NR_KEEPERS][MAX_REPEATS];
};

static const char * const keeper_names[] = {
	[KEEPER_PRIVATE] = "private", [KEEPER_REGION] = "region", [KEEPER_MUTEX] = "mutex",
};

static const char * const fault_names[] = {
	[FAULT_NONE] = "rate", [FAULT_KILL] = "kill", [FAULT_STOP] = "stop",
};

/* A fault would hit all the threads of the private domain. */
static bool applies(enum fault fault, enum keeper keeper)
{
	return fault == FAULT_NONE || keeper != KEEPER_PRIVATE;
}

static void run_trial(const struct trial *trial, double timeout, double *figure)
{
	char what[64];

	snprintf(what, sizeof(what), "the %s trial of %s with %u workers",
		 fault_names[trial->fault], keeper_names[trial->keeper], trial->workers);
	if (in_child(what, trial->duration * 1.2 + STOP_MS / 1e3 + timeout)) {
		*figure = trial_run(trial);
		_exit(EXIT_SUCCESS);
	}
}

/* Back to back, so that they meet the same noise, in an order that rotates. */
static void run_repeat(const struct options *options, unsigned int repeat, unsigned int workers,
		       struct figures *figures)
{
	struct trial trial = { .workers = workers, .seed = repeat, .duration = options->duration };

	for (trial.fault = FAULT_NONE; trial.fault < NR_FAULTS; trial.fault++) {
		for (unsigned int i = 0; i < NR_KEEPERS; i++) {
			trial.keeper = (i + repeat) % NR_KEEPERS;
			if (applies(trial.fault, trial.keeper))
				run_trial(&trial, options->timeout,
					  &figures->of[trial.fault][trial.keeper][repeat]);
		}
	}
}

static void print_row(const char *figure, const char *name, struct spread spread)
{
	printf("%-5s%-9s", figure, name);
	print_spread(spread);
	putchar('\n');
}

static void print_table(const struct figures *figures, unsigned int workers, unsigned int n)
{
	printf("\n%u workers%s\n%23s%9s%9s\n", workers, cpu_is_emulated() ? " (emulated)" : "",
	       "median", "least", "most");
	for (enum fault fault = FAULT_NONE; fault < NR_FAULTS; fault++) {
		for (enum keeper keeper = KEEPER_PRIVATE; keeper < NR_KEEPERS; keeper++)
			if (applies(fault, keeper))
				print_row(fault_names[fault], keeper_names[keeper],
					  spread_of(figures->of[fault][keeper], n));
		if (fault == FAULT_NONE)
			print_row("rate", "ratio",
				  spread_of_ratios(figures->of[fault][KEEPER_REGION],
						   figures->of[fault][KEEPER_PRIVATE], n));
	}
}

void regions_report(const struct options *options)
{
	const struct choice *workers = &options->threads;
	struct figures *figures = alloc_shared_pages(workers->count * sizeof(*figures));
	struct noise noise;

	if (in_child("the measurement of memory",
		     options->timeout + options->large_mib * SECONDS_PER_MIB)) {
		opening_report(options->large_mib);
		if (fflush(stdout))
			err(EXIT_FAILURE, "cannot write the report");
		_exit(EXIT_SUCCESS);
	}

	noise = noise_read();
	for (unsigned int repeat = 0; repeat < options->repeats; repeat++)
		for (unsigned int i = 0; i < workers->count; i++)
			run_repeat(options, repeat, workers->item[i], &figures[i]);

	printf("\nrate: Mtx/s; the ratio is the region's over the private domain's\n");
	printf("kill, stop: the survivors' longest wait in ms; a stop lasts %d ms\n", STOP_MS);
	for (unsigned int i = 0; i < workers->count; i++)
		print_table(&figures[i], workers->item[i], options->repeats);
	noise_report(noise);
}
