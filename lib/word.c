// SPDX-License-Identifier: MIT
/* Accesses of one word: where the inline barriers give up, and their exported twins. */

#include "thread.h"

static __attribute__((noinline)) uint64_t
tm_load_any(const char *call, const volatile void *p, size_t size, int8_t *site, bool for_store)
{
	uint64_t value = 0;

	tm_check_access(call, (uintptr_t)p, size, false);
	if (tm_innermost()->flags & TM_SNAPSHOT)
		for_store = false;
	else if (site)
		for_store = tm_predict(tm_slot(tm_key(p)), site);
	tm_access_load((uintptr_t)p, &value, size, for_store);
	return value;
}

uint64_t tm_slow_load(const volatile void *p, size_t size, int8_t *site)
{
	uint64_t value;

	if (site && __atomic_load_n(site, __ATOMIC_RELAXED) > 0 && !tm_fast.traps &&
	    tm_in_span(p, size, tm_fast.store_span) &&
	    tm_try_write(tm_key(p), tm_slot(tm_key(p))) && tm_try_load(p, size, &value))
		return value;
	return tm_load_any("tm_load", p, size, site, false);
}

uint64_t tm_slow_load_for_store(const volatile void *p, size_t size)
{
	return tm_load_any("tm_load_for_store", p, size, NULL, true);
}

void tm_slow_store(volatile void *p, size_t size, uint64_t value)
{
	tm_check_access("tm_store", (uintptr_t)p, size, true);
	tm_access_store((uintptr_t)p, &value, size);
}

static uint64_t tm_low_bytes(uint64_t word, size_t size)
{
	return word & (UINT64_MAX >> (64 - 8 * size));
}

/* All callers would share one site, so this predicts nothing. */
uint64_t tm_load_word(const volatile void *p, size_t size)
{
	static const int8_t never;
	uint64_t value;

	tm_check_size(__func__, size);
	if (tm_in_span(p, size, tm_fast.snapshot_span) && tm_try_snapshot_load(p, size, &value))
		return tm_low_bytes(value, size);
	if (tm_in_span(p, size, tm_fast.load_span) &&
	    tm_try_read(tm_key(p), tm_slot(tm_key(p)), &never) && tm_try_load(p, size, &value))
		return tm_low_bytes(value, size);
	return tm_load_any(__func__, p, size, NULL, false);
}

uint64_t tm_load_word_for_store(const volatile void *p, size_t size)
{
	tm_check_size(__func__, size);
	return tm_low_bytes(tm_inline_load_for_store(p, size), size);
}

void tm_store_word(volatile void *p, size_t size, uint64_t value)
{
	tm_check_size(__func__, size);
	tm_inline_store(p, size, value);
}
