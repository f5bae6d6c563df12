/* SPDX-License-Identifier: MIT */
/* The command line. */
#ifndef BENCH_OPTIONS_H
#define BENCH_OPTIONS_H

#include "system.h"

#define EXIT_USAGE	2
#define MAX_CHOICES	MAX_SYSTEMS
#define MAX_REPEATS	99
#define MAX_ACCESSES	1000000

/* Distinct numbers, in the order given. */
struct choice {
	unsigned int count;
	unsigned int item[MAX_CHOICES];
};

enum scaling_part { PART_ACCESSES, PART_WRITER, PART_SWITCHES, NR_PARTS };

struct options {
	struct choice workloads;	/* indices into workloads[] */
	struct choice systems;		/* indices into systems[]; the first is the subject */
	struct choice threads;
	struct choice scaling;		/* enum scaling_part; empty without --scaling */
	unsigned int max_accesses;	/* in a transaction of --scaling */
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
