/* SPDX-License-Identifier: MIT */
/* A red-black tree with parent links and NULL leaves: look-up, insert and delete. */
#ifndef BENCH_RBTREE_H
#define BENCH_RBTREE_H

#include "../adapter.h"
#include "set.h"

struct rb_node {
	struct pool_link pool;
	uintptr_t key;
	uintptr_t child[2];
	uintptr_t value;
	uintptr_t parent;
	uintptr_t red;
} __line_aligned;

static __always_inline struct rb_node *rb_get(struct tx *tx, const uintptr_t *link)
{
	return (struct rb_node *)tx_load(tx, link);
}

static __always_inline void rb_set(struct tx *tx, uintptr_t *link, struct rb_node *node)
{
	tx_store(tx, link, (uintptr_t)node);
}

static __always_inline bool rb_is_red(struct tx *tx, struct rb_node *node)
{
	return node && tx_load(tx, &node->red);
}

static __always_inline bool rb_side(struct tx *tx, struct rb_node *parent, struct rb_node *node)
{
	return rb_get(tx, &parent->child[1]) == node;
}

/* Move @node down to its @side; its child on the other side takes its place. */
static inline void rb_rotate(struct tx *tx, uintptr_t *root, struct rb_node *node, bool side)
{
	struct rb_node *parent = (struct rb_node *)tx_load_for_store(tx, &node->parent);
	struct rb_node *up = (struct rb_node *)tx_load_for_store(tx, &node->child[!side]);
	struct rb_node *inner = (struct rb_node *)tx_load_for_store(tx, &up->child[side]);

	rb_set(tx, &node->child[!side], inner);
	if (inner)
		rb_set(tx, &inner->parent, node);
	rb_set(tx, parent ? &parent->child[rb_side(tx, parent, node)] : root, up);
	rb_set(tx, &up->parent, parent);
	rb_set(tx, &up->child[side], node);
	rb_set(tx, &node->parent, up);
}

static __always_inline struct rb_node *rb_find(struct tx *tx, uintptr_t *root, uintptr_t key)
{
	struct rb_node *node = rb_get(tx, root);

	while (node) {
		uintptr_t here = tx_load(tx, &node->key);

		if (here == key)
			break;
		node = rb_get(tx, &node->child[key > here]);
	}
	return node;
}

static __tx_body uintptr_t rb_lookup(struct tx *tx, uintptr_t *root, uintptr_t key)
{
	struct rb_node *node = rb_find(tx, root, key);

	return node ? tx_load(tx, &node->value) : 0;
}

/* @node is red, and so may its @parent be. */
static inline void rb_balance_insert(struct tx *tx, uintptr_t *root, struct rb_node *node,
				     struct rb_node *parent)
{
	while (rb_is_red(tx, parent)) {
		struct rb_node *grandparent = rb_get(tx, &parent->parent);
		bool side = rb_side(tx, grandparent, parent);
		struct rb_node *uncle = rb_get(tx, &grandparent->child[!side]);

		if (!rb_is_red(tx, uncle)) {
			if (rb_side(tx, parent, node) != side) {
				rb_rotate(tx, root, parent, side);
				parent = node;
			}
			tx_store(tx, &parent->red, false);
			tx_store(tx, &grandparent->red, true);
			rb_rotate(tx, root, grandparent, !side);
			return;
		}
		tx_store(tx, &parent->red, false);
		tx_store(tx, &uncle->red, false);
		node = grandparent;
		parent = rb_get(tx, &node->parent);
		if (parent)
			tx_store(tx, &node->red, true);
	}
}

/* Returns false, and leaves @fresh unused, if @key is there already. */
static __tx_body bool rb_insert(struct tx *tx, uintptr_t *root, uintptr_t key,
				struct rb_node *fresh)
{
	struct rb_node *parent = NULL, *node;
	uintptr_t *link = root;

	while ((node = rb_get(tx, link))) {
		uintptr_t here = tx_load(tx, &node->key);

		if (here == key)
			return false;
		parent = node;
		link = &node->child[key > here];
	}
	tx_store(tx, &fresh->key, key);
	rb_set(tx, &fresh->child[0], NULL);
	rb_set(tx, &fresh->child[1], NULL);
	tx_store(tx, &fresh->value, set_value(key));
	rb_set(tx, &fresh->parent, parent);
	tx_store(tx, &fresh->red, !!parent);
	rb_set(tx, link, fresh);
	rb_balance_insert(tx, root, fresh, parent);
	return true;
}

/* The paths through @side of @parent are one black node short. */
static inline void rb_balance_remove(struct tx *tx, uintptr_t *root, struct rb_node *parent,
				     bool side)
{
	struct rb_node *sibling, *near, *far, *node;

	for (;;) {
		sibling = rb_get(tx, &parent->child[!side]);
		if (rb_is_red(tx, sibling)) {
			tx_store(tx, &sibling->red, false);
			tx_store(tx, &parent->red, true);
			rb_rotate(tx, root, parent, side);
			sibling = rb_get(tx, &parent->child[!side]);
		}
		far = rb_get(tx, &sibling->child[!side]);
		if (rb_is_red(tx, far))
			break;
		near = rb_get(tx, &sibling->child[side]);
		if (rb_is_red(tx, near)) {
			rb_rotate(tx, root, sibling, !side);
			far = sibling;
			sibling = near;
			break;
		}
		tx_store(tx, &sibling->red, true);
		if (rb_is_red(tx, parent)) {
			tx_store(tx, &parent->red, false);
			return;
		}
		node = parent;
		parent = rb_get(tx, &node->parent);
		if (!parent)
			return;
		side = rb_side(tx, parent, node);
	}
	tx_store(tx, &sibling->red, tx_load_for_store(tx, &parent->red));
	tx_store(tx, &parent->red, false);
	tx_store(tx, &far->red, false);
	rb_rotate(tx, root, parent, side);
}

/* Returns the node that left the tree, or NULL if @key is absent. */
static __tx_body struct rb_node *rb_remove(struct tx *tx, uintptr_t *root, uintptr_t key)
{
	struct rb_node *node = rb_find(tx, root, key);
	struct rb_node *left, *right, *child, *parent;
	bool side;

	if (!node)
		return NULL;

	left = rb_get(tx, &node->child[0]);
	right = rb_get(tx, &node->child[1]);
	if (left && right) {
		struct rb_node *next = right;

		while ((left = rb_get(tx, &next->child[0])))
			next = left;
		tx_store(tx, &node->key, tx_load(tx, &next->key));
		tx_store(tx, &node->value, tx_load(tx, &next->value));
		node = next;
		right = rb_get(tx, &node->child[1]);
	}

	child = left ?: right;
	parent = rb_get(tx, &node->parent);
	side = parent && rb_side(tx, parent, node);
	rb_set(tx, parent ? &parent->child[side] : root, child);
	if (child) {
		rb_set(tx, &child->parent, parent);
		tx_store(tx, &child->red, false);
	} else if (parent && !rb_is_red(tx, node)) {
		rb_balance_remove(tx, root, parent, side);
	}
	return node;
}

static inline void rbtree_add(struct tx *tx, struct worker *w, uintptr_t key)
{
	struct rb_node *fresh = pool_get(&w->pool, sizeof(*fresh));
	uintptr_t *root = w->data;
	bool added;

	tx_atomic(tx, false, added = rb_insert(tx, root, key, fresh));
	if (added)
		set_tally_insert(&w->tally, key);
	else
		pool_put(&w->pool, &fresh->pool);
}

static inline void rbtree_delete(struct tx *tx, struct worker *w, uintptr_t key)
{
	uintptr_t *root = w->data;
	struct rb_node *node;

	tx_atomic(tx, false, node = rb_remove(tx, root, key));
	if (node) {
		set_tally_remove(&w->tally, key);
		pool_put(&w->pool, &node->pool);
	}
}

static inline void rbtree_search(struct tx *tx, struct worker *w, uintptr_t key)
{
	uintptr_t *root = w->data;
	uintptr_t value;

	tx_atomic(tx, true, value = rb_lookup(tx, root, key));
	set_tally_lookup(w, key, value);
}

static inline void rbtree_step(struct tx *tx, struct worker *w)
{
	if (worker_reads_next(w))
		rbtree_search(tx, w, set_any_key(w));
	else if (set_inserts_next(w))
		rbtree_add(tx, w, set_update_key(w));
	else
		rbtree_delete(tx, w, set_update_key(w));
}

#endif
