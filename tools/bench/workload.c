// SPDX-License-Identifier: MIT
/* The workloads, and the part of the check that they share. */
#include "workload.h"

const struct workload workloads[] = {
	{ "bank", "transfers between 1,024 accounts",
	  &bank_structure, .size = 1024 },
	{ "counter", "increments of one shared counter",
	  &counter_structure, .size = 1 },
	{ "btree-0", "9-ary B-tree, five levels at the start, look-ups only",
	  &btree_structure, .size = 4096, .key_range = 1 << 20, .reads = 1000 },
	{ "btree-10", "9-ary B-tree, five levels at the start, 10% inserts",
	  &btree_structure, .size = 4096, .key_range = 1 << 20, .reads = 900 },
	{ "btree-20", "9-ary B-tree, five levels at the start, 20% inserts",
	  &btree_structure, .size = 4096, .key_range = 1 << 20, .reads = 800 },
	{ "rbtree-50", "red-black tree of 256 keys, 50% look-ups",
	  &rbtree_structure, .size = 256, .key_range = 512, .reads = 500 },
	{ "rbtree-98", "red-black tree of 256 keys, 98% look-ups",
	  &rbtree_structure, .size = 256, .key_range = 512, .reads = 980 },
	{ "rbtree-64k", "red-black tree of 65,536 keys, 80% look-ups",
	  &rbtree_structure, .size = 65536, .key_range = 131072, .reads = 800 },
	{ "hash", "hash table of 8,192 keys in 4,096 buckets, 80% look-ups",
	  &list_structure, .size = 8192, .key_range = 16384, .buckets = 4096, .reads = 800 },
	{ "list", "sorted list of 256 keys, 80% look-ups",
	  &list_structure, .size = 256, .key_range = 512, .buckets = 1, .reads = 800 },
	{ "audit", "the bank, where one transaction in 250 adds up every account",
	  &bank_structure, .size = 1024, .reads = 4 },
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
