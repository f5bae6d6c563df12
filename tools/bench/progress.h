/* SPDX-License-Identifier: MIT */
/* Progress on standard error: one changing line on a terminal, a line per tenth elsewhere. */
#ifndef BENCH_PROGRESS_H
#define BENCH_PROGRESS_H

#include <time.h>

#include "job.h"

struct progress {
	bool quiet;
	unsigned int total;
	unsigned int started;
	time_t start;
};

/* Announce that @job is next. */
void progress_show(struct progress *progress, const struct job *job);
/* Make room for other output. */
void progress_clear(const struct progress *progress);

#endif
