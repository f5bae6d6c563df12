/* SPDX-License-Identifier: MIT */
/*
 * A key-value cache in a region, for any number of threads and processes. Keys
 * and values are any bytes. Each call is one transaction, so one that fails,
 * or whose process dies, changes nothing.
 */
#ifndef CACHE_H
#define CACHE_H

#include <stddef.h>
#include <stdint.h>
#include <tm/tm.h>

#define CACHE_MAX_KEY	250

/* Calls return 0, one of these, or a negative errno from libtm. */
enum cache_error {
	CACHE_MISS = 1,
	CACHE_SHORT_BUFFER,
	CACHE_BAD_KEY,
	CACHE_TOO_LARGE,
	CACHE_FOREIGN,
	CACHE_DAMAGED,
};

/* One process's handle. It stays valid in a forked child. */
struct cache {
	struct tm_region *region;
	struct cache_root *root;
	/* Copies of what never changes in the root. */
	uint64_t size;
	uint64_t nr_buckets;
	uint64_t *buckets;
};

struct cache_stats {
	uint64_t entries;
	uint64_t bytes;		/* of their keys and values */
	uint64_t hits;
	uint64_t misses;
	uint64_t evictions;
};

/* Find the cache in @region, or make one if it is empty. The caller closes @region. */
int cache_attach(struct cache *cache, struct tm_region *region);

/* @size is the room at @value, and then the value's size, with CACHE_SHORT_BUFFER too. */
int cache_get(const struct cache *cache, const void *key, size_t key_size, void *value,
	      size_t *size);
/* Evicts the least recently used entries until the new one fits. */
int cache_set(const struct cache *cache, const void *key, size_t key_size, const void *value,
	      size_t size);
int cache_del(const struct cache *cache, const void *key, size_t key_size);
int cache_stats(const struct cache *cache, struct cache_stats *stats);

/* Verify every link, entry and byte. With CACHE_DAMAGED, @problem says what is wrong. */
int cache_check(const struct cache *cache, struct cache_stats *stats, const char **problem);

/* In words, for the calling thread's latest error. */
const char *cache_strerror(int error);

#endif
