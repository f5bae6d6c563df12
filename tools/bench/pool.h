/* SPDX-License-Identifier: MIT */
/*
 * Per-thread pools of nodes, used outside of transactions so that allocation
 * costs every system the same. Nodes keep their type for ever, and the pool
 * touches only their struct pool_link, so a reader may outlive a removal.
 */
#ifndef BENCH_POOL_H
#define BENCH_POOL_H

#include "base.h"

#define POOL_CHUNK (64 * 1024)

/* The first member of a node that can return to a pool. */
struct pool_link {
	struct pool_link *next;
};

struct pool {
	struct pool_link *free;
	struct pool_link *retired;	/* may still have readers */
	unsigned int nr_retired;
	char *fresh;			/* the unused part of the last chunk */
	size_t fresh_size;
};

/* Every call on one pool passes the same @size. */
static inline void *pool_get(struct pool *pool, size_t size)
{
	struct pool_link *node = pool->free;

	if (likely(node)) {
		pool->free = node->next;
		return node;
	}
	if (pool->fresh_size < size) {
		pool->fresh = alloc_resident_pages(POOL_CHUNK);
		pool->fresh_size = POOL_CHUNK;
	}
	pool->fresh += size;
	pool->fresh_size -= size;
	return pool->fresh - size;
}

static inline void pool_put(struct pool *pool, struct pool_link *node)
{
	node->next = pool->free;
	pool->free = node;
}

/* Hold @node back until pool_reclaim(). */
static inline void pool_retire(struct pool *pool, struct pool_link *node)
{
	node->next = pool->retired;
	pool->retired = node;
	pool->nr_retired++;
}

static inline void pool_reclaim(struct pool *pool)
{
	while (pool->retired) {
		struct pool_link *node = pool->retired;

		pool->retired = node->next;
		pool_put(pool, node);
	}
	pool->nr_retired = 0;
}

#endif
