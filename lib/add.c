// SPDX-License-Identifier: MIT
/*
 * tm_add(): addition delayed to commit, after Ruan, Liu and Spear.
 *
 * An addition to a slot that the transaction has read or written is made at
 * once.  Otherwise it waits, and a trap sends the slot's first access here, to
 * promote the addition to a load and a store.
 *
 * Promotion reads the counter later than the program did.  If the counter
 * publishes data that was read in between, the transaction would pair the old
 * data with the new count.  So promotion needs the directory entry to be as it
 * was at tm_add(), and otherwise restarts the transaction without any delay.
 */

#include "log.h"

#define TM_MAX_ADDS		64U
#define TM_PENDING		UINT32_MAX
#define TM_UNKNOWN_ENTRY	UINT64_MAX

/* Transactions in a row that promote nothing, before we stop preparing for it. */
#define TM_QUIET_COMMITS	64

struct tm_add {
	uintptr_t addr;
	uint64_t delta;
	__u64 entry;		/* of the slot at tm_add() */
	__u32 slot;
	__u32 size;
	__u32 nr_undo;		/* the log's length before it was made, or TM_PENDING */
};

static __thread TM_STATIC_TLS unsigned int tm_quiet_commits;
/* Set while an addition makes its own accesses. */
static __thread TM_STATIC_TLS bool tm_adding;

static void tm_add_now(uintptr_t addr, size_t size, uint64_t delta)
{
	uint64_t value = 0;

	tm_access_load(addr, &value, size, true);
	value += delta;
	tm_access_store(addr, &value, size);
}

/* An entry that any later release will differ from. */
static __u64 tm_mark_entry(__u32 slot)
{
	__u64 entry = tm_get(&tm_fast.directory[slot]);

	if (entry & TM_ENTRY_HELD)
		return TM_UNKNOWN_ENTRY;
	if (entry < tm_version(&tm_fast.view))
		return entry;
	/* Every adder would write the clock's cache line. */
	if (tm_quiet_commits >= TM_QUIET_COMMITS)
		return TM_UNKNOWN_ENTRY;
	tm_advance(&tm_fast.view.shared->clock, TM_CLOCK_STEP);
	return entry;
}

static bool tm_may_delay(uintptr_t addr, size_t size, __u32 slot)
{
	if (addr % size || tm_thread.floor || (tm_thread.mode & TM_MODE_EAGER_ADDS) ||
	    (tm_innermost()->flags & TM_IN_OPEN) || tm_fast.guard.log->irrevocable)
		return false;
	/* A stack frame may be gone by the commit. */
	if (tm_in_new_frame((char *)addr) || tm_log_has_read(slot) || tm_log_holds(slot))
		return false;
	return tm_thread.adds.len < TM_MAX_ADDS && tm_vector_reserve(&tm_thread.adds);
}

/* Fold into a pending addition of the same frame, so that loops take one place. */
static bool tm_add_again(uintptr_t addr, size_t size, uint64_t delta)
{
	for (__u32 i = tm_innermost()->nr_adds; i < tm_thread.adds.len; i++) {
		struct tm_add *add = &tm_thread.adds.items[i];

		if (add->nr_undo != TM_PENDING)
			continue;
		if (add->addr == addr && add->size == size) {
			add->delta += delta;
			return true;
		}
	}
	return false;
}

/* Additions of two sizes to the same bytes do not commute. */
static bool tm_add_overlaps(uintptr_t addr, size_t size)
{
	for (__u32 i = 0; i < tm_thread.adds.len; i++) {
		const struct tm_add *add = &tm_thread.adds.items[i];

		if (add->size != size && add->addr < addr + size && addr < add->addr + add->size)
			return true;
	}
	return false;
}

void tm_add_word(volatile void *p, size_t size, uint64_t delta)
{
	uintptr_t addr = (uintptr_t)p;
	__u32 slot = tm_slot(tm_key(p));
	bool commutes;

	tm_check_size(__func__, size);
	tm_check_access("tm_add", addr, size, true);
	commutes = !tm_add_overlaps(addr, size);
	if (commutes && tm_add_again(addr, size, delta))
		return;
	if (!commutes || !tm_may_delay(addr, size, slot)) {
		tm_add_now(addr, size, delta);
		return;
	}
	tm_thread.adds.items[tm_thread.adds.len++] =
		(struct tm_add){ addr, delta, tm_mark_entry(slot), slot, size, TM_PENDING };
	tm_thread.mode |= TM_MODE_EVENTFUL;
	tm_fast.traps |= tm_bit(slot);
}

__u64 tm_adds_traps(void)
{
	__u64 traps = 0;

	for (__u32 i = 0; i < tm_thread.adds.len; i++)
		if (tm_thread.adds.items[i].nr_undo == TM_PENDING)
			traps |= tm_bit(tm_thread.adds.items[i].slot);
	return traps;
}

static void tm_add_make(struct tm_add *add)
{
	__u32 nr_undo = tm_fast.guard.log->top.nr_undo;

	tm_adding = true;
	tm_add_now(add->addr, add->size, add->delta);
	tm_adding = false;
	add->nr_undo = nr_undo;
}

/* Read isolation keeps the entry as it is from the look onwards. */
static void tm_add_validate(const struct tm_add *add)
{
	char byte;

	tm_quiet_commits = 0;
	if (tm_log_has_read(add->slot) || tm_log_holds(add->slot))
		return;
	tm_adding = true;
	tm_access_load(add->addr, &byte, 1, false);
	tm_adding = false;
	if (tm_get(&tm_fast.directory[add->slot]) != add->entry) {
		tm_thread.mode |= TM_MODE_EAGER_ADDS;
		tm_restart(&tm_counters()->aborts_snapshot);
	}
}

/* @slot is about to be accessed.  An action in mid-rollback sees no additions. */
void tm_adds_promote(__u32 slot)
{
	if (tm_adding || tm_thread.floor || !(tm_fast.traps & tm_bit(slot)))
		return;
	for (__u32 i = 0; i < tm_thread.adds.len; i++) {
		struct tm_add *add = &tm_thread.adds.items[i];

		if (add->slot == slot && add->nr_undo == TM_PENDING) {
			tm_add_validate(add);
			tm_add_make(add);
		}
	}
	tm_set_traps();
}

void tm_adds_promote_all(void)
{
	for (__u32 i = 0; i < tm_thread.adds.len; i++)
		tm_adds_promote(tm_thread.adds.items[i].slot);
}

/* By rising slot, so that committers form no cycle.  Nothing reads the sums. */
void tm_adds_commit(void)
{
	for (;;) {
		struct tm_add *first = NULL;

		for (__u32 i = 0; i < tm_thread.adds.len; i++) {
			struct tm_add *add = &tm_thread.adds.items[i];

			if (add->nr_undo == TM_PENDING && (!first || add->slot < first->slot))
				first = add;
		}
		if (!first)
			break;
		tm_add_make(first);
	}
	if (tm_quiet_commits < TM_QUIET_COMMITS)
		tm_quiet_commits++;
}

/* Drop the frame's additions.  Older ones that it promoted are pending again. */
void tm_adds_roll_back(const struct tm_frame *frame)
{
	tm_adding = false;
	tm_thread.adds.len = frame->nr_adds;
	for (__u32 i = 0; i < frame->nr_adds; i++)
		if (tm_thread.adds.items[i].nr_undo >= frame->marks.nr_undo &&
		    !tm_thread.floor)
			tm_thread.adds.items[i].nr_undo = TM_PENDING;
}

/* After a rollback that kept reads, loads of their slots would meet no trap. */
void tm_adds_resume(void)
{
	for (__u32 i = 0; i < tm_thread.adds.len; i++)
		if (tm_log_has_read(tm_thread.adds.items[i].slot))
			tm_adds_promote(tm_thread.adds.items[i].slot);
}
