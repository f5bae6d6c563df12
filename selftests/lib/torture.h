/* SPDX-License-Identifier: MIT */
/* Workers that run random transactions, and record them for opacity.h. */
#ifndef SELFTESTS_TORTURE_H
#define SELFTESTS_TORTURE_H

#include "opacity.h"
#include "test.h"

#define TORTURE_WORKERS	24
/* No transaction begins after the first number of runs; the rest is for restarts. */
#define TORTURE_FULL	100000
#define TORTURE_RUNS	(2 * TORTURE_FULL)
/* Two cells to a block, so that an undo must spare its neighbour. */
#define TORTURE_STRIDE	(TM_BLOCK_SIZE / 2 / sizeof(uint32_t))
#define TORTURE_BYTES	(HISTORY_CELLS * TORTURE_STRIDE * sizeof(uint32_t))
/* Longer than the module's default grace. */
#define TORTURE_NAP	(2 * MSEC)

struct torturer {
	struct torture *torture;
	uint64_t random;
	int fd;			/* of /dev/tm, to do without libtm; or -1 */
	bool doomed;		/* the thread is to end in its next transaction */
	pthread_t thread;
	pid_t pid;

	unsigned int flags;	/* of the transaction */
	struct run *run;
	uint32_t child_at;	/* where the child's steps begin, or 0 outside it */
} __attribute__((aligned(64)));

/* Sums over the workers that were not killed. */
struct torture_counts {
	uint64_t stalls;
	uint64_t migrations;
	uint64_t revoked;
	uint64_t cycles;
	uint64_t summary_hits;
};

/* One round, in memory that the workers share. */
struct torture {
	struct torturer workers[TORTURE_WORKERS];
	struct tm_region *region;	/* or NULL */
	uint32_t *cells;
	uint32_t nr_cells;
	bool noisy;			/* workers yield, sleep and migrate */
	bool over;
	/* If set, these replace tm_load() and tm_load_for_store(). */
	uint32_t (*load)(uint32_t *cell);
	uint32_t (*load_for_store)(uint32_t *cell);
	struct torture_counts counts;
	uint32_t nr_runs;
	struct run runs[TORTURE_RUNS];
};

/* A number below @limit. */
uint32_t torture_random(uint64_t *state, uint32_t limit);
/* Run transactions until the round is over. */
void torture_work(struct torturer *worker);
/* Record a last run, which loads every cell. */
void torture_audit(struct torture *torture);

#endif /* SELFTESTS_TORTURE_H */
