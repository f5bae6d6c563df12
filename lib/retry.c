// SPDX-License-Identifier: MIT
/*
 * tm_retry().  The sleeper keeps its read signature and changes only what a hit
 * on it means, so no write can slip by between the rollback and the sleep.
 */

#include "log.h"

/* Ends the run, as TM_IOC_RETRY does.  Also on cancellation. */
static void tm_stop_watching(void *arg)
{
	struct tm_context *ctx = arg;

	if (!tm_is_local())
		return;
	tm_log_unsign(0);
	tm_end_run();
	tm_set(&ctx->self.member->reads, TM_READS_ISOLATE);
	tm_count_abort(&tm_counters()->aborts_retry);
}

/* Like a wait on a condition variable, this is a cancellation point. */
static int tm_watch(struct tm_context *ctx)
{
	struct tm_retry_args args = {
		.flags		= tm_thread.deadline ? TM_RETRY_DEADLINE : 0,
		.deadline	= tm_thread.deadline,
	};
	int type, err;

	if (tm_is_local()) {
		tm_set(&ctx->self.member->age, 0);
		tm_set(&ctx->self.member->reads, TM_READS_WATCH);
		tm_log_moved(ctx);
	}
	pthread_cleanup_push(tm_stop_watching, ctx);
	/* NOLINTNEXTLINE(cert-pos47-c,concurrency-thread-canceltype-asynchronous) */
	pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type);
	err = tm_is_local() ? tm_local_watch(ctx, &args) : tm_module_call(ctx, TM_IOC_RETRY, &args);
	pthread_setcanceltype(type, NULL);
	pthread_cleanup_pop(1);
	return err;
}

static void tm_note_deadline(const struct timespec *deadline)
{
	const time_t most = INT64_MAX / TM_NSEC_PER_SEC - 1;
	__u64 ns = 1;

	if (deadline->tv_nsec < 0 || (__u64)deadline->tv_nsec >= TM_NSEC_PER_SEC)
		tm_fail_with(-EINVAL, "the deadline's tv_nsec is out of range");
	if (deadline->tv_sec > 0 || (!deadline->tv_sec && deadline->tv_nsec))
		ns = (deadline->tv_sec < most ? deadline->tv_sec : most) * TM_NSEC_PER_SEC +
		     deadline->tv_nsec;
	if (!tm_thread.deadline || ns < tm_thread.deadline)
		tm_thread.deadline = ns;
	tm_thread.mode |= TM_MODE_EVENTFUL;
}

static void __attribute__((noreturn)) tm_retry_as(const char *call, const struct timespec *deadline)
{
	int err;

	tm_require_transaction(call);
	if (deadline)
		tm_note_deadline(deadline);
	for (__u32 depth = tm_thread.depth; depth > tm_outermost(); depth--)
		if (tm_frame(depth)->flags & TM_OR_ELSE)
			tm_fail(depth, TM_RETRIED, &tm_counters()->aborts_retry);

	tm_require_visible();
	if (tm_irrevocable())
		tm_fail_with(-EDEADLK, "an irrevocable transaction cannot retry");
	if (tm_thread.floor)
		tm_fail_with(-EDEADLK, "an abort action cannot retry");
	if (!tm_roll_back(1, true)) {
		tm_count_abort(NULL);
		tm_resume(0);
	}

	/* An abort action may have made it irrevocable. */
	tm_irrevocable_end();
	err = tm_watch(tm_thread.ctx);
	/* After an error, the run may not be over. */
	if (tm_is_active(tm_thread.ctx->self.member))
		tm_roll_back(1, false);
	tm_resume(err == -ETIMEDOUT ? tm_error(err, "the deadline of tm_retry_until() passed") : 0);
}

void tm_retry(void)
{
	tm_retry_as(__func__, NULL);
}

void tm_retry_until(const struct timespec *deadline)
{
	tm_retry_as(__func__, deadline);
}
