// SPDX-License-Identifier: MIT
/*
 * Snapshots: read-only transactions that leave no trace in any signature.
 *
 * A writer releases its entries with the value that the clock had once it held
 * them all.  So entries below a value read from the clock belong to writers that
 * are wholly before that reading.  Writers never advance the clock; a snapshot
 * does, when it meets an entry that is too new, and then checks what it has read.
 */

#include <string.h>

#include "snapshot.h"

#define TM_SNAPSHOT_SPINS	256

/* Set under tm_lock, and never cleared.  Until then liburcu is left alone. */
bool tm_snapshots_used;

void tm_note_first_snapshot(void)
{
	pthread_mutex_lock(&tm_lock);
	tm_set(&tm_snapshots_used, true);
	pthread_mutex_unlock(&tm_lock);
	/* Pairs with the barrier before each other reading of the flag. */
	tm_fence();
}

void tm_require_visible(void)
{
	if (!tm_invisible())
		return;
	tm_thread.root.flags |= TM_VISIBLE;
	tm_restart(&tm_counters()->aborts_snapshot);
}

/* Move the snapshot past @entry, or restart. */
static void tm_snapshot_extend(__u64 entry)
{
	const __u32 *seen = tm_fast.guard.log->writes;
	__u64 now = tm_version(&tm_fast.view);

	if (now <= entry) {
		tm_advance(&tm_fast.view.shared->clock, TM_CLOCK_STEP);
		now = tm_version(&tm_fast.view);
	}
	if (tm_fast.nr_seen > TM_SNAPSHOT_LOADS)
		tm_restart(&tm_counters()->aborts_snapshot);
	for (__u32 i = 0; i < tm_fast.nr_seen; i++)
		if (tm_get(&tm_fast.directory[seen[i]]) >= tm_fast.snapshot)
			tm_restart(&tm_counters()->aborts_snapshot);
	tm_fast.snapshot = now;
}

/* Within one block. */
void tm_snapshot_load(uintptr_t addr, void *buf, size_t size)
{
	__u32 slot = tm_slot(addr - tm_fast.base);
	char value[TM_BLOCK_SIZE];

	for (unsigned int spins = 0; spins < TM_SNAPSHOT_SPINS; spins++) {
		__u64 entry = tm_get(&tm_fast.directory[slot]);
		__u32 owner = tm_holder(&tm_fast.view, entry);

		if (owner && tm_get(&tm_member(&tm_fast.view, owner)->off_cpu))
			break;
		if (entry & TM_ENTRY_HELD) {
			tm_relax();
			continue;
		}
		if (entry >= tm_fast.snapshot)
			tm_snapshot_extend(entry);

		memcpy(value, (char *)addr, size);
		/* Pairs with barrier (B): a writer of these bytes shows in the entry. */
		__atomic_thread_fence(__ATOMIC_ACQUIRE);
		if (entry < tm_fast.snapshot &&
		    tm_get(&tm_fast.directory[slot]) < tm_fast.snapshot) {
			tm_fast.guard.log->writes[tm_fast.nr_seen++ % TM_SNAPSHOT_LOADS] = slot;
			memcpy(buf, value, size);
			return;
		}
	}
	/* Only a transaction that takes isolation can stall, or revoke. */
	tm_require_visible();
}
