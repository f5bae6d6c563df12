/* SPDX-License-Identifier: MIT */
/* A cache that forked workers share, as the cache scene sees it. */
#ifndef DEMO_STORE_H
#define DEMO_STORE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define STORE_KEYS	128
#define STORE_MAX_VALUE	512

struct store {
	const char *name;
	void (*create)(void);
	/* Print what only this store knows, and free it. */
	void (*finish)(void);
	/* @value has room for STORE_MAX_VALUE. Returns its size, or 0 for a miss. */
	size_t (*get)(uint32_t key, void *value);
	void (*set)(uint32_t key, const void *value, size_t size);
	/* Whether it is whole, and has been since the last call. */
	bool (*is_whole)(void);
};

extern const struct store mutex_store, tm_cache_store;

/* Whether a worker could have set this value, which is not empty. */
bool is_right_value(uint32_t key, const void *value, size_t size);
/* Zeroed memory that forked children share. Exits on failure. */
void *map_shared(size_t size);

#endif
