/* SPDX-License-Identifier: MIT */
/*
 * The cache as it lies in its region. Processes map that at different
 * addresses, so a link is an offset, and 0 is none. Every field is read and
 * written through tm, even in a new entry: its memory may have been freed by
 * the same transaction, and a rollback must bring back what it held.
 */
#ifndef CACHE_LAYOUT_H
#define CACHE_LAYOUT_H

#include "cache.h"

/* Changes with the layout. */
#define CACHE_MAGIC	0x3165686361636d74ULL	/* "tmcache1" */
#define CACHE_HASH_SEED	0xcbf29ce484222325ULL

struct cache_root {
	uint64_t magic;
	uint64_t size;		/* of the region */
	uint64_t nr_buckets;
	uint64_t buckets;	/* an array of links, each to a chain of entries */
	uint64_t newest;	/* the ends of the list by last use */
	uint64_t oldest;
	struct cache_stats stats;
};

struct cache_entry {
	uint64_t next;		/* in its bucket */
	uint64_t newer;
	uint64_t older;
	uint64_t hash;		/* of the key */
	uint64_t checksum;	/* of the value */
	uint64_t key_size;
	uint64_t value_size;
	char data[];		/* the key, then the value */
};

/* FNV-1a of private bytes, going on from @hash. */
static inline uint64_t cache_hash(uint64_t hash, const void *data, size_t size)
{
	for (const unsigned char *byte = data; size--; byte++)
		hash = (hash ^ *byte) * 0x100000001b3ULL;
	return hash;
}

static inline uint64_t *cache_bucket(const struct cache *cache, uint64_t hash)
{
	return &cache->buckets[hash % cache->nr_buckets];
}

/* No sound list is longer, so a walk that is has met a loop. */
static inline uint64_t cache_max_entries(const struct cache *cache)
{
	return cache->size / sizeof(struct cache_entry);
}

/* The entry that @link leads to, or NULL. Aborts the transaction if there can be none. */
static inline struct cache_entry *cache_follow(const struct cache *cache, const uint64_t *link)
{
	uint64_t offset = tm_load(link);

	if (offset > cache->size - sizeof(struct cache_entry) || offset % sizeof(uint64_t))
		tm_abort(CACHE_DAMAGED);
	return tm_region_pointer(cache->region, offset);
}

#endif
