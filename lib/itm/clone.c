// SPDX-License-Identifier: MIT
/* Calls through pointers: each loaded object lists its functions' instrumented clones. */

#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "itm.h"

#define ITM_NR_CACHED	4

struct itm_clone {
	void *function;
	void *clone;
};

struct itm_table {
	LIST_ENTRY(itm_table) link;
	struct itm_clone *clones;	/* the object's own array, sorted */
	size_t len;
};

static pthread_rwlock_t itm_tables_lock = PTHREAD_RWLOCK_INITIALIZER;
static LIST_HEAD(, itm_table) itm_tables;
/* Counts unloads.  Written under the lock. */
static unsigned long itm_generation;

/* So that a loop of calls does not write the lock's cache line. */
static __thread ITM_STATIC_TLS struct {
	struct itm_clone clone;
	unsigned long generation;
} itm_cache[ITM_NR_CACHED];

static int itm_compare(const void *a, const void *b)
{
	uintptr_t x = (uintptr_t)((const struct itm_clone *)a)->function;
	uintptr_t y = (uintptr_t)((const struct itm_clone *)b)->function;

	return (x > y) - (x < y);
}

ITM_EXPORT(void, _ITM_registerTMCloneTable, (struct itm_clone *clones, size_t len))
{
	struct itm_table *table = malloc(sizeof(*table));

	if (!table)
		itm_die(__func__, "out of memory");
	qsort(clones, len, sizeof(*clones), itm_compare);
	table->clones = clones;
	table->len = len;
	pthread_rwlock_wrlock(&itm_tables_lock);
	LIST_INSERT_HEAD(&itm_tables, table, link);
	pthread_rwlock_unlock(&itm_tables_lock);
}

ITM_EXPORT(void, _ITM_deregisterTMCloneTable, (const struct itm_clone *clones))
{
	struct itm_table *table;

	pthread_rwlock_wrlock(&itm_tables_lock);
	LIST_FOREACH(table, &itm_tables, link)
		if (table->clones == clones)
			break;
	if (table)
		LIST_REMOVE(table, link);
	tm_set(&itm_generation, itm_generation + 1);
	pthread_rwlock_unlock(&itm_tables_lock);
	free(table);
}

static void *itm_search(void *function)
{
	const struct itm_clone key = { .function = function }, *found = NULL;
	const struct itm_table *table;
	void *clone;

	pthread_rwlock_rdlock(&itm_tables_lock);
	for (table = LIST_FIRST(&itm_tables); table && !found; table = LIST_NEXT(table, link))
		found = bsearch(&key, table->clones, table->len, sizeof(key), itm_compare);
	clone = found ? found->clone : NULL;
	pthread_rwlock_unlock(&itm_tables_lock);
	return clone;
}

static void *itm_find_clone(void *function)
{
	__auto_type cached = &itm_cache[(uintptr_t)function / 16 % ITM_NR_CACHED];
	unsigned long generation = tm_get(&itm_generation);

	if (cached->clone.function != function || cached->generation != generation) {
		cached->clone = (struct itm_clone){ function, itm_search(function) };
		cached->generation = generation;
	}
	return cached->clone.clone;
}

ITM_EXPORT(void *, _ITM_getTMCloneSafe, (void *function))
{
	void *clone = itm_find_clone(function);

	if (!clone)
		itm_die(__func__, "a transaction_safe pointer to a function that has no clone");
	return clone;
}

ITM_EXPORT(void *, _ITM_getTMCloneOrIrrevocable, (void *function))
{
	void *clone = itm_find_clone(function);

	if (clone)
		return clone;
	itm_go_irrevocable("a call through a pointer to a function that has no clone");
	return function;
}
