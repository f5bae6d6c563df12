// SPDX-License-Identifier: GPL-2.0
/* Getting isolation on a slot, and stalling on whoever is in the way. */

#include <linux/hrtimer.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>

#include "admission.h"
#include "conflict.h"
#include "log.h"
#include "revoke.h"
#include "trace.h"
#include "wake.h"

#define TM_SPINS		256

/*
 * An owner in user space advances its serial and then reads &tm_member.wanted,
 * with no barrier, so that commits pay for none.  A sleeper that sets the flag
 * at that instant is missed; it finds out when it looks again.
 */
#define TM_LOOK_AGAIN_MIN	(1 * NSEC_PER_MSEC)
#define TM_LOOK_AGAIN_MAX	(128 * NSEC_PER_MSEC)

/* Ask the scheduler to run a preempted owner in the caller's place. */
static void tm_give_way(struct tm_context *owner)
{
	struct task_struct *task = NULL;

	raw_spin_lock_irq(&owner->domain->sched_lock);
	if (owner->task && !owner->on_cpu && task_is_running(owner->task))
		task = get_task_struct(owner->task);
	raw_spin_unlock_irq(&owner->domain->sched_lock);

	if (task) {
		yield_to(task, false);
		put_task_struct(task);
	}
}

/* Whether the caller is the one to abort.  If another is, wake it to find out. */
static bool tm_is_victim(struct tm_context *ctx)
{
	u32 waiter, victim = tm_find_cycle(&ctx->self, &waiter);

	if (victim && victim != ctx->self.id && tm_get(&tm_member(ctx->self.view, victim)->off_cpu))
		wake_up_all(&tm_context_of(ctx->domain,
					   tm_waits_for(ctx->self.view, victim) ?: victim)->wait);
	return victim == ctx->self.id;
}

/* Whether the caller has something to do other than wait. */
static bool tm_wait_is_over(struct tm_context *ctx, const struct tm_request *req)
{
	u32 waiter;

	return tm_owner_moved(ctx->self.view, req) || READ_ONCE(ctx->self.log->revoked) ||
	       tm_find_cycle(&ctx->self, &waiter) == ctx->self.id;
}

/* Returns true, without sleeping, if it is time to revoke. */
static bool tm_sleep(struct tm_context *ctx, const struct tm_request *req, u64 limit)
{
	struct tm_context *owner = tm_context_of(ctx->domain, req->owner);
	u64 due = TM_NEVER;
	DEFINE_WAIT(wait);

	tm_set(&owner->self.member->wanted, 1);
	/* Its barrier pairs with tm_wake_stalled(). */
	prepare_to_wait(&owner->wait, &wait, TASK_INTERRUPTIBLE);
	if (!tm_wait_is_over(ctx, req)) {
		ktime_t timeout;

		due = tm_revoke_due(owner, req->serial);
		timeout = ns_to_ktime(min(due, limit));
		if (due)
			schedule_hrtimeout_range(&timeout, current->timer_slack_ns,
						 HRTIMER_MODE_REL);
	}
	finish_wait(&owner->wait, &wait);
	return !due;
}

/**
 * tm_wait() - stall until it is worth looking at the conflict again
 * @ctx: the caller, not locked: it can be revoked while it waits
 * @req: names a valid owner other than @ctx
 *
 * Revokes the owner when that is due.  A signal ends the wait, and so does the
 * freezer, which sends one.
 */
int tm_wait(struct tm_context *ctx, const struct tm_request *req)
{
	struct tm_context *owner = tm_context_of(ctx->domain, req->owner);
	u64 since = trace_tm_stall_enabled() ? ktime_get_ns() : 0;
	u64 limit = TM_LOOK_AGAIN_MIN;
	int err = 0;

	tm_join_crowd(ctx, owner);
	if (tm_revoke_due(owner, req->serial) && !tm_is_victim(ctx))
		tm_give_way(owner);
	while (!err && !tm_wait_is_over(ctx, req)) {
		if (signal_pending(current))
			err = -ERESTARTSYS;
		else if (!tm_is_victim(ctx) && tm_sleep(ctx, req, limit))
			err = tm_revoke(owner, req->serial);
		limit = min_t(u64, 2 * limit, TM_LOOK_AGAIN_MAX);
		cond_resched();
	}
	tm_leave_crowd(ctx);
	trace_tm_stall(ctx, req->owner, since);
	return err;
}

/* The same for a conflict that the caller found in user space. */
int tm_wait_for(struct tm_context *ctx, const struct tm_wait_args *args)
{
	struct tm_request req = { .owner = args->owner, .serial = args->serial };

	if (args->flags || args->pad || !tm_valid_id(ctx->self.view, req.owner) ||
	    req.owner == ctx->self.id)
		return -EINVAL;
	/* A context outside a transaction is in nobody's way. */
	if (!(req.serial & 1))
		return 0;

	if (tm_get(&ctx->self.member->waits_for)) {
		req.key = tm_get(&ctx->self.member->wait_key);
		req.write = tm_get(&ctx->self.member->wait_write);
		trace_tm_conflict(ctx, &req);
	}
	return tm_wait(ctx, &req);
}

static bool tm_spin(const struct tm_context *ctx, const struct tm_request *req)
{
	const struct tm_member *owner = tm_member(ctx->self.view, req->owner);
	unsigned int i;

	for (i = 0; i < TM_SPINS && !tm_get(&owner->off_cpu) && !need_resched(); i++) {
		if (tm_owner_moved(ctx->self.view, req))
			return true;
		cpu_relax();
	}
	return false;
}

/* Requester Stalls.  Drops the caller's lock meanwhile. */
static int tm_stall(struct tm_context *ctx, struct tm_request *req, u32 owner, u32 flags)
{
	u32 waiter;
	int err = 0;

	if (!tm_confirm(&ctx->self, req, owner))
		return 0;
	trace_tm_conflict(ctx, req);
	if (flags & TM_ACCESS_NOWAIT)
		return -EBUSY;
	if (tm_spin(ctx, req))
		return 0;

	tm_start_waiting(&ctx->self, req);
	rt_mutex_unlock(&ctx->lock);
	err = tm_wait(ctx, req);
	err = tm_relock(ctx) ?: err;
	if (!err && tm_find_cycle(&ctx->self, &waiter) == ctx->self.id)
		return -EDEADLK;
	tm_stop_waiting(&ctx->self);
	return err;
}

/* One try.  Returns the context in the way, 0 with isolation, or an error. */
static int tm_try_read(struct tm_context *ctx, const struct tm_request *req)
{
	const struct tm_view *view = ctx->self.view;
	u32 mark = tm_log_top(ctx).nr_reads, owner;
	int err;

	/* Look first: withdrawing the bit wakes all who wait for us. */
	owner = tm_holder(view, tm_get(&view->shared->directory[req->slot]));
	if (owner && owner != ctx->self.id && !tm_reserves(view, req))
		return owner;

	err = tm_log_sign(ctx, req->slot);
	if (err)
		return err;
	owner = tm_holder(view, tm_get(&view->shared->directory[req->slot]));
	if (!owner || owner == ctx->self.id)
		return 0;

	/* The writer may be waiting for this very bit to go. */
	if (!tm_reserves(view, req)) {
		err = tm_log_unsign(ctx, mark);
		tm_moved(ctx, 2);
	}
	return err ?: owner;
}

static int tm_try_write(struct tm_context *ctx, const struct tm_request *req)
{
	const struct tm_view *view = ctx->self.view;
	u64 entry = tm_get(&view->shared->directory[req->slot]);
	u32 owner = tm_holder(view, entry);
	int err;

	if (owner && owner != ctx->self.id) {
		/* A reader's bit stops the next writer, and then age decides. */
		if (tm_reserves(view, req) && req->slot < TM_NR_SLOTS)
			return tm_log_sign(ctx, req->slot) ?: owner;
		return owner;
	}
	if (!owner) {
		err = tm_log_take(ctx, req, entry);
		if (err)
			return err == -EBUSY ? -EAGAIN : err;
	}
	return req->slot < TM_NR_SLOTS ? tm_find_reader(&ctx->self, req->slot) : 0;
}

/**
 * tm_acquire() - get read or write isolation on a slot
 * @ctx: the caller, locked and live
 * @req: what it wants
 * @flags: 0 or TM_ACCESS_NOWAIT
 *
 * Return: 0; EAGAIN if revoked; EDEADLK if it must abort, and then it is still
 * in the graph of waiters; ENOLCK as from tm_relock().
 * After these and other errors the logs may list the slot without isolation.
 */
int tm_acquire(struct tm_context *ctx, struct tm_request *req, u32 flags)
{
	const struct tm_self *self = &ctx->self;
	int owner, err;

	lockdep_assert_held(&ctx->lock);
	if (tm_blocks(self->view, self->id, req->slot, !req->write))
		return 0;

	while ((owner = req->write ? tm_try_write(ctx, req) : tm_try_read(ctx, req))) {
		if (owner == -EAGAIN)
			err = 0;
		else
			err = owner < 0 ? owner : tm_stall(ctx, req, owner, flags);
		if (err)
			return err;
		if (signal_pending(current))
			return req->rounds ? -ERESTARTSYS : -ERESTARTNOINTR;
		cond_resched();
	}
	return 0;
}
