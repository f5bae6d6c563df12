// SPDX-License-Identifier: MIT
/* Shows how far the run is. */
#include <stdio.h>
#include <unistd.h>

#include "progress.h"
#include "system.h"

void progress_clear(const struct progress *progress)
{
	if (!progress->quiet && isatty(STDERR_FILENO))
		fputs("\r\033[K", stderr);
}

void progress_show(struct progress *progress, const struct job *job)
{
	unsigned int done = progress->started++, total = progress->total;
	long left;

	if (!done)
		progress->start = time(NULL);
	if (progress->quiet)
		return;

	left = done ? (time(NULL) - progress->start) * (total - done) / done : 0;
	left = left ?: (total - done) * job->duration;
	progress_clear(progress);
	if (isatty(STDERR_FILENO))
		fprintf(stderr, "run %u of %u, about %ld s left: %s on %s, %u threads",
			done + 1, total, left, workloads[job->workload].name,
			systems[job->system].name, job->threads);
	else if (!done || done * 10 / total != (done - 1) * 10 / total)
		fprintf(stderr, "run %u of %u, about %ld s left\n", done + 1, total, left);
}
