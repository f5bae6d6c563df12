/* SPDX-License-Identifier: MIT */
/* tmbench --scaling: whether tm's cost grows with the work and no faster. */
#ifndef BENCH_SCALING_H
#define BENCH_SCALING_H

#include "../options.h"

/* Measure and print. Exits on failure, as does everything below. */
void scaling_report(const struct options *options);

/* Its parts. */
void accesses_report(const struct options *options);
void writer_report(const struct options *options);
void switches_report(const struct options *options);

/* Call @step for a warm-up and then for @duration, at least once each. Returns ns per call. */
double time_steps(void (*step)(void *), void *arg, double duration);

/* How long a trial's process may live. */
double trial_limit(const struct options *options);

void show_repeat(const struct options *options, const char *part, unsigned int repeat);

/* Columns for the spread of @values, and of their ratios to @bases within each repeat. */
void print_heading(const char *unit);
void print_comparison(const char *name, const double *values, const double *bases, unsigned int n);

void transact(unsigned int flags, int (*body)(void *), void *arg);
/* Attach the calling thread with a transaction that loads one word. */
void attach(void);

#endif
