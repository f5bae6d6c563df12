// SPDX-License-Identifier: MIT
/*
 * cache_check(): the table, the list, the counters and the allocator must tell
 * the same story. It is one transaction, so it is sound while others work.
 */
#include "layout.h"

struct audit {
	const struct cache *cache;
	struct cache_stats *stats;
	const char *problem;
};

static void require(struct audit *audit, int holds, const char *problem)
{
	if (holds)
		return;
	audit->problem = problem;
	tm_abort(CACHE_DAMAGED);
}

static uint64_t hash_shared(const char *data, uint64_t size)
{
	uint64_t hash = CACHE_HASH_SEED;
	char piece[1024];

	for (size_t n; size; data += n, size -= n) {
		n = size < sizeof(piece) ? size : sizeof(piece);
		tm_read(piece, data, n);
		hash = cache_hash(hash, piece, n);
	}
	return hash;
}

/* Returns the size of its key and value. */
static uint64_t check_entry(struct audit *audit, const struct cache_entry *entry)
{
	const struct cache *cache = audit->cache;
	uint64_t room = cache->size - tm_region_offset(cache->region, entry) - sizeof(*entry);
	uint64_t key_size = tm_load(&entry->key_size), value_size = tm_load(&entry->value_size);

	require(audit, key_size && key_size <= CACHE_MAX_KEY && key_size <= room &&
		value_size <= room - key_size, "an entry has an impossible size");
	require(audit, hash_shared(entry->data, key_size) == tm_load(&entry->hash),
		"a key does not match its hash");
	require(audit, hash_shared(entry->data + key_size, value_size) == tm_load(&entry->checksum),
		"a value does not match its checksum");
	return key_size + value_size;
}

static void check_table(struct audit *audit)
{
	const struct cache *cache = audit->cache;
	const struct cache_entry *entry;
	uint64_t entries = 0, bytes = 0;

	for (uint64_t i = 0; i < cache->nr_buckets; i++) {
		const uint64_t *bucket = &cache->buckets[i];

		for (const uint64_t *link = bucket; (entry = cache_follow(cache, link));
		     link = &entry->next) {
			require(audit, ++entries <= cache_max_entries(cache), "a chain has a loop");
			require(audit, cache_bucket(cache, tm_load(&entry->hash)) == bucket,
				"an entry is in the wrong bucket");
			bytes += check_entry(audit, entry);
		}
	}
	require(audit, entries == audit->stats->entries && bytes == audit->stats->bytes,
		"the table disagrees with the counters");
}

/* A loop would give some entry a second neighbour, so the walk ends. */
static void check_list(struct audit *audit)
{
	const struct cache *cache = audit->cache;
	const struct cache_entry *entry = cache_follow(cache, &cache->root->newest), *newer = NULL;
	uint64_t entries = 0;

	for (; entry; newer = entry, entry = cache_follow(cache, &entry->older), entries++)
		require(audit, cache_follow(cache, &entry->newer) == newer,
			"the list by last use is broken");
	require(audit, cache_follow(cache, &cache->root->oldest) == newer &&
		entries == audit->stats->entries, "the list by last use misses entries");
}

static int check_body(void *arg)
{
	struct audit *audit = arg;
	struct tm_region_usage usage;
	int error;

	tm_read(audit->stats, &audit->cache->root->stats, sizeof(*audit->stats));
	check_table(audit);
	check_list(audit);
	error = tm_region_check(audit->cache->region, &usage, sizeof(usage));
	if (error)
		return error;
	/* The one other object is the array of buckets. */
	require(audit, usage.objects == audit->stats->entries + 1,
		"an object has leaked, or was freed while in use");
	return 0;
}

int cache_check(const struct cache *cache, struct cache_stats *stats, const char **problem)
{
	/* Only cache_follow() aborts without naming a problem. */
	struct audit audit = { cache, stats, "a link leads to no entry" };
	int error = tm_run(cache->region, 0, check_body, &audit);

	*problem = error == CACHE_DAMAGED ? audit.problem : cache_strerror(error);
	return error;
}
