// SPDX-License-Identifier: MIT
/* Commit and abort actions: one list, in the order in which they were given. */

#include "thread.h"

enum tm_action_kind {
	TM_ACTION_COMMIT,
	TM_ACTION_ABORT,
	TM_ACTION_COMPENSATE,	/* turns into ABORT when its open child commits */
	TM_ACTION_ALLOCATED,	/* @arg is to be freed on abort */
};

struct tm_action {
	void (*fn)(void *arg);
	void *arg;
	enum tm_action_kind kind;
	__u32 nr_undo;		/* its place among the undo records */
};

static bool tm_action_add(enum tm_action_kind kind, void (*fn)(void *), void *arg)
{
	if (!tm_vector_reserve(&tm_thread.actions))
		return false;
	tm_thread.actions.items[tm_thread.actions.len++] =
		(struct tm_action){ fn, arg, kind, tm_fast.guard.log->top.nr_undo };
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

/* Find the last action after @mark that a rollback runs, and drop those after it. */
bool tm_action_peek(__u32 mark, __u32 *nr_undo)
{
	for (; tm_thread.actions.len > mark; tm_thread.actions.len--) {
		const struct tm_action *action = &tm_thread.actions.items[tm_thread.actions.len - 1];

		if (action->kind == TM_ACTION_ABORT || action->kind == TM_ACTION_ALLOCATED) {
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
