/* SPDX-License-Identifier: MIT */
/*
 * A workload is a structure and its parameters. Each structure has two files
 * in workloads/: a header with its transactions, compiled for every system,
 * and a C file that builds and checks it with plain accesses.
 */
#ifndef BENCH_WORKLOAD_H
#define BENCH_WORKLOAD_H

#include "pool.h"

enum structure_id {
	STRUCTURE_BANK,
	STRUCTURE_COUNTER,
	STRUCTURE_BTREE,
	STRUCTURE_RBTREE,
	STRUCTURE_LIST,
	NR_STRUCTURES
};

/* What committed transactions did, by their own account. */
struct tally {
	uint64_t count;		/* net keys added, or increments */
	uint64_t checksum;	/* net change to the structure's checksum */
	uint64_t bad_reads;	/* read-only transactions with an impossible result */
};

struct workload {
	const char *name;
	const char *summary;
	const struct structure *structure;
	uint32_t size;		/* accounts, or keys at the start */
	uint32_t key_range;	/* a power of two, and a multiple of @size */
	uint32_t buckets;	/* a power of two */
	uint32_t reads;		/* read-only transactions in 1,000 */
};

/* One thread's view of a workload. */
struct worker {
	const struct workload *workload;
	void *data;		/* the shared structure */
	uint64_t random;
	uint32_t fixed_mask;	/* see workloads/set.h */
	struct tally tally;
	struct pool pool;
	void *spares[12];	/* nodes at hand for a transaction that needs several */
};

struct structure {
	enum structure_id id;
	/* Set w->data, and account for its contents in w->tally. */
	void (*create)(struct worker *w);
	/* Walk @data and add its contents to @found. Returns the broken rule, or NULL. */
	const char *(*check)(const struct workload *workload, const void *data,
			     struct tally *found);
};

extern const struct structure bank_structure, counter_structure, btree_structure,
			      rbtree_structure, list_structure;

extern const struct workload workloads[];
extern const unsigned int nr_workloads;

/* Compare @data with the sum of all tallies. Returns what is wrong, or NULL. */
const char *workload_check(const struct workload *workload, const void *data,
			   const struct tally *expected);

static inline bool worker_reads_next(struct worker *w)
{
	return random_below(&w->random, 1000) < w->workload->reads;
}

#endif
