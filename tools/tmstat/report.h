/* SPDX-License-Identifier: MIT */
/* A report: the sums and the waits of a sample, into which it points. */
#ifndef TMSTAT_REPORT_H
#define TMSTAT_REPORT_H

#include "sample.h"

/* One process in one domain, or all the processes of a region. */
struct row {
	const struct open_file *file;	/* the first of those that it sums */
	size_t nr_processes;
	size_t nr_contexts;
	size_t nr_active;		/* inside a transaction */
	uint64_t counts[NR_COUNTERS];
};

struct thread {
	const struct open_file *file;
	const struct context *ctx;
};

struct wait {
	struct thread waiter;
	struct thread owner;		/* NULLs if the user may not see it */
};

struct report {
	double interval;		/* seconds that the counts cover; 0 for totals */
	struct row *processes, *regions;
	size_t nr_processes, nr_regions;
	struct wait *waits;
	size_t nr_waits;
};

/* The counts are those since @before.  A @pid other than 0 selects that process. */
struct report make_report(const struct sample *now, const struct sample *before, pid_t pid);
void free_report(struct report *report);

void print_table(const struct report *report);
void print_json(const struct report *report);

#endif /* TMSTAT_REPORT_H */
