// SPDX-License-Identifier: MIT
/*
 * The running set and the summary, where no scheduler keeps them.
 *
 * A thread enters the running set at a read, and evicts whoever entered it on
 * the same CPU, who must have been switched out since.  That one may be running
 * elsewhere, so each announces and then looks:
 *
 *	reader				evictor
 *	list the slot			set evicted
 *	full barrier (A)		full barrier
 *	read evicted			fold the list into the summary
 *
 * A slot that the evictor misses is one whose reader enters again before it
 * reads the directory.
 */

#include <sched.h>

#include "thread.h"

/* Not tm_lock: a signal handler's transaction may interrupt a holder of that. */
static pthread_mutex_t tm_running_lock;
static struct tm_sched *tm_sched;
static struct tm_context *tm_runners[TM_MAX_CONTEXTS];

/* Also in the child of a fork(), where the lock may have been held. */
void tm_running_init(struct tm_sched *sched)
{
	pthread_mutex_init(&tm_running_lock, NULL);
	tm_sched = sched;
}

static void tm_unfold(struct tm_context *ctx)
{
	if (ctx->fold.len)
		tm_summary_remove(tm_sched, ctx->self.id, &ctx->fold);
	ctx->fold.len = 0;
}

static void tm_evict(struct tm_context *ctx)
{
	struct tm_log *log = ctx->self.log;
	__u32 nr_reads;

	tm_set(&log->evicted, 1);
	tm_fast_fence();
	nr_reads = tm_get(&log->top.nr_reads);
	if (nr_reads > TM_FOLD_MAX) {
		tm_set(&log->evicted, 0);
		return;
	}
	if (nr_reads)
		tm_summary_add(tm_sched, &ctx->self, &ctx->fold, nr_reads);
	tm_running_remove(tm_sched, ctx->self.id);
}

void tm_slow_resume(void)
{
	struct tm_context *ctx = tm_thread.ctx;
	int saved_errno = errno, cpu = sched_getcpu();

	pthread_mutex_lock(&tm_running_lock);
	if (ctx->self.log->evicted) {
		for (__u32 i = tm_sched->nr_running; i-- && cpu >= 0;)
			if (tm_runners[tm_sched->running[i]]->cpu == cpu)
				tm_evict(tm_runners[tm_sched->running[i]]);
		ctx->cpu = cpu;
		tm_runners[ctx->self.id] = ctx;
		tm_running_add(tm_sched, ctx->self.id);
		tm_unfold(ctx);
		tm_set(&ctx->self.log->evicted, 0);
	}
	pthread_mutex_unlock(&tm_running_lock);
	tm_fast_fence();						/* (A) */
	errno = saved_errno;
}

/* The context holds no isolation, and is going. */
void tm_running_leave(struct tm_context *ctx)
{
	pthread_mutex_lock(&tm_running_lock);
	if (!ctx->self.log->evicted)
		tm_running_remove(tm_sched, ctx->self.id);
	tm_unfold(ctx);
	pthread_mutex_unlock(&tm_running_lock);
}
