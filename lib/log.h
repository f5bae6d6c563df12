/* SPDX-License-Identifier: MIT */
/*
 * Beginning, committing and undoing in the mapped state.  The order at the end
 * is the module's: settle the data, release the entries, clear the signature.
 *
 * Each step is tried in user space and otherwise left to the module.  A call
 * that returns false has found the transaction revoked.
 */
#ifndef TM_LOG_H
#define TM_LOG_H

#include "thread.h"

#pragma GCC visibility push(hidden)

/* A sequence that fails this often is being single-stepped. */
#define TM_GUARD_TRIES		4

static const struct tm_marks tm_log_start;

void tm_log_begin(struct tm_context *ctx);
bool tm_log_commit_slowly(struct tm_context *ctx, const struct tm_marks *marks, __u32 nr_undo);
bool tm_log_release_slowly(struct tm_context *ctx, const struct tm_marks *marks,
			   unsigned long request);
void tm_log_undo_frames(const struct tm_context *ctx, __u32 mark, uintptr_t sp);
bool tm_log_undo(struct tm_context *ctx, __u32 mark);
bool tm_log_release(struct tm_context *ctx, const struct tm_marks *marks, bool keep_reads);
void tm_log_abandon(struct tm_context *ctx);
void tm_log_wake(struct tm_context *ctx);
void tm_log_moved(struct tm_context *ctx);
void tm_log_ended(struct tm_context *ctx);
void tm_log_limit(const struct tm_context *ctx, bool large);
void tm_log_trim(const struct tm_context *ctx);

static inline uintptr_t tm_undo_key(const struct tm_undo *record)
{
	return record->where >> TM_UNDO_KEY_SHIFT;
}

static inline size_t tm_undo_size(const struct tm_undo *record)
{
	return record->where & TM_UNDO_SIZE;
}

static inline bool tm_log_holds(__u32 slot)
{
	return (__u32)tm_get(&tm_fast.directory[slot]) == tm_fast.claim;
}

static inline bool tm_log_has_read(__u32 slot)
{
	return tm_fast.signature[tm_signature_word(slot)] & tm_signature_bit(slot);
}

TM_INLINE void tm_log_unsign(__u32 mark)
{
	struct tm_log *log = tm_fast.guard.log;
	__u64 *signature = tm_fast.signature;

	for (__u32 n = log->top.nr_reads; n > mark; n--) {
		__u32 slot = log->reads[n - 1];
		__u64 *word = &signature[tm_signature_word(slot)];

		tm_set(word, mark ? *word & ~tm_signature_bit(slot) : 0);
	}
	tm_set(&log->top.nr_reads, mark);
}

/* Give up the isolation after @marks.  @request is what the module is to finish. */
TM_INLINE bool tm_log_release_directly(struct tm_context *ctx, const struct tm_marks *marks,
				       unsigned long request)
{
	const struct tm_guard guard = tm_fast.guard;
	__u32 n = guard.log->top.nr_writes;

	if (n > marks->nr_writes) {
		__u64 version = tm_version(&tm_fast.view), *directory = tm_fast.directory;

		do {
			tm_inject(TM_POINT_RELEASE);
			if (tm_unlikely(tm_guarded_store(&guard, &directory[guard.log->writes[n - 1]],
							 sizeof(version), version)))
				return tm_log_release_slowly(ctx, marks, request);
		} while (--n > marks->nr_writes);
		tm_set(&guard.log->top.nr_writes, n);
	}
	tm_inject(TM_POINT_RELEASED);
	tm_log_unsign(marks->nr_reads);
	return true;
}

/* Commit what came after @marks.  Once that is done, a revocation cannot undo it. */
TM_INLINE bool tm_log_commit_directly(struct tm_context *ctx, const struct tm_marks *marks)
{
	__u32 *top = &tm_fast.guard.log->top.nr_undo, nr_undo = *top;

	tm_inject(TM_POINT_COMMIT);
	if (tm_unlikely(tm_guarded_store(&tm_fast.guard, top, sizeof(*top), marks->nr_undo)))
		return tm_log_commit_slowly(ctx, marks, nr_undo);
	tm_inject(TM_POINT_COMMITTED);
	tm_log_release_directly(ctx, marks, TM_IOC_COMMIT);
	return true;
}

/* The module commits and wakes watchers in one step, which no stop can split. */
static inline bool tm_log_commit(struct tm_context *ctx, const struct tm_marks *marks)
{
	const struct tm_log *log = ctx->self.log;

	if (ctx->direct && (!log->watched || tm_is_local()))
		return tm_log_commit_directly(ctx, marks);
	tm_inject(TM_POINT_COMMIT);
	return tm_log_commit_slowly(ctx, marks, log->top.nr_undo);
}

/* Leave a transaction that holds nothing.  Returns whether tm_log_ended() is due. */
TM_INLINE bool tm_log_end(const struct tm_context *ctx)
{
	struct tm_member *member = ctx->self.member;
	const struct tm_log *log = ctx->self.log;

	tm_set(&member->serial, member->serial + 1);
	/* No revocation comes after the store, so the loads see any there was. */
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
	tm_inject(TM_POINT_ENDED);
	return tm_get(&log->revoked) | tm_get(&member->wanted) | log->watched;
}

#pragma GCC visibility pop

#endif /* TM_LOG_H */
