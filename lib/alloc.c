// SPDX-License-Identifier: MIT
/*
 * The allocator of a region: boundary tags and bins, all changed inside the
 * caller's transaction, so that a crash needs no recovery.  Contexts keep to
 * their own lanes until the heap runs short, and so seldom conflict.
 *
 * Any member may have written anything here, so each offset is checked.
 */

#include "region.h"

#define TM_MAX_RESERVE		(64UL << 10)
/* Chunks looked at in a bin of mixed sizes, unless nothing else is left. */
#define TM_SHORT_SEARCH		8

void tm_region_damaged(void)
{
	tm_fail_with(-EUCLEAN, "the region is damaged: its heap is inconsistent");
}

/* Where the chunks end. */
uint64_t tm_heap_end(const struct tm_region *r)
{
	uint64_t carved = tm_load_word(&r->super->carved, sizeof(carved));

	if (carved > r->size - TM_HEAP_START || carved % TM_CHUNK_UNIT)
		tm_region_damaged();
	return TM_HEAP_START + carved;
}

/* The head of the chunk at @offset, or 0 if there can be none. */
static uint64_t tm_find_head(const struct tm_region *r, uint64_t offset)
{
	uint64_t head, size;

	if (offset < TM_HEAP_START || offset >= r->size || offset % TM_CHUNK_UNIT)
		return 0;
	head = tm_load_word(&tm_chunk(r, offset)->head, sizeof(head));
	size = tm_chunk_size(head);
	if ((head & TM_CHUNK_COOKIE) != tm_chunk_cookie(offset) || !size || size > r->size - offset)
		return 0;
	return head;
}

uint64_t tm_chunk_head(const struct tm_region *r, uint64_t offset)
{
	uint64_t head = tm_find_head(r, offset);

	if (!head)
		tm_region_damaged();
	return head;
}

static void tm_set_head(const struct tm_region *r, uint64_t offset, uint64_t size, uint64_t flags)
{
	tm_store(&tm_chunk(r, offset)->head, tm_chunk_cookie(offset) | size | flags);
}

static struct tm_chunk *tm_free_chunk(const struct tm_region *r, uint64_t offset)
{
	if (!(tm_chunk_head(r, offset) & TM_CHUNK_FREE))
		tm_region_damaged();
	return tm_chunk(r, offset);
}

static void tm_set_free_before(const struct tm_region *r, uint64_t offset, uint64_t size)
{
	if (offset >= r->size)
		tm_region_damaged();
	tm_store(&tm_chunk(r, offset)->free_before, size);
}

static unsigned int tm_own_lane(void)
{
	return tm_fast.id % TM_NR_LANES;
}

/* Make a free chunk, whose neighbours are in use. */
static void tm_link(const struct tm_region *r, uint64_t offset, uint64_t size)
{
	struct tm_lane *lane = &r->super->lanes[tm_own_lane()];
	struct tm_chunk *chunk = tm_chunk(r, offset);
	unsigned int bin = tm_bin(size);
	uint64_t first = tm_load_for_store(&lane->bins[bin]);

	tm_set_head(r, offset, size, tm_own_lane() << 1 | TM_CHUNK_FREE);
	tm_store(&chunk->next, first);
	tm_store(&chunk->prev, 0);
	tm_store(&lane->bins[bin], offset);
	if (first)
		tm_store(&tm_free_chunk(r, first)->prev, offset);
	else
		tm_store(&lane->filled, tm_load_for_store(&lane->filled) | 1ULL << bin);
	tm_set_free_before(r, offset + size, size);
}

/* Take a free chunk out of its bin.  Returns its size. */
static uint64_t tm_unlink(const struct tm_region *r, uint64_t offset)
{
	struct tm_chunk *chunk = tm_free_chunk(r, offset);
	uint64_t head = tm_load(&chunk->head), size = tm_chunk_size(head);
	uint64_t next = tm_load(&chunk->next), prev = tm_load(&chunk->prev);
	struct tm_lane *lane = &r->super->lanes[tm_chunk_lane(head)];
	uint64_t *link = prev ? &tm_free_chunk(r, prev)->next : &lane->bins[tm_bin(size)];

	if (tm_load_for_store(link) != offset)
		tm_region_damaged();
	tm_store(link, next);
	if (next)
		tm_store(&tm_free_chunk(r, next)->prev, prev);
	else if (!prev)
		tm_store(&lane->filled, tm_load_for_store(&lane->filled) & ~(1ULL << tm_bin(size)));
	return size;
}

/* Free a chunk that is in use, and join it with its free neighbours. */
static void tm_release(const struct tm_region *r, uint64_t offset, uint64_t size)
{
	uint64_t before = tm_load_for_store(&tm_chunk(r, offset)->free_before);
	uint64_t end = tm_heap_end(r);

	if (offset + size > end)
		tm_region_damaged();
	/* So that a second free finds no chunk here. */
	tm_store(&tm_chunk(r, offset)->head, 0);
	if (before) {
		if (tm_unlink(r, offset - before) != before)
			tm_region_damaged();
		offset -= before;
		size += before;
	}
	if (offset + size == end) {
		tm_store(&r->super->carved, offset - TM_HEAP_START);
		return;
	}
	if (tm_chunk_head(r, offset + size) & TM_CHUNK_FREE)
		size += tm_unlink(r, offset + size);
	tm_link(r, offset, size);
}

/* The first of at most @steps chunks of a bin that has @size bytes, or 0. */
static uint64_t tm_search_bin(const struct tm_region *r, const uint64_t *bin, uint64_t size,
			      uint64_t steps)
{
	for (uint64_t offset = tm_load(bin), prev = 0; offset && steps--;) {
		const struct tm_chunk *chunk = tm_free_chunk(r, offset);

		if (tm_load(&chunk->prev) != prev)
			tm_region_damaged();
		if (tm_chunk_size(tm_load(&chunk->head)) >= size)
			return offset;
		prev = offset;
		offset = tm_load(&chunk->next);
	}
	return 0;
}

/* Each of the next four returns a chunk of @size bytes that is in use, or 0. */
static uint64_t tm_take_from_bins(const struct tm_region *r, const struct tm_lane *lane,
				  uint64_t size, uint64_t steps)
{
	uint64_t bins = tm_load(&lane->filled) & ~0ULL << tm_bin(size), offset = 0, found;

	for (; bins && !offset; bins &= bins - 1)
		offset = tm_search_bin(r, &lane->bins[__builtin_ctzll(bins)], size, steps);
	if (!offset)
		return 0;

	found = tm_unlink(r, offset);
	tm_set_head(r, offset, size, 0);
	tm_set_free_before(r, offset + size, 0);
	if (found > size)
		tm_link(r, offset + size, found - size);
	return offset;
}

static uint64_t tm_take_from_end(const struct tm_region *r, uint64_t size)
{
	uint64_t offset = tm_heap_end(r), carved = offset + size - TM_HEAP_START;

	if (size > r->size - offset)
		return 0;
	tm_store(&r->super->carved, carved);
	if (carved > tm_load(&r->super->touched))
		tm_store(&r->super->touched, carved);
	tm_set_free_before(r, offset, 0);
	tm_set_head(r, offset, size, 0);
	return offset;
}

static uint64_t tm_take_from_reserve(const struct tm_region *r, struct tm_lane *lane, uint64_t size)
{
	uint64_t offset = tm_load(&lane->reserve);
	uint64_t found = offset ? tm_chunk_size(tm_chunk_head(r, offset)) : 0;

	if (found < size)
		return 0;
	tm_store(&lane->reserve, found > size ? offset + size : 0);
	if (found > size) {
		tm_set_head(r, offset, size, 0);
		tm_set_free_before(r, offset + size, 0);
		tm_set_head(r, offset + size, found - size, 0);
	}
	return offset;
}

static void tm_release_reserve(const struct tm_region *r, struct tm_lane *lane)
{
	uint64_t offset = tm_load(&lane->reserve);

	if (!offset)
		return;
	tm_store(&lane->reserve, 0);
	tm_release(r, offset, tm_chunk_size(tm_chunk_head(r, offset)));
}

static uint64_t tm_take_from_anywhere(const struct tm_region *r, uint64_t size)
{
	struct tm_lane *lanes = r->super->lanes;
	uint64_t offset = tm_take_from_end(r, size);

	for (unsigned int i = 0; i < TM_NR_LANES && !offset; i++)
		offset = tm_take_from_bins(r, &lanes[(tm_own_lane() + i) % TM_NR_LANES], size,
					   UINT64_MAX);
	return offset;
}

static uint64_t tm_allocate(const struct tm_region *r, uint64_t size)
{
	struct tm_lane *lane = &r->super->lanes[tm_own_lane()];
	uint64_t refill = r->size / (4 * TM_NR_LANES) & -TM_CHUNK_UNIT, offset;

	offset = tm_take_from_bins(r, lane, size, TM_SHORT_SEARCH) ?:
		 tm_take_from_reserve(r, lane, size);
	if (offset)
		return offset;

	refill = refill < TM_MAX_RESERVE ? refill : TM_MAX_RESERVE;
	if (size < refill) {
		tm_release_reserve(r, lane);
		offset = tm_take_from_end(r, refill);
	}
	if (offset) {
		tm_store(&lane->reserve, offset);
		return tm_take_from_reserve(r, lane, size);
	}

	offset = tm_take_from_anywhere(r, size);
	if (offset)
		return offset;
	for (unsigned int i = 0; i < TM_NR_LANES; i++)
		tm_release_reserve(r, &r->super->lanes[i]);
	return tm_take_from_anywhere(r, size);
}

static void tm_require_region(const char *call, const struct tm_region *r)
{
	tm_require_transaction(call);
	if (!r)
		tm_die(call, "the region is NULL");
	if (r != tm_current_region())
		tm_fail_with(-EXDEV, "the transaction is not on this region");
}

void *tm_region_alloc(struct tm_region *r, size_t n)
{
	uint64_t offset = 0;

	tm_require_region(__func__, r);
	if (n < r->size)
		offset = tm_allocate(r, (n + TM_CHUNK_HEADER + TM_CHUNK_UNIT - 1) & -TM_CHUNK_UNIT);
	if (offset)
		return (char *)r->super + offset + TM_CHUNK_HEADER;
	errno = -tm_error(-ENOMEM, "the region is full");
	return NULL;
}

void tm_region_free(struct tm_region *r, void *p)
{
	uint64_t offset, head;

	tm_require_region(__func__, r);
	if (!p)
		return;
	offset = tm_region_offset(r, p) - TM_CHUNK_HEADER;
	head = tm_find_head(r, offset);
	if (!head || (head & TM_CHUNK_FREE) || offset >= tm_heap_end(r))
		tm_fail_with(-EINVAL, "freeing what is not an allocated object of the region");
	tm_release(r, offset, tm_chunk_size(head));
}
