// SPDX-License-Identifier: MIT
/*
 * A simpler cache behind a robust mutex: a slot for each key, and a list by
 * last use. The mutex tells the next owner that the last one died. That owner
 * looks for damage, and if there is any can only throw the contents away.
 */
#include <err.h>
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "store.h"

/* The slot that closes the list into a ring. */
#define HEAD	STORE_KEYS

struct slot {
	uint32_t newer, older;
	size_t size;
	char value[STORE_MAX_VALUE];
};

static struct {
	pthread_mutex_t mutex;
	bool was_damaged;
	unsigned int dead_owners;
	struct slot slots[STORE_KEYS + 1];
} *table;

static void clear(void)
{
	for (uint32_t i = 0; i <= HEAD; i++) {
		table->slots[i] = (struct slot){
			.newer = i ? i - 1 : HEAD,
			.older = i < HEAD ? i + 1 : 0,
		};
	}
}

static bool is_consistent(void)
{
	uint32_t at = HEAD, length = 0;

	do {
		const struct slot *slot = &table->slots[at];

		if (table->slots[slot->older].newer != at ||
		    (slot->size && !is_right_value(at, slot->value, slot->size)))
			return false;
		at = slot->older;
		length++;
	} while (at != HEAD);
	return length == STORE_KEYS + 1;
}

static void lock(void)
{
	int error = pthread_mutex_lock(&table->mutex);

	if (error == EOWNERDEAD) {
		table->dead_owners++;
		if (!is_consistent()) {
			table->was_damaged = true;
			clear();
		}
		error = pthread_mutex_consistent(&table->mutex);
	}
	if (error)
		errx(EXIT_FAILURE, "cannot take the mutex: %s", strerror(error));
}

static void touch(uint32_t key)
{
	struct slot *slots = table->slots, *slot = &slots[key];

	slots[slot->newer].older = slot->older;
	slots[slot->older].newer = slot->newer;
	slot->newer = HEAD;
	slot->older = slots[HEAD].older;
	slots[slot->older].newer = key;
	slots[HEAD].older = key;
}

static void create(void)
{
	pthread_mutexattr_t attr;

	table = map_shared(sizeof(*table));
	pthread_mutexattr_init(&attr);
	pthread_mutexattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
	pthread_mutexattr_setrobust(&attr, PTHREAD_MUTEX_ROBUST);
	errno = pthread_mutex_init(&table->mutex, &attr);
	if (errno)
		err(EXIT_FAILURE, "cannot make a robust mutex");
	pthread_mutexattr_destroy(&attr);
	clear();
}

static void finish(void)
{
	printf("  %10u kills hit the holder of a robust mutex, which said EOWNERDEAD\n",
	       table->dead_owners);
	munmap(table, sizeof(*table));
}

static size_t get(uint32_t key, void *value)
{
	size_t size;

	lock();
	size = table->slots[key].size;
	memcpy(value, table->slots[key].value, size);
	touch(key);
	pthread_mutex_unlock(&table->mutex);
	return size;
}

static void set(uint32_t key, const void *value, size_t size)
{
	struct slot *slot = &table->slots[key];

	lock();
	slot->size = size;
	memcpy(slot->value, value, size);
	touch(key);
	pthread_mutex_unlock(&table->mutex);
}

static bool is_whole(void)
{
	bool whole;

	lock();
	whole = !table->was_damaged && is_consistent();
	table->was_damaged = false;
	pthread_mutex_unlock(&table->mutex);
	return whole;
}

const struct store mutex_store = { "that mutex", create, finish, get, set, is_whole };
