// SPDX-License-Identifier: GPL-2.0
/*
 * Sleeping until something that a transaction read is written.  The sleeper
 * keeps its read signature, and changes only what a hit on it means.  So no
 * write can slip by in between, and writers that do not hit it pay nothing.
 */

#include <linux/hrtimer.h>
#include <linux/sched/signal.h>
#include <linux/time_namespace.h>

#include "log.h"
#include "retry.h"
#include "revoke.h"
#include "transaction.h"
#include "wake.h"

/* From the caller's time namespace; timens_ktime_to_host() is not for modules. */
static ktime_t tm_host_time(u64 monotonic)
{
	struct timespec64 offset = {};

	timens_add_monotonic(&offset);
	return max_t(s64, min_t(u64, monotonic, KTIME_MAX / 2) - timespec64_to_ns(&offset), 0);
}

static int tm_watch(struct tm_context *ctx, ktime_t *deadline)
{
	DEFINE_WAIT(wait);
	int err = 0;

	while (!err) {
		/* Its barrier pairs with the wake-up in tm_wake_watchers(). */
		prepare_to_wait(&ctx->wait, &wait, TASK_INTERRUPTIBLE);
		if (tm_get(&ctx->self.member->reads) != TM_READS_WATCH)
			break;
		if (signal_pending(current))
			err = -EINTR;
		else if (!schedule_hrtimeout_range(deadline, current->timer_slack_ns,
						   HRTIMER_MODE_ABS))
			err = -ETIMEDOUT;
	}
	finish_wait(&ctx->wait, &wait);
	return err;
}

int tm_retry(struct tm_context *ctx, const struct tm_retry_args *args)
{
	static const struct tm_marks start;
	struct tm_member *member = ctx->self.member;
	bool timed = args->flags & TM_RETRY_DEADLINE;
	ktime_t deadline;
	int err;

	if (args->flags & ~TM_RETRY_DEADLINE || args->pad || (args->deadline && !timed))
		return -EINVAL;
	deadline = tm_host_time(args->deadline);

	err = tm_enter(ctx);
	if (err)
		return err;
	if (tm_is_revoked(ctx)) {
		err = tm_roll_back(ctx, NULL) ?: -EAGAIN;
		goto unlock;
	}
	err = tm_unwind(ctx, &start, true);
	if (err)
		goto unlock;
	tm_log_release_token(ctx);
	tm_forget_age(ctx);
	tm_set(&member->reads, TM_READS_WATCH);
	tm_moved(ctx, 2);
	rt_mutex_unlock(&ctx->lock);

	err = tm_watch(ctx, timed ? &deadline : NULL);

	if (tm_relock(ctx) == -ENOLCK)
		return -ERESTARTNOINTR;
	err = tm_roll_back(ctx, &ctx->self.log->counters.aborts_retry) ?: err;
	tm_set(&member->reads, TM_READS_ISOLATE);
unlock:
	rt_mutex_unlock(&ctx->lock);
	return err;
}
