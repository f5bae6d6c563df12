// SPDX-License-Identifier: MIT
/* Builds and checks the red-black tree. */
#define ADAPTER "systems/alone.h"
#include "rbtree.h"

struct rb_walk {
	struct tally *found;
	uintptr_t min_key;
	unsigned int blacks;	/* on the way to the first leaf, the leaf included */
};

static void rbtree_fill_one(struct worker *w, uintptr_t key)
{
	rbtree_add(NULL, w, key);
}

static void rbtree_create(struct worker *w)
{
	w->data = alloc_pages(sizeof(uintptr_t));
	set_fill(w, rbtree_fill_one);
}

static const char *rb_check_subtree(struct rb_walk *walk, uintptr_t link,
				    const struct rb_node *parent, unsigned int blacks)
{
	const struct rb_node *node = (const struct rb_node *)link;

	if (!node) {
		if (!walk->blacks)
			walk->blacks = blacks + 1;
		return walk->blacks == blacks + 1 ? NULL : "black heights differ";
	}
	if (node->parent != (uintptr_t)parent)
		return "a parent link is wrong";
	if (node->red && (!parent || parent->red))
		return "a red node has no black parent";

	blacks += !node->red;
	return rb_check_subtree(walk, node->child[0], node, blacks) ?:
	       set_check_entry(node->key, node->value, &walk->min_key, walk->found) ?:
	       rb_check_subtree(walk, node->child[1], node, blacks);
}

static const char *rbtree_check(const struct workload *workload, const void *data,
				struct tally *found)
{
	struct rb_walk walk = { .found = found };

	return rb_check_subtree(&walk, *(const uintptr_t *)data, NULL, 0);
}

const struct structure rbtree_structure = { STRUCTURE_RBTREE, rbtree_create, rbtree_check };
