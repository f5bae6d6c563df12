// SPDX-License-Identifier: MIT
/* Builds and checks the B-tree. */
#define ADAPTER "systems/alone.h"
#include "btree.h"

struct btree_walk {
	struct tally *found;
	uintptr_t min_key;
	unsigned int levels;	/* down to the first leaf */
};

static void btree_fill_one(struct worker *w, uintptr_t key)
{
	btree_add(NULL, w, key);
}

static void btree_create(struct worker *w)
{
	uintptr_t *root = alloc_pages(sizeof(*root));

	*root = (uintptr_t)pool_get(&w->pool, sizeof(struct btree_node));
	w->data = root;
	set_fill(w, btree_fill_one);
}

static const char *btree_check_subtree(struct btree_walk *walk, uintptr_t link, unsigned int level)
{
	const struct btree_node *node = (const struct btree_node *)link;

	if (!node) {
		if (!walk->levels)
			walk->levels = level;
		return walk->levels == level ? NULL : "leaves are at different depths";
	}
	if (node->count > BTREE_MAX_KEYS || (level && node->count < BTREE_MIN_KEYS))
		return "a node has too many keys or too few";

	for (unsigned int i = 0; i < node->count; i++) {
		const char *broken = btree_check_subtree(walk, node->child[i], level + 1) ?:
			set_check_entry(node->key[i], node->value[i], &walk->min_key, walk->found);

		if (broken)
			return broken;
	}
	return btree_check_subtree(walk, node->child[node->count], level + 1);
}

static const char *btree_check(const struct workload *workload, const void *data,
			       struct tally *found)
{
	struct btree_walk walk = { .found = found };

	return btree_check_subtree(&walk, *(const uintptr_t *)data, 0);
}

const struct structure btree_structure = { STRUCTURE_BTREE, btree_create, btree_check };
