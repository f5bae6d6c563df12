// SPDX-License-Identifier: MIT
/*
 * Telling a nested begin from one in a signal handler, which must not nest: it
 * may have interrupted a barrier, and a restart would jump out of the handler.
 *
 * The kernel clears rseq_cs when it delivers a signal, and when it preempts.
 * So while that is set, no handler has started.  Otherwise the stack tells.
 */

#include <unwind.h>

#include "thread.h"

struct tm_walk {
	uintptr_t sp;		/* at the innermost begin */
	bool same_stack;	/* a frame below @sp was seen */
	bool interrupted;
};

static _Unwind_Reason_Code tm_walk_frame(struct _Unwind_Context *frame, void *arg)
{
	struct tm_walk *walk = arg;
	int interrupted;

	_Unwind_GetIPInfo(frame, &interrupted);
	walk->interrupted = interrupted;
	if (_Unwind_GetCFA(frame) < walk->sp)
		walk->same_stack = true;
	else if (walk->same_stack)
		return _URC_END_OF_STACK;
	return interrupted ? _URC_END_OF_STACK : _URC_NO_REASON;
}

/* The unwinder's first use takes a lock, which a signal handler must not. */
void tm_signal_init(void)
{
	struct tm_walk walk = { .same_stack = true };

	_Unwind_Backtrace(tm_walk_frame, &walk);
}

/* Whether a signal has come between the innermost begin and the caller. */
bool tm_in_signal_handler(void)
{
	struct tm_walk walk = { .sp = tm_innermost()->checkpoint.sp };

	if (tm_likely(tm_get(tm_thread.rseq_cs) && tm_thread.rseq_cs != &tm_thread.no_rseq_cs))
		return false;
	_Unwind_Backtrace(tm_walk_frame, &walk);
	if (!walk.interrupted)
		tm_watch_for_signals();
	return walk.interrupted;
}
