// SPDX-License-Identifier: MIT
/* Compares the machine's CPU time with the benchmark's own. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/times.h>
#include <unistd.h>

#include "noise.h"

/* The kernel counts in ticks, which say little about a shorter run. */
#define MIN_CPU_SECONDS	4
#define MAX_SHARE	0.05

/* The fields of the first line of /proc/stat. */
enum { STAT_IDLE = 3, STAT_IOWAIT, STAT_STEAL = 7 };

struct noise noise_read(void)
{
	double hz = sysconf(_SC_CLK_TCK);
	FILE *stat = fopen("/proc/stat", "re");
	char line[256] = "", *field = line + sizeof("cpu");
	struct noise noise = {};
	struct tms own;

	if (!stat)
		return noise;
	if (fgets(line, sizeof(line), stat)) {
		for (unsigned int i = 0; i <= STAT_STEAL; i++) {
			double seconds = strtod(field, &field) / hz;

			noise.total += seconds;
			if (i != STAT_IDLE && i != STAT_IOWAIT)
				noise.others += seconds;
		}
	}
	fclose(stat);

	times(&own);
	noise.others -= (own.tms_utime + own.tms_stime + own.tms_cutime + own.tms_cstime) / hz;
	return noise;
}

void noise_report(struct noise start)
{
	struct noise now = noise_read();
	double total = now.total - start.total, others = now.others - start.others;

	if (total >= MIN_CPU_SECONDS && others > total * MAX_SHARE)
		warnx("other work took %.0f%% of the CPUs; the figures may mislead",
		      100 * others / total);
}
