// SPDX-License-Identifier: GPL-2.0
/* Waking those who stall on a context, and those who watch what it wrote. */

#include "wake.h"

static void tm_wake_stalled(struct tm_context *ctx)
{
	tm_set(&ctx->self.member->wanted, 0);
	/* Has the barrier that pairs with the one in tm_sleep(). */
	if (wq_has_sleeper(&ctx->wait)) {
		ctx->crowded = true;
		wake_up_all(&ctx->wait);
	}
}

/* The caller has given up isolation.  @step is 2, or 1 to end the transaction. */
void tm_moved(struct tm_context *ctx, u32 step)
{
	struct tm_member *member = ctx->self.member;

	tm_set(&member->serial, tm_get(&member->serial) + step);
	tm_wake_stalled(ctx);
}

/*
 * Each stays listed until it is woken, so a revoker can finish the job.  One
 * that is woken too early reads again, and then stalls on the writer.
 */
void tm_wake_watchers(struct tm_context *ctx)
{
	u32 id;

	for (id = 0; (id = tm_next_watcher(&ctx->self, id));) {
		struct tm_context *watcher = tm_context_of(ctx->domain, id);

		if (cmpxchg(&watcher->self.member->reads, TM_READS_WATCH, TM_READS_VOID) ==
		    TM_READS_WATCH)
			wake_up_all(&watcher->wait);
	}
	tm_drop_watchers(&ctx->self);
}

/* For an owner that has given up isolation in user space. */
int tm_wake_all(struct tm_context *ctx)
{
	tm_wake_watchers(ctx);
	tm_wake_stalled(ctx);
	return 0;
}
