// SPDX-License-Identifier: GPL-2.0
/* Keeping the crowd of stalled threads small; see tm_admission_limit(). */

#include <linux/hrtimer.h>
#include <linux/sched/prio.h>

#include "admission.h"

static void tm_count_stalled(struct tm_domain *domain, int delta)
{
	u32 nr_stalled;

	raw_spin_lock_irq(&domain->sched_lock);
	nr_stalled = domain->sched->nr_stalled + delta;
	tm_set(&domain->sched->nr_stalled, nr_stalled);
	raw_spin_unlock_irq(&domain->sched_lock);

	if (!nr_stalled && wq_has_sleeper(&domain->calm))
		wake_up_nr(&domain->calm, tm_admission_count(num_online_cpus()));
}

/* Such a thread waits for nobody that it need not. */
static bool tm_is_real_time(void)
{
	return current->prio < MAX_RT_PRIO;
}

/* See tm_parks_before_stalling(). */
static void tm_park(struct tm_context *ctx)
{
	ktime_t turn = ns_to_ktime(tm_parking_turn(atomic_inc_return(&ctx->domain->nr_parked)));
	DEFINE_WAIT(wait);

	WRITE_ONCE(ctx->parked, true);
	/* Its barrier pairs with the one in tm_join_crowd(). */
	prepare_to_wait(&ctx->wait, &wait, TASK_INTERRUPTIBLE);
	if (!tm_get(&ctx->self.member->wanted))
		schedule_hrtimeout_range(&turn, current->timer_slack_ns, HRTIMER_MODE_REL);
	finish_wait(&ctx->wait, &wait);
	WRITE_ONCE(ctx->parked, false);
	atomic_dec(&ctx->domain->nr_parked);
}

/* Before a begin.  A signal only cuts it short. */
void tm_wait_for_admission(struct tm_domain *domain)
{
	DEFINE_WAIT(wait);
	long left, turn;

	if (tm_is_real_time())
		return;

	turn = tm_admission_turn(atomic_inc_return(&domain->nr_parked), num_online_cpus());
	for (left = tm_admission_limit(domain->sched); left > 0; left -= turn) {
		ktime_t timeout = ns_to_ktime(turn);

		/* Its barrier pairs with wq_has_sleeper() in tm_count_stalled(). */
		prepare_to_wait_exclusive(&domain->calm, &wait, TASK_INTERRUPTIBLE);
		if (!tm_get(&domain->sched->nr_stalled) ||
		    schedule_hrtimeout_range(&timeout, current->timer_slack_ns, HRTIMER_MODE_REL))
			break;
	}
	finish_wait(&domain->calm, &wait);
	atomic_dec(&domain->nr_parked);
}

/* Callable from an interrupt. */
void tm_admit_next(struct tm_domain *domain)
{
	if (tm_admission_is_due(domain))
		wake_up(&domain->calm);
}

/* The caller is about to sleep until @owner moves. */
void tm_join_crowd(struct tm_context *ctx, struct tm_context *owner)
{
	if (tm_parks_before_stalling(&ctx->self) && !tm_is_real_time())
		tm_park(ctx);
	tm_set(&owner->self.member->wanted, 1);
	/* Pairs with the barrier in tm_park(). */
	smp_mb();
	if (READ_ONCE(owner->parked))
		wake_up_all(&owner->wait);

	ctx->crowded = true;
	tm_count_stalled(ctx->domain, 1);
}

void tm_leave_crowd(struct tm_context *ctx)
{
	tm_count_stalled(ctx->domain, -1);
}
