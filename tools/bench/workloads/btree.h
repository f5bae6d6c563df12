/* SPDX-License-Identifier: MIT */
/* A 9-ary B-tree with look-up and insert. An insert splits full nodes on its way down. */
#ifndef BENCH_BTREE_H
#define BENCH_BTREE_H

#include "../adapter.h"
#include "set.h"

#define BTREE_MAX_KEYS	8
#define BTREE_MEDIAN	(BTREE_MAX_KEYS / 2)
#define BTREE_MIN_KEYS	(BTREE_MAX_KEYS - BTREE_MEDIAN - 1)

struct btree_node {
	uintptr_t count;
	uintptr_t key[BTREE_MAX_KEYS];
	uintptr_t child[BTREE_MAX_KEYS + 1];	/* all 0 in a leaf */
	uintptr_t value[BTREE_MAX_KEYS];
} __line_aligned;

struct btree_place {
	unsigned int index;	/* of the first key that is not less */
	bool found;
};

struct btree_change {
	unsigned int spares_used;
	bool added;
};

static __always_inline struct btree_node *btree_get(struct tx *tx, const uintptr_t *link)
{
	return (struct btree_node *)tx_load(tx, link);
}

static __always_inline void btree_copy(struct tx *tx, uintptr_t *to, const uintptr_t *from)
{
	tx_store(tx, to, tx_load(tx, from));
}

static __always_inline struct btree_place btree_find(struct tx *tx, struct btree_node *node,
						     unsigned int count, uintptr_t key)
{
	for (unsigned int i = 0; i < count; i++) {
		uintptr_t here = tx_load(tx, &node->key[i]);

		if (here >= key)
			return (struct btree_place){ i, here == key };
	}
	return (struct btree_place){ count, false };
}

static __tx_body uintptr_t btree_lookup(struct tx *tx, uintptr_t *root, uintptr_t key)
{
	struct btree_node *node = btree_get(tx, root);

	while (node) {
		struct btree_place place = btree_find(tx, node, tx_load(tx, &node->count), key);

		if (place.found)
			return tx_load(tx, &node->value[place.index]);
		node = btree_get(tx, &node->child[place.index]);
	}
	return 0;
}

/* Add an entry at @index of a node that has room; @right is the child after it, if any. */
static inline void btree_put(struct tx *tx, struct btree_node *node, unsigned int index,
			     uintptr_t key, uintptr_t value, struct btree_node *right)
{
	unsigned int count = tx_load_for_store(tx, &node->count);

	tx_store(tx, &node->count, count + 1);
	for (unsigned int i = count; i > index; i--) {
		btree_copy(tx, &node->key[i], &node->key[i - 1]);
		btree_copy(tx, &node->value[i], &node->value[i - 1]);
		if (right)
			btree_copy(tx, &node->child[i + 1], &node->child[i]);
	}
	tx_store(tx, &node->key[index], key);
	tx_store(tx, &node->value[index], value);
	if (right)
		tx_store(tx, &node->child[index + 1], (uintptr_t)right);
}

/* Move the upper half of @full, the child at @index of @parent, to the zeroed node @right. */
static inline void btree_split(struct tx *tx, struct btree_node *parent, unsigned int index,
			       struct btree_node *full, struct btree_node *right)
{
	tx_store(tx, &full->count, BTREE_MEDIAN);
	tx_store(tx, &right->count, BTREE_MIN_KEYS);
	for (unsigned int i = 0; i < BTREE_MIN_KEYS; i++) {
		btree_copy(tx, &right->key[i], &full->key[BTREE_MEDIAN + 1 + i]);
		btree_copy(tx, &right->value[i], &full->value[BTREE_MEDIAN + 1 + i]);
	}
	if (btree_get(tx, &full->child[0]))
		for (unsigned int i = 0; i <= BTREE_MIN_KEYS; i++)
			btree_copy(tx, &right->child[i], &full->child[BTREE_MEDIAN + 1 + i]);
	btree_put(tx, parent, index, tx_load(tx, &full->key[BTREE_MEDIAN]),
		  tx_load(tx, &full->value[BTREE_MEDIAN]), right);
}

/* Takes zeroed nodes from the start of @spares: at most one per level, and a new root. */
static __tx_body struct btree_change btree_insert(struct tx *tx, uintptr_t *root, uintptr_t key,
						  void * const *spares)
{
	struct btree_node *node = btree_get(tx, root), *parent = NULL, *child;
	struct btree_place place = {};
	unsigned int used = 0;

	for (;;) {
		unsigned int count = tx_load(tx, &node->count);

		if (count == BTREE_MAX_KEYS) {
			if (!parent) {
				parent = spares[used++];
				tx_store(tx, &parent->child[0], (uintptr_t)node);
				tx_store(tx, root, (uintptr_t)parent);
			}
			btree_split(tx, parent, place.index, node, spares[used++]);
			/* Choose between the halves, even if the parent is full now. */
			node = parent;
			count = tx_load(tx, &node->count);
		}

		place = btree_find(tx, node, count, key);
		if (place.found)
			return (struct btree_change){ used, false };
		child = btree_get(tx, &node->child[place.index]);
		if (!child)
			break;
		parent = node;
		node = child;
	}
	btree_put(tx, node, place.index, key, set_value(key), NULL);
	return (struct btree_change){ used, true };
}

static inline void btree_add(struct tx *tx, struct worker *w, uintptr_t key)
{
	uintptr_t *root = w->data;
	struct btree_change change;

	for (unsigned int i = 0; i < ARRAY_SIZE(w->spares) && !w->spares[i]; i++)
		w->spares[i] = pool_get(&w->pool, sizeof(struct btree_node));
	tx_atomic(tx, false, change = btree_insert(tx, root, key, w->spares));
	while (change.spares_used)
		w->spares[--change.spares_used] = NULL;
	if (change.added)
		set_tally_insert(&w->tally, key);
}

static inline void btree_search(struct tx *tx, struct worker *w, uintptr_t key)
{
	uintptr_t *root = w->data;
	uintptr_t value;

	tx_atomic(tx, true, value = btree_lookup(tx, root, key));
	set_tally_lookup(w, key, value);
}

static inline void btree_step(struct tx *tx, struct worker *w)
{
	if (worker_reads_next(w))
		btree_search(tx, w, set_any_key(w));
	else
		btree_add(tx, w, set_update_key(w));
}

#endif
