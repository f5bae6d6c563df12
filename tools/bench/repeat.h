/* SPDX-License-Identifier: MIT */
/* What --regions and --scaling share: a process for each trial, and a summary of the repeats. */
#ifndef BENCH_REPEAT_H
#define BENCH_REPEAT_H

#include <stdbool.h>

struct spread {
	double median, least, most;
};

/* True in a new process with @seconds to live; false in the caller, once that has succeeded. */
bool in_child(const char *what, double seconds);

/* @n is from 1 to MAX_REPEATS. */
struct spread spread_of(const double *values, unsigned int n);
struct spread spread_of_ratios(const double *values, const double *bases, unsigned int n);

/* Three columns of nine, with at least three significant digits however slow the machine. */
void print_spread(struct spread spread);

#endif
