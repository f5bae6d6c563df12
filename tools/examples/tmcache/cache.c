// SPDX-License-Identifier: MIT
/*
 * A hash table with chains, and a list by last use. It is written as for one
 * thread: there is no lock, no order of stores to keep, and no recovery code.
 *
 * A body that tm_run() calls may start again at any access. So it sets each of
 * its results afresh, and all else is done before or after it.
 */
#include <errno.h>
#include <stdbool.h>
#include <string.h>

#include "layout.h"

#define BYTES_PER_BUCKET	512
#define MAX_BUCKETS		(1U << 20)

struct request {
	const struct cache *cache;
	const void *key;
	size_t key_size;
	uint64_t hash;

	const void *value;	/* for set */
	uint64_t checksum;
	void *buffer;		/* for get */
	size_t room;
	size_t value_size;
};

static void add(uint64_t *counter, int64_t delta)
{
	tm_store(counter, tm_load_for_store(counter) + delta);
}

static void set_link(const struct cache *cache, uint64_t *link, const struct cache_entry *entry)
{
	tm_store(link, tm_region_offset(cache->region, entry));
}

static void lru_remove(const struct cache *cache, const struct cache_entry *entry)
{
	struct cache_entry *newer = cache_follow(cache, &entry->newer);
	struct cache_entry *older = cache_follow(cache, &entry->older);

	set_link(cache, newer ? &newer->older : &cache->root->newest, older);
	set_link(cache, older ? &older->newer : &cache->root->oldest, newer);
}

static void lru_push(const struct cache *cache, struct cache_entry *entry)
{
	struct cache_entry *older = cache_follow(cache, &cache->root->newest);

	set_link(cache, &entry->newer, NULL);
	set_link(cache, &entry->older, older);
	set_link(cache, older ? &older->newer : &cache->root->oldest, entry);
	set_link(cache, &cache->root->newest, entry);
}

static bool has_key(const struct cache_entry *entry, const struct request *req)
{
	char key[CACHE_MAX_KEY];

	if (tm_load(&entry->hash) != req->hash || tm_load(&entry->key_size) != req->key_size)
		return false;
	tm_read(key, entry->data, req->key_size);
	return !memcmp(key, req->key, req->key_size);
}

static struct cache_entry *find(const struct request *req)
{
	const struct cache *cache = req->cache;
	struct cache_entry *entry = cache_follow(cache, cache_bucket(cache, req->hash));

	for (uint64_t steps = 0; entry && !has_key(entry, req); steps++) {
		if (steps == cache_max_entries(cache))
			tm_abort(CACHE_DAMAGED);
		entry = cache_follow(cache, &entry->next);
	}
	return entry;
}

static void insert(const struct request *req, struct cache_entry *entry)
{
	const struct cache *cache = req->cache;
	uint64_t *bucket = cache_bucket(cache, req->hash);

	tm_store(&entry->hash, req->hash);
	tm_store(&entry->checksum, req->checksum);
	tm_store(&entry->key_size, req->key_size);
	tm_store(&entry->value_size, req->value_size);
	tm_write(entry->data, req->key, req->key_size);
	tm_write(entry->data + req->key_size, req->value, req->value_size);

	tm_store(&entry->next, tm_load_for_store(bucket));
	set_link(cache, bucket, entry);
	lru_push(cache, entry);
	add(&cache->root->stats.entries, 1);
	add(&cache->root->stats.bytes, req->key_size + req->value_size);
}

static void discard(const struct cache *cache, struct cache_entry *entry)
{
	uint64_t *link = cache_bucket(cache, tm_load(&entry->hash));
	struct cache_entry *before;

	for (uint64_t steps = 0; (before = cache_follow(cache, link)) != entry; steps++) {
		if (!before || steps == cache_max_entries(cache))
			tm_abort(CACHE_DAMAGED);
		link = &before->next;
	}
	tm_store(link, tm_load(&entry->next));
	lru_remove(cache, entry);
	add(&cache->root->stats.entries, -1);
	add(&cache->root->stats.bytes, -(tm_load(&entry->key_size) + tm_load(&entry->value_size)));
	tm_region_free(cache->region, entry);
}

/* A miss commits too, to be counted; it leaves SIZE_MAX as the size. */
static int get_body(void *arg)
{
	struct request *req = arg;
	const struct cache *cache = req->cache;
	struct cache_entry *entry = find(req);

	if (!entry) {
		req->value_size = SIZE_MAX;
		add(&cache->root->stats.misses, 1);
		return 0;
	}
	req->value_size = tm_load(&entry->value_size);
	if (req->value_size > cache->size)
		return CACHE_DAMAGED;
	if (req->value_size > req->room)
		return CACHE_SHORT_BUFFER;
	tm_read(req->buffer, entry->data + req->key_size, req->value_size);
	lru_remove(cache, entry);
	lru_push(cache, entry);
	add(&cache->root->stats.hits, 1);
	return 0;
}

static int set_body(void *arg)
{
	const struct request *req = arg;
	const struct cache *cache = req->cache;
	size_t size = sizeof(struct cache_entry) + req->key_size + req->value_size;
	struct cache_entry *entry = find(req);

	if (entry)
		discard(cache, entry);
	while (!(entry = tm_region_alloc(cache->region, size))) {
		struct cache_entry *oldest = cache_follow(cache, &cache->root->oldest);

		/* The rollback brings back the old value and all that was evicted. */
		if (!oldest)
			return CACHE_TOO_LARGE;
		discard(cache, oldest);
		add(&cache->root->stats.evictions, 1);
	}
	insert(req, entry);
	return 0;
}

static int del_body(void *arg)
{
	const struct request *req = arg;
	struct cache_entry *entry = find(req);

	if (!entry)
		return CACHE_MISS;
	discard(req->cache, entry);
	return 0;
}

static int run(int (*body)(void *), struct request *req)
{
	if (!req->key_size || req->key_size > CACHE_MAX_KEY)
		return CACHE_BAD_KEY;
	req->hash = cache_hash(CACHE_HASH_SEED, req->key, req->key_size);
	return tm_run(req->cache->region, 0, body, req);
}

int cache_get(const struct cache *cache, const void *key, size_t key_size, void *value,
	      size_t *size)
{
	struct request req = {
		.cache = cache, .key = key, .key_size = key_size, .buffer = value, .room = *size,
	};
	int error = run(get_body, &req);

	if (!error && req.value_size == SIZE_MAX)
		return CACHE_MISS;
	if (!error || error == CACHE_SHORT_BUFFER)
		*size = req.value_size;
	return error;
}

int cache_set(const struct cache *cache, const void *key, size_t key_size, const void *value,
	      size_t size)
{
	struct request req = {
		.cache = cache, .key = key, .key_size = key_size, .value = value, .value_size = size,
	};

	if (size >= cache->size)
		return CACHE_TOO_LARGE;
	req.checksum = cache_hash(CACHE_HASH_SEED, value, size);
	return run(set_body, &req);
}

int cache_del(const struct cache *cache, const void *key, size_t key_size)
{
	struct request req = { .cache = cache, .key = key, .key_size = key_size };

	return run(del_body, &req);
}

int cache_stats(const struct cache *cache, struct cache_stats *stats)
{
	int error = tm_begin_with(cache->region, 0);

	if (error)
		return error;
	tm_read(stats, &cache->root->stats, sizeof(*stats));
	tm_commit();
	return 0;
}

static int format(const struct cache *cache)
{
	struct tm_region_usage usage;
	uint64_t nr_buckets, *buckets;
	int error = tm_region_check(cache->region, &usage, sizeof(usage));

	if (error)
		return error;
	nr_buckets = usage.size / BYTES_PER_BUCKET;
	if (nr_buckets > MAX_BUCKETS)
		nr_buckets = MAX_BUCKETS;
	buckets = tm_region_alloc(cache->region, nr_buckets * sizeof(*buckets));
	if (usage.objects || !buckets)
		return CACHE_FOREIGN;
	for (uint64_t i = 0; i < nr_buckets; i++)
		tm_store(&buckets[i], 0);

	tm_store(&cache->root->magic, CACHE_MAGIC);
	tm_store(&cache->root->size, usage.size);
	tm_store(&cache->root->nr_buckets, nr_buckets);
	tm_store(&cache->root->buckets, tm_region_offset(cache->region, buckets));
	return 0;
}

/* Of those who find the root still zeroed, the first to commit has made the cache. */
static int attach_body(void *arg)
{
	struct cache *cache = arg;
	const struct cache_root *root = cache->root;
	int error = tm_load(&root->magic) ? 0 : format(cache);

	if (error)
		return error;
	if (tm_load(&root->magic) != CACHE_MAGIC)
		return CACHE_FOREIGN;
	cache->size = tm_load(&root->size);
	cache->nr_buckets = tm_load(&root->nr_buckets);
	cache->buckets = tm_region_pointer(cache->region, tm_load(&root->buckets));
	if (!cache->buckets || !cache->nr_buckets ||
	    cache->nr_buckets > cache->size / BYTES_PER_BUCKET ||
	    !tm_region_pointer(cache->region, cache->size - 1))
		return CACHE_DAMAGED;
	return 0;
}

int cache_attach(struct cache *cache, struct tm_region *region)
{
	cache->region = region;
	cache->root = tm_region_root(region, sizeof(*cache->root));
	if (!cache->root)
		return errno == ERANGE ? CACHE_FOREIGN : -errno;
	return tm_run(region, 0, attach_body, cache);
}

const char *cache_strerror(int error)
{
	static const char * const messages[] = {
		[0]			= "success",
		[CACHE_MISS]		= "no such key",
		[CACHE_SHORT_BUFFER]	= "the value is larger than the buffer",
		[CACHE_BAD_KEY]		= "the key is empty or too long",
		[CACHE_TOO_LARGE]	= "the value would not fit even in the empty cache",
		[CACHE_FOREIGN]		= "the region holds something other than a cache",
		[CACHE_DAMAGED]		= "the cache is damaged",
	};

	return error < 0 ? tm_last_error() : messages[error];
}
