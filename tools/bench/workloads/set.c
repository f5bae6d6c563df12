// SPDX-License-Identifier: MIT
/* Fills and checks the keyed structures. */
#include "set.h"

void set_fill(struct worker *w, void (*insert)(struct worker *w, uintptr_t key))
{
	uint32_t size = w->workload->size, spacing = w->workload->key_range / size;
	uint32_t *keys = alloc_pages(size * sizeof(*keys));

	for (uint32_t i = 0; i < size; i++) {
		uint32_t other = random_below(&w->random, i + 1);

		keys[i] = keys[other];
		keys[other] = i * spacing;
	}
	for (uint32_t i = 0; i < size; i++)
		insert(w, keys[i]);
	w->fixed_mask = 32 * spacing - 1;
}

const char *set_check_entry(uintptr_t key, uintptr_t value, uintptr_t *min_key,
			    struct tally *found)
{
	if (key < *min_key)
		return "keys are out of order";
	if (value != set_value(key))
		return "a key has the wrong value";
	*min_key = key + 1;
	set_tally_insert(found, key);
	return NULL;
}
