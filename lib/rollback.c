// SPDX-License-Identifier: MIT
/*
 * Rolling back frames, with their abort actions between the undo records.
 *
 * An action runs with the frames below the floor: it sees no transaction, and
 * one that it begins is an open child of them.  A revocation, or a cycle that
 * goes through those frames, takes the isolation of all frames at once.  The
 * actions that are left still run, and then the outermost transaction restarts.
 */

#include "log.h"

/* AddressSanitizer's, where the program has it. */
void __asan_handle_no_return(void) __attribute__((weak, visibility("default")));

void tm_lose_all(bool revoked)
{
	struct tm_context *ctx = tm_thread.ctx;

	tm_log_abandon(ctx);
	tm_drop_watchers(&ctx->self);
	tm_end_run();
	for (__u32 depth = 1; depth <= tm_thread.depth; depth++) {
		tm_frame(depth)->marks = tm_log_start;
		tm_frame(depth)->nr_adds = 0;
	}
	tm_actions_lose_marks();
	tm_thread.adds.len = 0;
	tm_thread.losses++;
	tm_counters()->revoked += revoked;
}

static void tm_undo_to(__u32 mark)
{
	uintptr_t sp = tm_innermost()->checkpoint.sp;

	if (sp < tm_fast.stack_mark)
		tm_log_undo_frames(tm_thread.ctx, mark, sp);
	if (!tm_log_undo(tm_thread.ctx, mark))
		tm_lose_all(true);
}

/* An action may move the frames, and change their marks. */
static void tm_unwind(__u32 depth, bool keep_reads)
{
	__u32 nr_undo;

	tm_thread.depth = depth;
	tm_adds_roll_back(tm_innermost());
	tm_frees_roll_back(tm_innermost()->nr_frees);
	while (tm_action_peek(tm_innermost()->nr_actions, &nr_undo)) {
		tm_undo_to(nr_undo);
		tm_action_undo();
	}
	tm_undo_to(tm_innermost()->marks.nr_undo);
	if (!tm_log_release(tm_thread.ctx, &tm_innermost()->marks, keep_reads))
		tm_lose_all(true);
}

/**
 * tm_roll_back() - empty the frame at @depth, and make it the innermost
 * @depth: above the floor
 * @keep_reads: keep read isolation on all that the frames read or wrote
 *
 * Return: false if all isolation was lost; then it is the outermost frame that
 * is left, empty.
 */
bool tm_roll_back(__u32 depth, bool keep_reads)
{
	struct tm_context *ctx = tm_thread.ctx;
	__u32 losses = tm_thread.losses;

	tm_thread.mode |= TM_MODE_EVENTFUL;
	tm_set(&ctx->in_use, true);
	if (ctx->self.member->waits_for)
		tm_stop_waiting(&ctx->self);
	tm_unwind(depth, keep_reads);
	if (tm_thread.losses != losses)
		tm_unwind(tm_outermost(), false);

	if (tm_thread.depth == 1)
		tm_drop_watchers(&ctx->self);
	if (tm_thread.depth == 1 && (!keep_reads || tm_thread.losses != losses))
		tm_end_run();
	else if (!tm_invisible())
		tm_log_moved(ctx);
	tm_set_traps();
	return tm_thread.losses == losses;
}

void tm_count_abort(__u64 *reason)
{
	tm_counters()->aborts++;
	if (reason)
		++*reason;
}

/* Make the innermost begin return @code, or with 0 run its frame again. */
void tm_resume(int code)
{
	if (__asan_handle_no_return)
		__asan_handle_no_return();
	tm_jump(&tm_innermost()->checkpoint, code);
}

/* Run the outermost transaction again. */
void tm_restart(__u64 *reason)
{
	tm_count_abort(tm_roll_back(tm_outermost(), false) ? reason : NULL);
	tm_resume(0);
}

/* Roll back the frame at @depth for good.  Its parent acts on what it read. */
void tm_fail(__u32 depth, int code, __u64 *reason)
{
	bool whole = tm_roll_back(depth, depth > tm_outermost());

	tm_count_abort(whole ? reason : NULL);
	tm_resume(tm_thread.depth == depth ? code : 0);
}

/* The outermost transaction cannot go on. */
void tm_fail_with(int err, const char *why)
{
	tm_roll_back(tm_outermost(), false);
	tm_count_abort(NULL);
	tm_resume(tm_error(err, "%s", why));
}

static void __attribute__((noreturn)) tm_abort_as(const char *call, __u32 depth, int code)
{
	tm_require_transaction(call);
	if (code <= 0)
		tm_die(call, "the code must be above 0");
	if (!depth || depth > tm_depth())
		tm_die(call, "no transaction has that depth");
	tm_fail(tm_thread.floor + depth, code, &tm_counters()->aborts_explicit);
}

void tm_abort(int code)
{
	tm_abort_as("tm_abort", tm_depth(), code);
}

void tm_abort_to(unsigned int depth, int code)
{
	tm_abort_as("tm_abort_to", depth, code);
}
