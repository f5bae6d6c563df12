/* SPDX-License-Identifier: MIT */
/* The start and the end of an invisible run; see snapshot.c. */
#ifndef TM_SNAPSHOT_H
#define TM_SNAPSHOT_H

#include <urcu/urcu-bp.h>
#if defined(__SANITIZE_ADDRESS__) || defined(__clang_analyzer__)
/* Checkers would report on liburcu itself from the inline forms. */
#define _urcu_bp_read_lock	urcu_bp_read_lock
#define _urcu_bp_read_unlock	urcu_bp_read_unlock
#else
/* liburcu keeps its read side under ten lines, for programs of any licence to inline. */
#include <urcu/static/urcu-bp.h>
#endif

#include "thread.h"

#pragma GCC visibility push(hidden)

/* Invisible runs, before one that takes isolation and so cannot starve. */
#define TM_INVISIBLE_RUNS	3

void tm_note_first_snapshot(void);

/* Returns false if this run has to be visible. */
TM_INLINE bool tm_snapshot_start(const struct tm_context *ctx)
{
	if (tm_unlikely(!tm_get(&tm_snapshots_used)))
		tm_note_first_snapshot();

	_urcu_bp_read_lock();
	if (tm_unlikely(tm_get(&tm_fast.directory[TM_SLOT_GATE]) & TM_ENTRY_HELD)) {
		urcu_bp_read_unlock();
		return false;
	}
	tm_fast.snapshot = tm_version(&tm_fast.view);
	tm_fast.nr_seen = 0;
	tm_fast.snapshot_span = tm_get(&ctx->domain->span);
	tm_thread.mode |= TM_MODE_INVISIBLE;
	return true;
}

TM_INLINE void tm_snapshot_end(void)
{
	tm_thread.mode &= ~TM_MODE_INVISIBLE;
	_urcu_bp_read_unlock();
}

#pragma GCC visibility pop

#endif /* TM_SNAPSHOT_H */
