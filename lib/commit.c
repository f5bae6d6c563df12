// SPDX-License-Identifier: MIT
/* Committing, and what follows the end of the outermost transaction. */

#include "log.h"
#include "snapshot.h"

TM_INLINE void tm_leave(void)
{
	tm_fast.snapshot_span = 0;
	tm_fast.load_span = 0;
	tm_fast.store_span = 0;
	tm_thread.depth = 0;
	/* This also forgets the last barrier's sequence, which dlclose() may unmap. */
	tm_watch_for_signals();
	/* Last: from here on a signal handler can begin. */
	tm_set(&tm_fast.stack_mark, 0);
}

/* End a run of the outermost transaction, whose logs are empty. */
void tm_end_run(void)
{
	struct tm_context *ctx = tm_thread.ctx;

	if (tm_invisible())
		tm_snapshot_end();
	if (!tm_is_active(ctx->self.member))
		return;
	tm_irrevocable_end();
	if (tm_log_end(ctx))
		tm_log_ended(ctx);
}

/* It will not run again. */
void tm_finish(void)
{
	struct tm_context *ctx = tm_thread.ctx;

	tm_end_run();
	if (ctx->self.member->age)
		tm_set(&ctx->self.member->age, 0);
	tm_set(&ctx->self.log->patience, 0);
	if (tm_thread.mode & TM_MODE_LARGE)
		tm_log_trim(ctx);

	tm_set(&ctx->in_use, false);
	tm_thread.mode = 0;
	tm_thread.root.flags = 0;
	tm_thread.restarts = 0;
	tm_thread.deadline = 0;
	tm_thread.adds.len = 0;
	tm_set_traps();
	if (tm_thread.frees.len)
		tm_frees_flush(false);
	tm_leave();
}

static void tm_commit_log(const struct tm_frame *frame)
{
	if (!tm_invisible() && !tm_log_commit(tm_thread.ctx, &frame->marks))
		tm_restart(NULL);
}

static void tm_commit_outermost(void)
{
	if (tm_thread.adds.len)
		tm_adds_commit();
	if (tm_thread.mode & TM_MODE_TRAINING)
		tm_predict_learn();
	tm_commit_log(&tm_thread.root);
	tm_counters()->commits++;
	tm_finish();
	if (tm_thread.actions.len > tm_thread.root.nr_actions)
		tm_actions_commit(tm_thread.root.nr_actions);
}

/* An open child, or the transaction of an action that runs in mid-rollback. */
static void tm_commit_open(void)
{
	const struct tm_frame *frame = tm_innermost();
	bool child = tm_thread.depth > tm_outermost();

	if (child)
		tm_check_open_child();
	tm_commit_log(frame);
	if (!tm_invisible()) {
		tm_log_moved(tm_thread.ctx);
		tm_log_wake(tm_thread.ctx);
	}
	tm_frees_confirm(frame->nr_frees);

	tm_thread.depth--;
	tm_set_spans();
	if (child)
		tm_actions_commit_open(frame);
	else
		tm_actions_commit(frame->nr_actions);
}

static __attribute__((noinline)) void tm_commit_slowly(void)
{
	tm_require_transaction("tm_commit");
	if (tm_thread.depth == 1) {
		tm_commit_outermost();
	} else if (tm_thread.depth == tm_outermost() || (tm_innermost()->flags & TM_OPEN)) {
		tm_commit_open();
	} else {
		tm_thread.depth--;
		tm_set_spans();
	}
}

TM_INLINE void tm_commit_snapshot(void)
{
	tm_snapshot_end();
	tm_counters()->commits++;
	tm_set(&tm_thread.ctx->in_use, false);
	tm_thread.root.flags = 0;
	tm_leave();
}

static __attribute__((noinline)) void tm_commit_plain(void)
{
	struct tm_context *ctx = tm_thread.ctx;

	if (tm_unlikely(!tm_log_commit_directly(ctx, &tm_log_start)))
		tm_restart(NULL);
	tm_counters()->commits++;
	if (tm_unlikely(tm_log_end(ctx)))
		tm_log_ended(ctx);
	tm_leave();
}

void tm_commit(void)
{
	/* Two loads: a wide one could not be forwarded from two recent stores. */
	__u32 depth = tm_get(&tm_thread.depth), mode = tm_get(&tm_thread.mode);

	if (depth == 1 && !mode)
		tm_commit_plain();
	else if (depth == 1 && mode == TM_MODE_INVISIBLE)
		tm_commit_snapshot();
	else
		tm_commit_slowly();
}
