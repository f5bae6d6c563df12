// SPDX-License-Identifier: MIT
/* The rarer halves of log.h. */

#include <string.h>
#include <sys/mman.h>

#include "log.h"
#include "memcheck.h"

/* Undo records whose memory is kept from one transaction to the next. */
#define TM_KEPT_UNDO		(1U << 21)

void tm_log_begin(struct tm_context *ctx)
{
	struct tm_request req = { .slot = TM_SLOT_GATE };
	struct tm_member *member = ctx->self.member;
	bool crowded = tm_thread.crowded && tm_get(&ctx->self.view->sched->nr_stalled);
	struct tm_begin_args args = {};

	tm_step_aside();
	tm_thread.crowded = false;
	if (crowded && tm_is_local())
		tm_local_wait_for_admission();
	while (!ctx->direct || (crowded && !tm_is_local()))
		if (!tm_module_call(ctx, TM_IOC_BEGIN, &args))
			return;

	for (;;) {
		__u32 owner;

		tm_set(&member->serial, member->serial | 1);
		/* Pairs with the gate's taker: it sees us active, or we see it. */
		tm_fast_fence();
		owner = tm_holder(ctx->self.view, tm_get(&tm_fast.directory[TM_SLOT_GATE]));
		if (!owner || owner == ctx->self.id)
			return;
		if (tm_log_end(ctx))
			tm_log_ended(ctx);
		if (tm_confirm(&ctx->self, &req, owner))
			tm_wait(&req);
	}
}

/* A nested COMMIT or ABORT.  The module can go on from where an error left it. */
static bool tm_log_call(struct tm_context *ctx, unsigned long request,
			const struct tm_marks *marks)
{
	struct tm_end_args args = { .flags = TM_END_NESTED, .marks = *marks };
	int err;

	do
		err = tm_module_call(ctx, request, &args);
	while (err == -EINTR || err == -ENOMEM);
	if (err && err != -EAGAIN)
		tm_die("/dev/tm", "the transaction's state is damaged");
	return !err;
}

static bool tm_log_can_guard(const struct tm_context *ctx, unsigned int tries)
{
	return ctx->direct && tries < TM_GUARD_TRIES && !tm_get(&ctx->self.log->revoked);
}

/* @nr_undo is how long the log was before the first try. */
bool tm_log_commit_slowly(struct tm_context *ctx, const struct tm_marks *marks, __u32 nr_undo)
{
	struct tm_log *log = ctx->self.log;
	__u32 *top = &log->top.nr_undo;

	for (unsigned int i = 0; !log->watched && tm_log_can_guard(ctx, i); i++) {
		if (!tm_guarded_store(&tm_fast.guard, top, sizeof(*top), marks->nr_undo)) {
			tm_log_release_slowly(ctx, marks, TM_IOC_COMMIT);
			return true;
		}
	}
	/* An interrupted try may have passed the commit point. */
	return tm_log_call(ctx, TM_IOC_COMMIT, marks) || tm_get(top) != nr_undo;
}

/* Some of the entries may be released already, and be another's by now. */
bool tm_log_release_slowly(struct tm_context *ctx, const struct tm_marks *marks,
			   unsigned long request)
{
	struct tm_log *log = ctx->self.log;
	__u64 version = tm_version(&tm_fast.view);

	for (__u32 n = log->top.nr_writes; n > marks->nr_writes; n--) {
		__u32 slot = log->writes[n - 1];

		for (unsigned int i = 0; tm_log_holds(slot); i++) {
			if (!tm_log_can_guard(ctx, i))
				return tm_log_call(ctx, request, marks);
			tm_guarded_store(&tm_fast.guard, &tm_fast.directory[slot], sizeof(version),
					 version);
		}
	}
	tm_set(&log->top.nr_writes, marks->nr_writes);
	tm_log_unsign(marks->nr_reads);
	return true;
}

/* Replay the records after @mark that lie in stack frames at or above @sp. */
void tm_log_undo_frames(const struct tm_context *ctx, __u32 mark, uintptr_t sp)
{
	const struct tm_log *log = ctx->self.log;

	for (__u32 n = log->top.nr_undo; n > mark; n--) {
		const struct tm_undo *record = &log->undo[n - 1];

		if ((record->where & TM_UNDO_FRAME) && tm_undo_key(record) >= sp)
			memcpy((char *)tm_undo_key(record), &record->old, tm_undo_size(record));
	}
}

static bool tm_log_replay(const struct tm_context *ctx, const struct tm_undo *record)
{
	char *p = (char *)(tm_fast.base + tm_undo_key(record));
	size_t size = tm_undo_size(record);
	/* The module also makes records of 3, 5, 6 and 7 bytes. */
	size_t step = TM_IS_WORD(size) ? size : 1;

	for (size_t at = 0; at < size; at += step)
		for (unsigned int i = 1;
		     tm_guarded_store(&tm_fast.guard, p + at, step, record->old >> 8 * at); i++)
			if (!tm_log_can_guard(ctx, i))
				return false;
	return true;
}

/* Replay the other records after @mark, and keep all isolation. */
bool tm_log_undo(struct tm_context *ctx, __u32 mark)
{
	struct tm_log *log = ctx->self.log;
	struct tm_marks marks = log->top;

	if (tm_get(&log->revoked))
		return false;
	for (__u32 n = marks.nr_undo; n > mark; n--) {
		const struct tm_undo *record = &log->undo[n - 1];

		tm_inject(TM_POINT_UNDO);
		if (!(record->where & TM_UNDO_FRAME) && !(ctx->direct && tm_log_replay(ctx, record))) {
			marks.nr_undo = mark;
			return tm_log_call(ctx, TM_IOC_ABORT, &marks);
		}
		tm_inject(TM_POINT_UNDONE);
		tm_set(&log->top.nr_undo, n - 1);
	}
	return true;
}

/* After the undo.  With @keep_reads, write isolation turns into read isolation. */
bool tm_log_release(struct tm_context *ctx, const struct tm_marks *marks, bool keep_reads)
{
	const struct tm_log *log = ctx->self.log;
	struct tm_marks to = *marks;

	if (!tm_is_active(ctx->self.member))
		return true;
	if (keep_reads) {
		for (__u32 n = marks->nr_writes; n < log->top.nr_writes; n++)
			if (!tm_log_has_read(log->writes[n]))
				tm_sign(log->writes[n]);
		to.nr_reads = log->top.nr_reads;
	}
	return ctx->direct ? tm_log_release_directly(ctx, &to, TM_IOC_ABORT) :
			     tm_log_call(ctx, TM_IOC_ABORT, &to);
}

/* Undo and release all, or learn that the module has. */
void tm_log_abandon(struct tm_context *ctx)
{
	if (!tm_log_undo(ctx, 0) || !tm_log_release(ctx, &tm_log_start, false))
		tm_log_call(ctx, TM_IOC_ABORT, &tm_log_start);
}

/* Wake those who stall on @ctx, and those who watch what it wrote. */
void tm_log_wake(struct tm_context *ctx)
{
	if (!tm_get(&ctx->self.member->wanted) && !ctx->self.log->watched)
		return;
	if (tm_is_local())
		tm_local_wake(ctx);
	else
		tm_module_call(ctx, TM_IOC_WAKE, NULL);
}

/* Tell those who wait that some isolation is gone. */
void tm_log_moved(struct tm_context *ctx)
{
	struct tm_member *member = ctx->self.member;

	tm_set(&member->serial, member->serial + 2);
	if (tm_get(&member->wanted)) {
		tm_note_crowd();
		tm_log_wake(ctx);
	}
}

void tm_log_ended(struct tm_context *ctx)
{
	struct tm_member *member = ctx->self.member;

	/* Too late to matter, but the module waits to hear that we know. */
	while (tm_get(&ctx->self.log->revoked)) {
		tm_set(&member->serial, member->serial + 1);
		tm_log_call(ctx, TM_IOC_ABORT, &tm_log_start);
		tm_log_end(ctx);
		if (!tm_thread.mode)
			tm_set(&ctx->self.log->patience, 0);
	}
	if (tm_get(&member->wanted))
		tm_note_crowd();
	tm_log_wake(ctx);
}

/* Set how many records the barriers may append. */
void tm_log_limit(const struct tm_context *ctx, bool large)
{
	size_t room = (ctx->log_size - sizeof(struct tm_log)) / sizeof(struct tm_undo);

	tm_fast.max_undo = large || room < TM_KEPT_UNDO ? room : TM_KEPT_UNDO;
	if (tm_is_local() && room > TM_KEPT_UNDO)
		tm_memcheck(large ? TM_MEMCHECK_USED : TM_MEMCHECK_UNUSED,
			    &ctx->self.log->undo[TM_KEPT_UNDO],
			    (room - TM_KEPT_UNDO) * sizeof(struct tm_undo));
}

/* Give back the memory of a large transaction that has ended. */
void tm_log_trim(const struct tm_context *ctx)
{
	size_t kept = offsetof(struct tm_log, undo[TM_KEPT_UNDO]) & -TM_PAGE_SIZE;
	int saved_errno = errno;

	if (ctx->log_size > kept)
		madvise((char *)ctx->self.log + kept, ctx->log_size - kept,
			tm_is_local() ? MADV_DONTNEED : MADV_REMOVE);
	errno = saved_errno;
	tm_log_limit(ctx, false);
}
