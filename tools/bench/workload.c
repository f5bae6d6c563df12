// SPDX-License-Identifier: MIT
/* The workloads, and the part of the check that they share. */
#include "workload.h"

const struct workload workloads[] = {
	{ "bank", "transfers between 1,024 accounts",
	  &bank_structure, .size = 1024 },
	{ "rbtree-50", "red-black tree of 256 keys, 50% look-ups",
	  &rbtree_structure, .size = 256, .key_range = 512, .reads = 500 },
	{ "rbtree-98", "red-black tree of 256 keys, 98% look-ups",
	  &rbtree_structure, .size = 256, .key_range = 512, .reads = 980 },
	{ "rbtree-64k", "red-black tree of 65,536 keys, 80% look-ups",
	  &rbtree_structure, .size = 65536, .key_range = 131072, .reads = 800 },
};

const unsigned int nr_workloads = ARRAY_SIZE(workloads);

const char *workload_check(const struct workload *workload, const void *data,
			   const struct tally *expected)
{
	struct tally found = {};
	const char *broken = workload->structure->check(workload, data, &found);

	if (broken)
		return broken;
	if (found.count != expected->count)
		return "the count differs from what was committed";
	if (found.checksum != expected->checksum)
		return "the contents differ from what was committed";
	if (expected->bad_reads)
		return "a read-only transaction saw an impossible state";
	return NULL;
}
