// SPDX-License-Identifier: MIT
/*
 * Irrevocable and exclusive transactions.
 *
 * One transaction at a time holds the token.  It is older than any other, so it
 * never loses a cycle, and the module does not revoke it while it lives.  To be
 * exclusive it also takes the gate, which keeps others from beginning, and then
 * waits for those that have begun.
 */

#include <urcu/urcu-bp.h>

#include "log.h"

static bool tm_take_token_directly(void)
{
	struct tm_request req = { .slot = TM_SLOT_TOKEN, .write = 1 };
	__u64 *token = &tm_fast.directory[TM_SLOT_TOKEN];
	__u32 *irrevocable = &tm_fast.guard.log->irrevocable;

	for (unsigned int tries = 0; tm_is_local() || tries < TM_GUARD_TRIES;) {
		__u64 entry = tm_get(token);
		__u32 owner = tm_holder(&tm_fast.view, entry);

		if (owner && owner != tm_fast.id) {
			tm_stall(&req, owner);
			continue;
		}
		if ((owner || tm_guarded_swap(&tm_fast.guard, token, entry,
					      tm_entry(tm_fast.claim, 0))) &&
		    !tm_guarded_store(&tm_fast.guard, irrevocable, sizeof(*irrevocable), 1)) {
			tm_set(&tm_thread.ctx->self.member->age, TM_AGE_IRREVOCABLE);
			return true;
		}
		tm_check_revoked();
		tries++;
	}
	return false;
}

static void tm_take_token(void)
{
	struct tm_irrevocable_args args = { .flags = TM_ACCESS_KEEP };
	int err;

	if (tm_thread.ctx->direct && tm_take_token_directly())
		return;
	while ((err = tm_module_call(tm_thread.ctx, TM_IOC_IRREVOCABLE, &args))) {
		if (err == -EDEADLK)
			tm_break_cycle();
		tm_check_revoked();
	}
}

static void tm_take_gate(void)
{
	struct tm_request req = { .slot = TM_SLOT_GATE, .write = 1 };
	const struct tm_view *view = &tm_fast.view;

	tm_set(&tm_fast.directory[TM_SLOT_GATE], tm_entry(tm_fast.claim, 0));
	/*
	 * Pairs with each begin and each snapshot: it sees the gate, or we see
	 * it.  A thread that attaches from now on passes a barrier of its own.
	 */
	tm_fence();
	if (!tm_get(&view->sched->solo))
		tm_fence_all_threads();
	for (__u32 id = 1; tm_valid_id(view, id); id++)
		while (id != tm_fast.id && tm_blocks(view, id, TM_SLOT_GATE, 1))
			tm_stall(&req, id);
	if (tm_get(&tm_snapshots_used))
		urcu_bp_synchronize_rcu();
}

unsigned int tm_irrevocable(void)
{
	if (!tm_thread.depth || !tm_fast.guard.log->irrevocable)
		return 0;
	return tm_log_holds(TM_SLOT_GATE) ? TM_EXCLUSIVE : TM_IRREVOCABLE;
}

void tm_become(unsigned int flags)
{
	tm_require_transaction(__func__);
	if (!flags || (flags & ~TM_ALONE))
		tm_die(__func__, "takes TM_IRREVOCABLE or TM_EXCLUSIVE");
	if ((flags & TM_EXCLUSIVE) && tm_current_region())
		tm_fail_with(-EINVAL, "TM_EXCLUSIVE is not for regions: plain writes cannot be undone");
	tm_require_visible();
	tm_thread.mode |= TM_MODE_EVENTFUL;

	if (!tm_irrevocable()) {
		/* Later this could not restart. */
		tm_adds_promote_all();
		tm_take_token();
	}
	if ((flags & TM_EXCLUSIVE) && !tm_log_holds(TM_SLOT_GATE))
		tm_take_gate();
}

/* Plain writes hit no signature, so any watcher may have been waiting for them. */
static void tm_note_all_watchers(const struct tm_self *self)
{
	for (__u32 id = 1; tm_valid_id(self->view, id); id++) {
		if (tm_get(&tm_member(self->view, id)->reads) == TM_READS_WATCH) {
			self->log->watchers[id / 64] |= tm_bit(id);
			self->log->watched = 1;
		}
	}
}

/* Nobody revokes us until the last store, so these need no guard. */
void tm_irrevocable_end(void)
{
	const struct tm_self *self = &tm_thread.ctx->self;

	if (!self->log->irrevocable)
		return;
	if (tm_log_holds(TM_SLOT_GATE)) {
		tm_note_all_watchers(self);
		tm_set(&tm_fast.directory[TM_SLOT_GATE], 0);
	}
	tm_set(&self->member->age, 0);
	tm_set(&tm_fast.directory[TM_SLOT_TOKEN], 0);
	tm_set(&self->log->irrevocable, 0);
}
