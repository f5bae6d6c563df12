// SPDX-License-Identifier: MIT
/* Beginning a transaction, and beginning it again. */

#include "log.h"
#include "private.h"
#include "region.h"
#include "snapshot.h"

#define TM_FLAGS	(TM_OR_ELSE | TM_OPEN | TM_SNAPSHOT | TM_IRREVOCABLE | TM_EXCLUSIVE)

/* Let through, to the inline barriers, what the innermost frame allows. */
void tm_set_spans(void)
{
	uintptr_t span = tm_inside() ? tm_get(&tm_thread.ctx->domain->span) : 0;

	tm_fast.snapshot_span = tm_invisible() ? span : 0;
	if (span && (tm_invisible() || !tm_thread.ctx->direct))
		span = 0;
	tm_fast.load_span = span;
	tm_fast.store_span = span && !(tm_innermost()->flags & TM_SNAPSHOT) ? span : 0;
}

/* Start a run of the innermost frame.  Only the outermost can be invisible. */
static void tm_start_run(void)
{
	struct tm_context *ctx = tm_thread.ctx;
	__u32 flags = tm_innermost()->flags;

	if (tm_thread.depth == 1) {
		tm_thread.deadline = 0;
		if ((flags & (TM_SNAPSHOT | TM_ALONE | TM_VISIBLE)) != TM_SNAPSHOT ||
		    tm_thread.restarts >= TM_INVISIBLE_RUNS || !tm_snapshot_start(ctx)) {
			tm_thread.mode |= TM_MODE_EVENTFUL;
			tm_predict_start();
		}
	}
	if (!tm_invisible() && !tm_is_active(ctx->self.member)) {
		tm_log_begin(ctx);
		tm_inject(TM_POINT_BEGUN);
	}
	tm_set_spans();
	if (flags & TM_ALONE)
		tm_become(flags & TM_ALONE);
}

static int tm_check_flags(const struct tm_region *r, unsigned int flags)
{
	if (flags & ~TM_FLAGS)
		return tm_error(-EINVAL, "unknown flags %#x", flags & ~TM_FLAGS);
	if (r && (flags & TM_EXCLUSIVE))
		return tm_error(-EINVAL, "TM_EXCLUSIVE is not for regions: plain writes cannot be undone");
	return 0;
}

static __attribute__((noinline)) int tm_begin_slowly(struct tm_region *r, unsigned int flags)
{
	int err = tm_check_flags(r, flags) ?: tm_thread_enter(r ? &r->domain : &tm_private);

	tm_thread.orphaned = false;
	if (err) {
		tm_set(&tm_fast.stack_mark, 0);
		return err;
	}
	tm_set(&tm_thread.ctx->in_use, true);
	tm_thread.root.flags = flags & ~(TM_OR_ELSE | TM_OPEN);
	tm_thread.depth = 1;
	tm_start_run();
	return 0;
}

static __attribute__((noinline)) int tm_begin_at_gate(struct tm_region *r)
{
	if (tm_log_end(tm_thread.ctx))
		tm_log_ended(tm_thread.ctx);
	return tm_begin_slowly(r, 0);
}

static __attribute__((noinline)) int tm_begin_snapshot(struct tm_region *r)
{
	if (tm_unlikely(!tm_snapshot_start(tm_thread.ctx)))
		return tm_begin_slowly(r, TM_SNAPSHOT);
	tm_set(&tm_thread.ctx->in_use, true);
	tm_thread.root.flags = TM_SNAPSHOT;
	tm_thread.depth = 1;
	return 0;
}

int tm_begin_outermost(struct tm_region *r, unsigned int flags)
{
	const struct tm_context *ctx = tm_thread.ctx;
	struct tm_member *member;
	uintptr_t span;

	if (tm_unlikely(!ctx || tm_get(&ctx->ready_for) != r))
		return tm_begin_slowly(r, flags);
	if (flags == TM_SNAPSHOT)
		return tm_begin_snapshot(r);
	if (tm_unlikely(flags || --tm_thread.until_training < 0))
		return tm_begin_slowly(r, flags);

	member = ctx->self.member;
	tm_set(&member->serial, member->serial + 1);
	/* The gate's taker makes this a full barrier, by tm_fence_all_threads(). */
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
	if (tm_unlikely(tm_get(&tm_fast.directory[TM_SLOT_GATE]) & TM_ENTRY_HELD))
		return tm_begin_at_gate(r);

	span = tm_get(&ctx->domain->span);
	tm_fast.load_span = span;
	tm_fast.store_span = span;
	tm_thread.depth = 1;
	tm_inject(TM_POINT_BEGUN);
	return 0;
}

static int tm_check_nesting(const struct tm_region *r, unsigned int flags)
{
	const struct tm_region *current;

	/* With no frame, this thread was interrupted in a begin or a commit. */
	if (!tm_thread.depth || tm_in_signal_handler())
		return tm_error(-EDEADLK, "tm_begin() in a signal handler that interrupted a transaction");
	current = tm_thread.ctx->domain->region;
	if (r && r != current)
		return tm_error(-EXDEV, "a transaction cannot nest in one of another domain");
	if (tm_thread.depth == TM_MAX_DEPTH)
		return tm_error(-EOVERFLOW, "more than %d nested transactions", TM_MAX_DEPTH);
	tm_thread.nested.len = tm_thread.depth - 1;
	if (!tm_vector_reserve(&tm_thread.nested))
		return tm_system_error(-ENOMEM, "cannot nest");
	return tm_check_flags(current, flags);
}

int tm_begin_nested(struct tm_region *r, unsigned int flags,
		    const struct tm_checkpoint *checkpoint)
{
	int err = tm_check_nesting(r, flags);

	if (err)
		return err;
	if (!tm_inside())
		flags &= ~(TM_OR_ELSE | TM_OPEN);
	else
		flags |= tm_innermost()->flags & (TM_SNAPSHOT | TM_IN_OPEN);
	if (flags & TM_OPEN) {
		/* Or the child would commit those that it touches. */
		tm_adds_promote_all();
		flags |= TM_IN_OPEN;
	}

	*tm_frame(tm_thread.depth + 1) = (struct tm_frame){
		.checkpoint	= *checkpoint,
		.marks		= tm_fast.guard.log->top,
		.flags		= flags,
		.nr_actions	= tm_thread.actions.len,
		.nr_adds	= tm_thread.adds.len,
		.nr_frees	= tm_thread.frees.len,
	};
	tm_set(&tm_thread.depth, tm_thread.depth + 1);
	tm_start_run();
	return 0;
}

/* The innermost frame is rolled back, and its begin returns through here. */
int tm_landed(int code)
{
	if (!code) {
		tm_thread.restarts++;
		tm_start_run();
	} else if (tm_thread.depth > 1) {
		tm_thread.depth--;
		tm_set_spans();
	} else if (tm_thread.depth) {
		tm_finish();
	}
	if (tm_thread.adds.len)
		tm_adds_resume();
	return code;
}

int tm_run(struct tm_region *r, unsigned int flags, int (*body)(void *), void *arg)
{
	int err = tm_begin_with(r, flags);

	if (err)
		return err;
	err = body(arg);
	if (err) {
		tm_require_transaction("tm_run");
		tm_fail(tm_thread.depth, err, &tm_counters()->aborts_explicit);
	}
	tm_commit();
	return 0;
}

unsigned int tm_depth(void)
{
	return tm_thread.depth - tm_thread.floor;
}

unsigned int tm_floor(void)
{
	return tm_thread.floor;
}

struct tm_region *tm_current_region(void)
{
	return tm_inside() ? tm_thread.ctx->domain->region : NULL;
}
