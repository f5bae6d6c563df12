// SPDX-License-Identifier: MIT
/* Builds and checks the counter. */
#include "../workload.h"

static void counter_create(struct worker *w)
{
	w->data = alloc_pages(sizeof(uintptr_t));
}

static const char *counter_check(const struct workload *workload, const void *data,
				 struct tally *found)
{
	found->count = *(const uintptr_t *)data;
	return NULL;
}

const struct structure counter_structure = { STRUCTURE_COUNTER, counter_create, counter_check };
