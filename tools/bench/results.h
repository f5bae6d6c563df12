/* SPDX-License-Identifier: MIT */
/* The results of all runs, and the reports made from them. */
#ifndef BENCH_RESULTS_H
#define BENCH_RESULTS_H

#include <stdio.h>

#include "job.h"
#include "options.h"

/* The runs of one workload on one system at one thread count. */
struct cell {
	enum outcome outcome;
	unsigned int runs;		/* that passed */
	double rates[MAX_REPEATS];	/* in ascending order */
	uint64_t commits;
	uint64_t aborts;
	struct hits hits;
	double ns_per_tick;
	struct histogram latency;
};

/* Below, @t, @w and @s index the threads, workloads and systems chosen in @options. */
struct results {
	const struct options *options;
	bool emulated;
	unsigned int cpus;
	char *variants[MAX_CHOICES];	/* tx_describe(), by @s */
	struct cell *cells;
};

void results_init(struct results *results, const struct options *options);
struct cell *results_cell(const struct results *results, unsigned int t, unsigned int w,
			  unsigned int s);

static inline const struct workload *results_workload(const struct results *results, unsigned int w)
{
	return &workloads[results->options->workloads.item[w]];
}

static inline const struct system *results_system(const struct results *results, unsigned int s)
{
	return &systems[results->options->systems.item[s]];
}

const char *outcome_name(enum outcome outcome);
void cell_add(struct cell *cell, const struct job *job);

/* Each returns NAN if the cell has not run or has failed. */
double cell_median(const struct cell *cell);	/* Mtx/s, as are the next two */
double cell_min(const struct cell *cell);
double cell_max(const struct cell *cell);
double cell_aborts(const struct cell *cell);	/* percent of attempts */
double cell_p999(const struct cell *cell);	/* microseconds */
/* Percent of conflicts, and NAN too if none were counted. */
double cell_false_hits(const struct cell *cell);
double cell_false_summary_hits(const struct cell *cell);

void table_write(const struct results *results, FILE *out);
void csv_write(const struct results *results, FILE *out);

/* Open the script in @dir, which is created if need be. Exits on failure. */
FILE *charts_open(const char *dir);
void charts_write(const struct results *results, FILE *script);
/* Run gnuplot on the flushed script. Returns false if it is installed and fails. */
bool charts_draw(const char *dir);

#endif
