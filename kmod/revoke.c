// SPDX-License-Identifier: GPL-2.0
/*
 * Revocation: rolling back a transaction whose thread is off the CPU.
 *
 *	revoker				owner
 *	lock sched_lock			  (off the CPU)
 *	see !on_cpu, set revoked	switch in: lock sched_lock
 *	unlock				restart any rseq section
 *	undo, release, void reads	see revoked; acknowledge, by ioctl
 *
 * The lock orders the flag before the owner's next instruction.  In user space
 * each check and access share an rseq section; in the module they are under
 * the context's lock, which the revoker holds.  So no stale access completes.
 *
 * Reads stay isolated until the undo is over.  Otherwise a writer could
 * privatize data that an undo record has yet to overwrite.
 */

#include <linux/sched/prio.h>
#include <linux/sched/signal.h>

#include "compat.h"
#include "log.h"
#include "main.h"
#include "revoke.h"
#include "sched.h"
#include "trace.h"
#include "wake.h"

/* With the default grace, some hours. */
#define TM_MAX_PATIENCE		24U

static bool tm_task_is_held(const struct task_struct *task)
{
	return task_is_stopped_or_traced(task) || tm_task_cgroup_frozen(task) ||
	       READ_ONCE(task->__state) == TASK_FROZEN;
}

static bool tm_outranks(const struct task_struct *task)
{
	return current->prio < MAX_RT_PRIO && current->prio < READ_ONCE(task->prio);
}

/*
 * The grace period is time that the owner spends off the CPU while somebody
 * waits.  A long transaction that is briefly preempted thus keeps going, and
 * one that sleeps in many short naps does not.
 */
static u64 tm_grace_left(const struct tm_context *owner)
{
	u32 patience = READ_ONCE(owner->self.log->patience);
	u64 grace = (u64)READ_ONCE(tm_grace_us) << min(patience, TM_MAX_PATIENCE);
	u64 used = owner->off_total + ktime_get_mono_fast_ns() - owner->off_since;

	grace = min_t(u64, grace, S64_MAX / 2 / NSEC_PER_USEC) * NSEC_PER_USEC;
	return (s64)used < (s64)grace ? grace - used : 0;
}

static u64 tm_due(struct tm_context *owner, u32 serial)
{
	lockdep_assert_held(&owner->domain->sched_lock);

	if (owner->phase == TM_PHASE_REVOKING)
		return 0;
	if (owner->phase != TM_PHASE_LIVE)
		return TM_NEVER;
	if (tm_context_dead(owner))
		return 0;
	if (tm_get(&owner->self.member->serial) != serial || !(serial & 1))
		return TM_NEVER;

	if (!owner->contested || owner->contested_serial != serial) {
		owner->contested = true;
		owner->contested_serial = serial;
		owner->off_since = ktime_get_mono_fast_ns();
		owner->off_total = 0;
	}
	if (owner->on_cpu || READ_ONCE(owner->self.log->irrevocable))
		return TM_NEVER;
	if (tm_task_is_held(owner->task) || tm_outranks(owner->task))
		return 0;
	return tm_grace_left(owner);
}

/*
 * Nanoseconds until the caller may revoke @owner's transaction @serial, as
 * things stand.  From now on @owner->wait is woken when it leaves the CPU.
 */
u64 tm_revoke_due(struct tm_context *owner, u32 serial)
{
	u64 due;

	raw_spin_lock_irq(&owner->domain->sched_lock);
	due = tm_due(owner, serial);
	raw_spin_unlock_irq(&owner->domain->sched_lock);
	return due;
}

/* The owner may append to its logs once it runs, so note their ends now. */
static void tm_shut_out(struct tm_context *ctx)
{
	lockdep_assert_held(&ctx->lock);
	lockdep_assert_held(&ctx->domain->sched_lock);

	ctx->phase = TM_PHASE_REVOKING;
	ctx->left = tm_log_top(ctx);
	WRITE_ONCE(ctx->self.log->revoked, 1);
	if (tm_is_active(ctx->self.member))
		trace_tm_revoke(ctx);
}

/* On an error the next caller goes on from where this one stopped. */
static int tm_revoke_finish(struct tm_context *ctx)
{
	int err;

	if (ctx->phase != TM_PHASE_REVOKING)
		return 0;
	err = tm_log_undo(ctx, &ctx->left.nr_undo, 0);
	if (!err)
		err = tm_log_release(ctx, &ctx->left.nr_writes, 0, false);
	if (err)
		return err;
	tm_log_release_token(ctx);
	/* It may be past its commit point. */
	tm_wake_watchers(ctx);
	/* Pairs with tm_reader_blocks(): after the undo. */
	tm_set(&ctx->self.member->reads, TM_READS_VOID);

	raw_spin_lock_irq(&ctx->domain->sched_lock);
	ctx->phase = TM_PHASE_REVOKED;
	ctx->contested = false;
	tm_sched_withdraw(ctx);
	raw_spin_unlock_irq(&ctx->domain->sched_lock);

	wake_up_all(&ctx->wait);
	return 0;
}

/* Revoke @owner if that is still due.  The caller is a member of its domain. */
int tm_revoke(struct tm_context *owner, u32 serial)
{
	int err;

	if (rt_mutex_lock_interruptible(&owner->lock))
		return -ERESTARTSYS;

	raw_spin_lock_irq(&owner->domain->sched_lock);
	if (owner->phase == TM_PHASE_LIVE && !tm_due(owner, serial)) {
		/* No starvation: each time it gets twice as long. */
		if (owner->contested && !owner->on_cpu && !tm_grace_left(owner))
			owner->self.log->patience++;
		tm_shut_out(owner);
	}
	raw_spin_unlock_irq(&owner->domain->sched_lock);

	err = tm_revoke_finish(owner);
	rt_mutex_unlock(&owner->lock);
	return err;
}

/* For the owner, which is in the module, and so as good as off the CPU. */
int tm_revoke_self(struct tm_context *ctx)
{
	raw_spin_lock_irq(&ctx->domain->sched_lock);
	if (ctx->phase == TM_PHASE_LIVE)
		tm_shut_out(ctx);
	raw_spin_unlock_irq(&ctx->domain->sched_lock);
	return tm_revoke_finish(ctx);
}

/*
 * For the sweep, which takes no page fault.  A record that needs one waits for
 * a live thread to do it, and is skipped once there are none.
 */
int tm_revoke_dead(struct tm_context *ctx)
{
	const struct mm_struct *mm = ctx->domain->mm;
	int err;

	while ((err = tm_revoke_self(ctx)) == -EAGAIN && !atomic_read(&mm->mm_users))
		ctx->left.nr_undo--;
	return err;
}

/* The owner learns that it was revoked, and starts again with empty logs. */
int tm_revoke_acknowledge(struct tm_context *ctx)
{
	struct tm_member *member = ctx->self.member;
	struct tm_log *log = ctx->self.log;
	int err;

	err = tm_revoke_self(ctx);
	if (!err)
		err = tm_log_unsign(ctx, 0);
	if (err)
		return err;
	tm_set(&log->top.nr_undo, 0);
	tm_set(&log->top.nr_writes, 0);
	tm_stop_waiting(&ctx->self);
	tm_set(&member->serial, tm_get(&member->serial) + 2);
	tm_set(&member->reads, TM_READS_ISOLATE);

	raw_spin_lock_irq(&ctx->domain->sched_lock);
	ctx->phase = TM_PHASE_LIVE;
	WRITE_ONCE(log->revoked, 0);
	raw_spin_unlock_irq(&ctx->domain->sched_lock);
	return 0;
}

/**
 * tm_relock() - take the caller's lock again in the middle of an ioctl
 * @ctx: the caller
 *
 * The lock is held for long only by a revoker, and then the caller has nothing
 * left to clean up.  So only then may a signal end the wait.
 *
 * Return: 0; EAGAIN if it was revoked; ENOLCK if, besides, it is not locked.
 */
int tm_relock(struct tm_context *ctx)
{
	while (rt_mutex_lock_interruptible(&ctx->lock)) {
		/* Only the caller makes it live again, so staleness costs just a round. */
		if (data_race(ctx->phase) != TM_PHASE_LIVE)
			return -ENOLCK;
		schedule_timeout_uninterruptible(1);
	}
	return tm_is_revoked(ctx) ? -EAGAIN : 0;
}
