/* SPDX-License-Identifier: MIT */
/*
 * One measurement. It runs in a newly executed copy of this program, so that
 * it has its own environment and libraries and may crash or hang alone.
 */
#ifndef BENCH_JOB_H
#define BENCH_JOB_H

#include "histogram.h"

/* The child is started as "tmbench JOB_ARGUMENT", with its struct job as standard input. */
#define JOB_ARGUMENT "--job"

/* The time before the measurement, as a share of its duration. */
#define WARM_UP 0.2

enum outcome {
	OUTCOME_OK,
	OUTCOME_WRONG,		/* the check failed */
	OUTCOME_CRASHED,
	OUTCOME_HUNG,
	OUTCOME_ERROR,		/* the system could not start, or gave up */
};

struct job {
	/* Written by the parent. */
	unsigned int system;	/* index into systems[] */
	unsigned int workload;	/* index into workloads[] */
	unsigned int threads;
	unsigned int sample;	/* time one transaction in this many; 0 for none */
	uint64_t seed;
	double duration;	/* seconds; 0 only tries to start the system */

	/* Written by the child, or by the parent if the child did not finish. */
	bool finished;
	enum outcome outcome;
	char message[256];	/* what went wrong, or else tx_describe() */
	double rate;		/* commits per second */
	uint64_t commits;
	uint64_t aborts;
	struct hits hits;
	double ns_per_tick;
	struct histogram latency;	/* in ticks */
};

/* In the parent: run @job, for at most @timeout seconds beyond its warm-up and duration. */
void job_spawn(struct job *job, double timeout, const char *itm_dir);

/* In the child: the whole of main(). */
int job_main(void);

#endif
