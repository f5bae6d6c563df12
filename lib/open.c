// SPDX-License-Identifier: MIT
/*
 * The condition on open children: none may write what an ancestor wrote.  The
 * child would publish the ancestor's uncommitted value, and the ancestor's undo
 * would overwrite the child's committed one.
 */

#include "log.h"

/* Up to this many slots are searched as a list, and more are sorted first. */
#define TM_FEW_SLOTS		16

static int tm_compare_slots(const void *a, const void *b)
{
	return (int)(*(const __u32 *)a - *(const __u32 *)b);
}

static bool tm_has_slot(const __u32 *slots, __u32 len, bool sorted, __u32 slot)
{
	if (sorted)
		return bsearch(&slot, slots, len, sizeof(slot), tm_compare_slots);
	while (len--)
		if (slots[len] == slot)
			return true;
	return false;
}

static bool tm_ancestor_wrote(const struct tm_undo *record, __u32 end)
{
	const struct tm_undo *undo = tm_fast.guard.log->undo;
	uintptr_t key = tm_undo_key(record);

	for (__u32 n = tm_frame(tm_outermost())->marks.nr_undo; n < end; n++)
		if (tm_undo_key(&undo[n]) < key + tm_undo_size(record) &&
		    key < tm_undo_key(&undo[n]) + tm_undo_size(&undo[n]))
			return true;
	return false;
}

/* Only a slot that the child found held already can be in breach. */
static bool tm_child_breaches(const struct tm_marks *marks)
{
	const struct tm_log *log = tm_fast.guard.log;
	__u32 len = log->top.nr_writes - marks->nr_writes;
	const __u32 *taken = &log->writes[marks->nr_writes];
	__u32 *sorted = len > TM_FEW_SLOTS ? calloc(len, sizeof(*sorted)) : NULL;
	bool breach = false;

	/* A copy, since a revoker may be reading the log. */
	if (sorted) {
		for (__u32 i = 0; i < len; i++)
			sorted[i] = taken[i];
		qsort(sorted, len, sizeof(*sorted), tm_compare_slots);
	}
	for (__u32 n = marks->nr_undo; n < log->top.nr_undo && !breach; n++) {
		const struct tm_undo *record = &log->undo[n];

		breach = !(record->where & TM_UNDO_FRAME) &&
			 !tm_has_slot(sorted ?: taken, len, sorted, tm_slot(tm_undo_key(record))) &&
			 tm_ancestor_wrote(record, marks->nr_undo);
	}
	free(sorted);
	return breach;
}

/* Returns only if the innermost frame may commit. */
void tm_check_open_child(void)
{
	const struct tm_marks *marks = &tm_innermost()->marks;

	if (marks->nr_undo && tm_child_breaches(marks))
		tm_fail(tm_thread.depth,
			tm_error(-EPERM, "an open child wrote what its ancestor had written"), NULL);
}
