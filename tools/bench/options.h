/* SPDX-License-Identifier: MIT */
/* The command line. */
#ifndef BENCH_OPTIONS_H
#define BENCH_OPTIONS_H

#include "system.h"

#define EXIT_USAGE	2
#define MAX_CHOICES	MAX_SYSTEMS
#define MAX_REPEATS	99

/* Distinct numbers, in the order given. */
struct choice {
	unsigned int count;
	unsigned int item[MAX_CHOICES];
};

struct options {
	struct choice workloads;	/* indices into workloads[] */
	struct choice systems;		/* indices into systems[]; the first is the subject */
	struct choice threads;
	unsigned int repeats;
	unsigned int sample;
	unsigned int large_mib;		/* of the large region */
	double duration;
	double timeout;
	const char *csv;
	const char *charts;
	const char *itm_dir;
	bool quiet;
	bool costs;
	bool regions;
};

/* Exits on bad input, and after --help, --list or --version. */
void options_parse(struct options *options, int argc, char **argv);

#endif
