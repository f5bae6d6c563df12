/* SPDX-License-Identifier: MIT */
/*
 * What the keyed structures share: the choice of keys, and the tally.
 *
 * A set starts with evenly spaced keys. Updates avoid one in 32 of those and
 * the absent key after it, so a look-up of either has a known answer.
 */
#ifndef BENCH_SET_H
#define BENCH_SET_H

#include "../workload.h"

/* Never 0, which a look-up returns for an absent key. */
static inline uintptr_t set_value(uintptr_t key)
{
	return (key + 1) * 0x9e3779b97f4a7c15ULL >> 16 | 1;
}

static inline uintptr_t set_any_key(struct worker *w)
{
	return random_below(&w->random, w->workload->key_range);
}

static inline bool set_key_is_fixed(const struct worker *w, uintptr_t key)
{
	return (key & w->fixed_mask) < 2;
}

static inline uintptr_t set_update_key(struct worker *w)
{
	uintptr_t key = set_any_key(w);

	return key + 2 * set_key_is_fixed(w, key);
}

static inline bool set_inserts_next(struct worker *w)
{
	return random_below(&w->random, 2);
}

static inline void set_tally_lookup(struct worker *w, uintptr_t key, uintptr_t value)
{
	/* No branches: whether a key is present cannot be predicted. */
	unsigned int present = !!value, fixed = set_key_is_fixed(w, key);

	w->tally.bad_reads += present & (value != set_value(key));
	w->tally.bad_reads += fixed & (present == (key & 1));
}

static inline void set_tally_insert(struct tally *tally, uintptr_t key)
{
	tally->count++;
	tally->checksum += set_value(key);
}

static inline void set_tally_remove(struct tally *tally, uintptr_t key)
{
	tally->count--;
	tally->checksum -= set_value(key);
}

/* Call @insert for each of the first keys, in random order. */
void set_fill(struct worker *w, void (*insert)(struct worker *w, uintptr_t key));

/*
 * Check one entry of a walk in key order and add it to @found. @min_key is the
 * least key that may come next; as it only grows, a walk cannot cycle.
 */
const char *set_check_entry(uintptr_t key, uintptr_t value, uintptr_t *min_key,
			    struct tally *found);

#endif
