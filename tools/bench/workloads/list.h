/* SPDX-License-Identifier: MIT */
/*
 * Sorted, singly linked lists: one alone, or many as the buckets of a hash
 * table. Each change is published by its last store, so RCU applies.
 */
#ifndef BENCH_LIST_H
#define BENCH_LIST_H

#include "../adapter.h"
#include "set.h"

/* Removed nodes that share one tx_wait_for_readers(). */
#define LIST_RETIRE_BATCH 4096

struct list_node {
	struct pool_link pool;
	uintptr_t key;
	uintptr_t next;
	uintptr_t value;
};

/* The first keys are even, so the low bit would leave half of the buckets empty. */
static inline uint32_t list_bucket(const struct workload *workload, uintptr_t key)
{
	return (key >> 1) & (workload->buckets - 1);
}

static inline uintptr_t *list_head(const struct worker *w, uintptr_t key)
{
	return (uintptr_t *)w->data + list_bucket(w->workload, key);
}

/* Where @key is or belongs: the link to follow, and the node that it leads to. */
struct list_place {
	uintptr_t *link;
	struct list_node *node;
	bool found;
};

static __always_inline struct list_place list_find(struct tx *tx, uintptr_t *link, uintptr_t key)
{
	struct list_node *node;

	while ((node = (struct list_node *)tx_load(tx, link))) {
		uintptr_t here = tx_load(tx, &node->key);

		if (here >= key)
			return (struct list_place){ link, node, here == key };
		link = &node->next;
	}
	return (struct list_place){ link, NULL, false };
}

static __tx_body uintptr_t list_lookup(struct tx *tx, uintptr_t *head, uintptr_t key)
{
	struct list_place place = list_find(tx, head, key);

	return place.found ? tx_load(tx, &place.node->value) : 0;
}

/* Returns false, and leaves @fresh unused, if @key is there already. */
static __tx_body bool list_insert(struct tx *tx, uintptr_t *head, uintptr_t key,
				  struct list_node *fresh)
{
	struct list_place place = list_find(tx, head, key);

	if (place.found)
		return false;
	tx_store(tx, &fresh->key, key);
	tx_store(tx, &fresh->next, (uintptr_t)place.node);
	tx_store(tx, &fresh->value, set_value(key));
	tx_store(tx, place.link, (uintptr_t)fresh);
	return true;
}

/* Returns the node that left the list, or NULL if @key is absent. */
static __tx_body struct list_node *list_remove(struct tx *tx, uintptr_t *head, uintptr_t key)
{
	struct list_place place = list_find(tx, head, key);

	if (!place.found)
		return NULL;
	tx_store(tx, place.link, tx_load(tx, &place.node->next));
	return place.node;
}

static inline void list_add(struct tx *tx, struct worker *w, uintptr_t key)
{
	struct list_node *fresh = pool_get(&w->pool, sizeof(*fresh));
	uintptr_t *head = list_head(w, key);
	bool added;

	tx_atomic(tx, false, added = list_insert(tx, head, key, fresh));
	if (added)
		set_tally_insert(&w->tally, key);
	else
		pool_put(&w->pool, &fresh->pool);
}

static inline void list_recycle(struct pool *pool, struct list_node *node)
{
	if (TX_ISOLATES_READERS) {
		pool_put(pool, &node->pool);
		return;
	}
	pool_retire(pool, &node->pool);
	if (pool->nr_retired == LIST_RETIRE_BATCH) {
		tx_wait_for_readers();
		pool_reclaim(pool);
	}
}

static inline void list_delete(struct tx *tx, struct worker *w, uintptr_t key)
{
	uintptr_t *head = list_head(w, key);
	struct list_node *node;

	tx_atomic(tx, false, node = list_remove(tx, head, key));
	if (node) {
		set_tally_remove(&w->tally, key);
		list_recycle(&w->pool, node);
	}
}

static inline void list_search(struct tx *tx, struct worker *w, uintptr_t key)
{
	uintptr_t *head = list_head(w, key);
	uintptr_t value;

	tx_atomic(tx, true, value = list_lookup(tx, head, key));
	set_tally_lookup(w, key, value);
}

static inline void list_step(struct tx *tx, struct worker *w)
{
	if (worker_reads_next(w))
		list_search(tx, w, set_any_key(w));
	else if (set_inserts_next(w))
		list_add(tx, w, set_update_key(w));
	else
		list_delete(tx, w, set_update_key(w));
}

#endif
