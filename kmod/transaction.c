// SPDX-License-Identifier: GPL-2.0
/*
 * Beginning and ending a transaction.  The order at its end is always the
 * same: settle the data, release the directory entries, clear the signature.
 */

#include <linux/ptrace.h>
#include <linux/sched/task_stack.h>

#include "admission.h"
#include "conflict.h"
#include "log.h"
#include "revoke.h"
#include "transaction.h"
#include "wake.h"

static const struct tm_marks tm_start;

/* Lock the caller's context, if it is in a transaction. */
int tm_enter(struct tm_context *ctx)
{
	if (rt_mutex_lock_interruptible(&ctx->lock))
		return -ERESTARTNOINTR;
	if (tm_is_active(ctx->self.member))
		return 0;
	rt_mutex_unlock(&ctx->lock);
	return -ENOENT;
}

/* Returns the context that holds the gate, or 0 inside a transaction. */
static u32 tm_pass_gate(struct tm_context *ctx)
{
	const struct tm_view *view = ctx->self.view;
	struct tm_member *member = ctx->self.member;
	u32 owner;

	tm_set(&member->serial, tm_get(&member->serial) | 1);
	/* Pairs with the taker's barrier: it sees us active, or we see it. */
	tm_fence();
	owner = tm_holder(view, tm_get(&view->shared->directory[TM_SLOT_GATE]));
	if (!owner || owner == ctx->self.id)
		return 0;
	tm_moved(ctx, 1);
	return owner;
}

int tm_begin(struct tm_context *ctx, const struct tm_begin_args *args)
{
	struct tm_request req = { .slot = TM_SLOT_GATE };
	u32 owner;

	if (args->flags || args->pad)
		return -EINVAL;
	if (tm_is_active(ctx->self.member))
		return -EBUSY;

	if (ctx->crowded)
		tm_wait_for_admission(ctx->domain);
	ctx->crowded = false;
	ctx->stack_mark = user_stack_pointer(current_pt_regs());
	while ((owner = tm_pass_gate(ctx))) {
		int err = tm_confirm(&ctx->self, &req, owner) ? tm_wait(ctx, &req) : 0;

		if (err)
			return err;
		if (signal_pending(current))
			return -ERESTARTSYS;
		cond_resched();
	}
	return 0;
}

/* Give up the isolation that came after @marks. */
static int tm_release_to(struct tm_context *ctx, const struct tm_marks *marks, bool keep_reads)
{
	u32 n = tm_log_top(ctx).nr_writes;
	int err = tm_log_release(ctx, &n, marks->nr_writes, keep_reads);

	tm_set(&ctx->self.log->top.nr_writes, n);
	if (!err && !keep_reads)
		err = tm_log_unsign(ctx, marks->nr_reads);
	return err;
}

/* Roll a live transaction back to @marks.  After an error, call it again. */
int tm_unwind(struct tm_context *ctx, const struct tm_marks *marks, bool keep_reads)
{
	u32 n = tm_log_top(ctx).nr_undo;
	int err = tm_log_undo(ctx, &n, marks->nr_undo);

	tm_set(&ctx->self.log->top.nr_undo, n);
	tm_stop_waiting(&ctx->self);
	return err ?: tm_release_to(ctx, marks, keep_reads);
}

static void tm_end(struct tm_context *ctx)
{
	tm_log_release_token(ctx);
	tm_moved(ctx, 1);
}

/* The transaction will not be run again. */
void tm_forget_age(struct tm_context *ctx)
{
	tm_set(&ctx->self.member->age, 0);
	WRITE_ONCE(ctx->self.log->patience, 0);
}

/* Roll all back and end.  Counts in @reason, unless it was revoked already. */
int tm_roll_back(struct tm_context *ctx, u64 *reason)
{
	struct tm_counters *counters = &ctx->self.log->counters;
	bool revoked = tm_is_revoked(ctx);
	int err;

	err = revoked ? tm_revoke_acknowledge(ctx) : tm_unwind(ctx, &tm_start, false);
	if (err)
		return err;
	tm_drop_watchers(&ctx->self);
	tm_end(ctx);

	counters->aborts++;
	if (revoked)
		counters->revoked++;
	else if (reason)
		++*reason;
	return 0;
}

/* Check @args against @flags and the logs, and lock the context. */
static int tm_enter_to_end(struct tm_context *ctx, const struct tm_end_args *args, u32 flags)
{
	const struct tm_marks *marks = &args->marks;
	struct tm_marks top;
	int err;

	if (args->flags & ~flags)
		return -EINVAL;
	if (!(args->flags & TM_END_NESTED) &&
	    (args->flags || memcmp(marks, &tm_start, sizeof(*marks))))
		return -EINVAL;
	err = tm_enter(ctx);
	if (err)
		return err;

	top = tm_log_top(ctx);
	if (marks->nr_reads <= top.nr_reads && marks->nr_writes <= top.nr_writes &&
	    marks->nr_undo <= top.nr_undo)
		return 0;
	rt_mutex_unlock(&ctx->lock);
	return -EINVAL;
}

int tm_commit(struct tm_context *ctx, const struct tm_end_args *args)
{
	bool nested = args->flags & TM_END_NESTED;
	int err = tm_enter_to_end(ctx, args, TM_END_NESTED);

	if (err)
		return err;
	if (tm_is_revoked(ctx)) {
		err = (nested ? 0 : tm_roll_back(ctx, NULL)) ?: -EAGAIN;
		goto unlock;
	}

	tm_set(&ctx->self.log->top.nr_undo, args->marks.nr_undo);	/* the commit point */
	err = tm_release_to(ctx, &args->marks, false);
	if (err)
		goto unlock;

	tm_wake_watchers(ctx);
	if (nested) {
		tm_moved(ctx, 2);
	} else {
		tm_end(ctx);
		tm_forget_age(ctx);
		ctx->self.log->counters.commits++;
	}
unlock:
	rt_mutex_unlock(&ctx->lock);
	return err;
}

int tm_abort(struct tm_context *ctx, const struct tm_end_args *args)
{
	int err = tm_enter_to_end(ctx, args, TM_END_NESTED | TM_END_KEEP_READS);

	if (err)
		return err;
	if (!(args->flags & TM_END_NESTED)) {
		err = tm_roll_back(ctx, &ctx->self.log->counters.aborts_explicit);
		if (!err)
			tm_forget_age(ctx);
	} else if (tm_is_revoked(ctx)) {
		err = tm_revoke_acknowledge(ctx) ?: -EAGAIN;
	} else {
		err = tm_unwind(ctx, &args->marks, args->flags & TM_END_KEEP_READS);
		tm_moved(ctx, 2);
	}
	rt_mutex_unlock(&ctx->lock);
	return err;
}
