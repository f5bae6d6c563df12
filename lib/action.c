// SPDX-License-Identifier: MIT
/* Commit and abort actions: one list, in the order in which they were given. */

#include <string.h>

#include "thread.h"

enum tm_action_kind {
	TM_ACTION_COMMIT,
	TM_ACTION_ABORT,
	TM_ACTION_COMPENSATE,	/* turns into ABORT when its open child commits */
	TM_ACTION_ALLOCATED,	/* @arg is to be freed on abort */
	TM_ACTION_SAVED,	/* @size bytes at @arg are to become @old on abort */
	TM_ACTION_SAVED_FRAME,	/* the same, unless their stack frame is gone */
};

struct tm_action {
	union {
		void (*fn)(void *arg);
		uint64_t old;
	};
	void *arg;
	__u8 kind;
	__u8 size;
	__u32 nr_undo;		/* its place among the undo records */
};

static bool tm_action_add(enum tm_action_kind kind, void (*fn)(void *), void *arg)
{
	if (!tm_vector_reserve(&tm_thread.actions))
		return false;
	tm_thread.actions.items[tm_thread.actions.len++] =
		(struct tm_action){ { fn }, arg, kind, 0, tm_fast.guard.log->top.nr_undo };
	tm_thread.mode |= TM_MODE_EVENTFUL;
	return true;
}

static void tm_action_register(const char *call, enum tm_action_kind kind, void (*fn)(void *),
			       void *arg)
{
	if (!fn)
		tm_die(call, "the function is NULL");
	if (!tm_action_add(kind, fn, arg))
		tm_fail_with(-ENOMEM, "no memory for one more action");
}

void tm_on_commit(void (*fn)(void *), void *arg)
{
	tm_require_transaction(__func__);
	tm_action_register(__func__, TM_ACTION_COMMIT, fn, arg);
}

void tm_on_abort(void (*fn)(void *), void *arg)
{
	bool open;

	tm_require_transaction(__func__);
	/* It may begin a transaction, which an invisible parent could not carry. */
	tm_require_visible();
	open = tm_innermost()->flags & TM_IN_OPEN;
	tm_action_register(__func__, open ? TM_ACTION_COMPENSATE : TM_ACTION_ABORT, fn, arg);
}

void tm_action_allocated(void *p)
{
	if (tm_action_add(TM_ACTION_ALLOCATED, NULL, p))
		return;
	free(p);
	tm_fail_with(-ENOMEM, "no memory for one more action");
}

/* Not in the undo log: a revoker would replay that while plain stores go on. */
void tm_save(void *p, size_t n)
{
	tm_require_transaction(__func__);
	for (char *at = p, *end = at + n; at < end; at += sizeof(uint64_t)) {
		struct tm_action *action;

		if (!tm_action_add(tm_in_new_frame(at) ? TM_ACTION_SAVED_FRAME : TM_ACTION_SAVED,
				   NULL, at))
			tm_fail_with(-ENOMEM, "no memory to save private data");
		action = &tm_thread.actions.items[tm_thread.actions.len - 1];
		action->size = end - at < 8 ? end - at : 8;
		memcpy(&action->old, at, action->size);
	}
}

/* The thread is exiting, and its stack is in other use. */
void tm_actions_forget_stack(void)
{
	for (__u32 i = 0; i < tm_thread.actions.len; i++) {
		struct tm_action *action = &tm_thread.actions.items[i];

		if ((uintptr_t)action->arg - tm_thread.stack < tm_thread.stack_size)
			action->size = 0;
	}
}

/* Find the last action after @mark that a rollback runs, and drop those after it. */
bool tm_action_peek(__u32 mark, __u32 *nr_undo)
{
	for (; tm_thread.actions.len > mark; tm_thread.actions.len--) {
		const struct tm_action *action = &tm_thread.actions.items[tm_thread.actions.len - 1];

		if (action->kind != TM_ACTION_COMMIT && action->kind != TM_ACTION_COMPENSATE) {
			*nr_undo = action->nr_undo;
			return true;
		}
	}
	return false;
}

static void tm_action_call(struct tm_action action)
{
	__u32 depth = tm_thread.depth;

	action.fn(action.arg);
	if (tm_thread.depth < depth)
		tm_outside("an action");
	if (tm_thread.depth > depth)
		tm_die("an action", "returned inside a transaction of its own");
}

/* Run the action that tm_action_peek() found. */
void tm_action_undo(void)
{
	struct tm_action action = tm_thread.actions.items[--tm_thread.actions.len];
	__u32 floor = tm_thread.floor;

	if (action.kind == TM_ACTION_ALLOCATED) {
		free(action.arg);
		return;
	}
	if (action.kind != TM_ACTION_ABORT) {
		if (action.kind == TM_ACTION_SAVED ||
		    (uintptr_t)action.arg >= tm_innermost()->checkpoint.sp)
			memcpy(action.arg, &action.old, action.size);
		return;
	}
	tm_thread.floor = tm_thread.depth;
	tm_set_spans();
	tm_action_call(action);
	tm_thread.floor = floor;
}

void tm_actions_lose_marks(void)
{
	for (__u32 i = 0; i < tm_thread.actions.len; i++)
		tm_thread.actions.items[i].nr_undo = 0;
}

/* What the child did stands.  Its own compensations replace those of its children. */
void tm_actions_commit_open(const struct tm_frame *frame)
{
	__u32 kept = frame->nr_actions;

	for (__u32 i = kept; i < tm_thread.actions.len; i++) {
		struct tm_action action = tm_thread.actions.items[i];

		if (action.kind == TM_ACTION_COMPENSATE)
			action.kind = TM_ACTION_ABORT;
		else if (action.kind != TM_ACTION_COMMIT)
			continue;
		action.nr_undo = frame->marks.nr_undo;
		tm_thread.actions.items[kept++] = action;
	}
	tm_thread.actions.len = kept;
}

/* Run the commit actions after @mark.  Their transactions use the list's far end. */
void tm_actions_commit(__u32 mark)
{
	__u32 end = tm_thread.actions.len, root = tm_thread.root.nr_actions;

	for (__u32 i = mark; i < end; i++) {
		struct tm_action action = tm_thread.actions.items[i];

		if (!tm_thread.depth)
			tm_thread.root.nr_actions = end;
		if (action.kind == TM_ACTION_COMMIT)
			tm_action_call(action);
	}
	tm_thread.root.nr_actions = root;
	tm_thread.actions.len = mark;
}
