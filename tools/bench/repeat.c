// SPDX-License-Identifier: MIT
/* A process for each trial, and a summary of the repeats. */
#include <err.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "options.h"
#include "repeat.h"

bool in_child(const char *what, double seconds)
{
	pid_t parent = getpid(), pid = fork();
	int status;

	if (!pid) {
		die_with(parent);
		alarm(ceil(seconds));
		return true;
	}
	if (pid < 0 || waitpid(pid, &status, 0) < 0)
		err(EXIT_FAILURE, "cannot run %s", what);
	if (WIFSIGNALED(status))
		errx(EXIT_FAILURE, "%s: %s", what,
		     WTERMSIG(status) == SIGALRM ? "hung" : strsignal(WTERMSIG(status)));
	if (WEXITSTATUS(status))
		errx(EXIT_FAILURE, "%s failed", what);
	return false;
}

static int compare(const void *a, const void *b)
{
	const double *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

struct spread spread_of(const double *values, unsigned int n)
{
	double sorted[MAX_REPEATS];

	memcpy(sorted, values, n * sizeof(*values));
	qsort(sorted, n, sizeof(*sorted), compare);
	return (struct spread){
		.median = (sorted[(n - 1) / 2] + sorted[n / 2]) / 2,
		.least = sorted[0],
		.most = sorted[n - 1],
	};
}

struct spread spread_of_ratios(const double *values, const double *bases, unsigned int n)
{
	double ratios[MAX_REPEATS];

	for (unsigned int i = 0; i < n; i++)
		ratios[i] = values[i] / bases[i];
	return spread_of(ratios, n);
}

static void print_significant(double value)
{
	int decimals = value > 0 ? fmax(2 - floor(log10(value)), 0) : 0;

	printf(" %8.*f", decimals, value);
}

void print_spread(struct spread spread)
{
	print_significant(spread.median);
	print_significant(spread.least);
	print_significant(spread.most);
}
