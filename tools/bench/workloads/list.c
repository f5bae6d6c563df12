// SPDX-License-Identifier: MIT
/* Builds and checks the sorted list and the hash table. */
#define ADAPTER "systems/alone.h"
#include "list.h"

static void list_fill_one(struct worker *w, uintptr_t key)
{
	list_add(NULL, w, key);
}

static void list_create(struct worker *w)
{
	w->data = alloc_pages(w->workload->buckets * sizeof(uintptr_t));
	set_fill(w, list_fill_one);
}

static const char *list_check(const struct workload *workload, const void *data,
			      struct tally *found)
{
	const uintptr_t *heads = data;

	for (uint32_t i = 0; i < workload->buckets; i++) {
		const struct list_node *node = (const struct list_node *)heads[i];
		uintptr_t min_key = 0;

		for (; node; node = (const struct list_node *)node->next) {
			const char *broken = set_check_entry(node->key, node->value, &min_key,
							     found);

			if (broken)
				return broken;
			if (list_bucket(workload, node->key) != i)
				return "a key is in the wrong bucket";
		}
	}
	return NULL;
}

const struct structure list_structure = { STRUCTURE_LIST, list_create, list_check };
