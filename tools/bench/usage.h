/* SPDX-License-Identifier: MIT */
/* The machine's use of the kinds of memory that the module takes. */
#ifndef BENCH_USAGE_H
#define BENCH_USAGE_H

/* In KiB. */
struct usage {
	double kernel;	/* cannot be swapped */
	double shmem;	/* the logs: can be, but for the first page of each */
};

struct usage usage_read(void);
double usage_growth(struct usage before, struct usage after);

#endif
