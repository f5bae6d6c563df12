// SPDX-License-Identifier: MIT
/* tm_region_check(): the heap by address and the heap by bins must agree. */

#include <string.h>

#include "region.h"

struct tm_census {
	struct tm_region *r;
	struct tm_region_usage usage;
	uint64_t reserves[TM_NR_LANES];
	uint64_t nr_reserves;	/* not yet met by address */
	uint64_t nr_free;	/* not yet met in a bin */
};

static void tm_require(bool holds)
{
	if (!holds)
		tm_region_damaged();
}

static uint64_t tm_word(const uint64_t *p)
{
	return tm_load_word(p, sizeof(*p));
}

static bool tm_is_reserve(const struct tm_census *census, uint64_t offset)
{
	for (int i = 0; i < TM_NR_LANES; i++)
		if (census->reserves[i] == offset)
			return true;
	return false;
}

static void tm_walk_chunks(struct tm_census *census)
{
	const struct tm_region *r = census->r;
	uint64_t root = tm_word(&r->super->root), root_size = tm_word(&r->super->root_size);
	uint64_t end = tm_heap_end(r), free_before = 0, offset, size;

	for (offset = TM_HEAP_START; offset < end; offset += size) {
		uint64_t head = tm_chunk_head(r, offset);
		bool is_free = head & TM_CHUNK_FREE;

		size = tm_chunk_size(head);
		tm_require(tm_word(&tm_chunk(r, offset)->free_before) == free_before);
		tm_require(!is_free || !free_before);
		free_before = is_free ? size : 0;
		if (is_free) {
			census->nr_free++;
		} else if (tm_is_reserve(census, offset)) {
			census->nr_reserves--;
		} else if (root > offset && root < offset + size) {
			tm_require(root_size && root_size <= offset + size - root);
			census->usage.used += size;
			root = 0;
			root_size = 0;
		} else {
			census->usage.used += size;
			census->usage.objects++;
		}
	}
	tm_require(offset == end && !free_before && !census->nr_reserves && !root && !root_size);
	tm_require(end - TM_HEAP_START <= tm_word(&r->super->touched));
}

static void tm_walk_bin(struct tm_census *census, unsigned int lane, unsigned int bin)
{
	const struct tm_region *r = census->r;
	uint64_t offset = tm_word(&r->super->lanes[lane].bins[bin]), prev = 0;

	tm_require(!!offset == (tm_word(&r->super->lanes[lane].filled) >> bin & 1));
	while (offset) {
		uint64_t head = tm_chunk_head(r, offset);

		tm_require((head & TM_CHUNK_FREE) && tm_chunk_lane(head) == lane &&
			   tm_bin(tm_chunk_size(head)) == bin);
		tm_require(tm_word(&tm_chunk(r, offset)->prev) == prev && census->nr_free--);
		prev = offset;
		offset = tm_word(&tm_chunk(r, offset)->next);
	}
}

static int tm_take_census(void *arg)
{
	struct tm_census *census = arg;
	struct tm_region *r = census->r;

	*census = (struct tm_census){ .r = r, .usage.size = r->size };
	for (unsigned int lane = 0; lane < TM_NR_LANES; lane++) {
		census->reserves[lane] = tm_word(&r->super->lanes[lane].reserve);
		census->nr_reserves += !!census->reserves[lane];
	}
	tm_walk_chunks(census);
	for (unsigned int i = 0; i < TM_NR_LANES * TM_NR_BINS; i++)
		tm_walk_bin(census, i / TM_NR_BINS, i % TM_NR_BINS);
	tm_require(!census->nr_free);
	census->usage.free = r->size - TM_HEAP_START - census->usage.used;
	return 0;
}

int tm_region_check(struct tm_region *r, struct tm_region_usage *usage, size_t size)
{
	struct tm_census census = { .r = r };
	int err;

	if (!r || (!usage && size))
		return tm_error(-EINVAL, "%s() needs a region and a buffer", __func__);
	err = tm_run(r, 0, tm_take_census, &census);
	if (!err && size) {
		memset(usage, 0, size);
		memcpy(usage, &census.usage, size < sizeof(*usage) ? size : sizeof(*usage));
	}
	return err;
}
