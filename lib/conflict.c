// SPDX-License-Identifier: MIT
/* Getting isolation in the mapped state, and stalling on whoever is in the way. */

#include "log.h"

/* Most conflicts end within the first spins, and then nobody needs an age. */
#define TM_BRIEF_SPINS		16
#define TM_WINNER_SPINS		256
/* About what a sleep and a wake-up would cost. */
#define TM_SPIN_NS		20000

/* Sleep until the owner has moved, or there is something else to look at. */
void tm_wait(const struct tm_request *req)
{
	struct tm_wait_args args = { .owner = req->owner, .serial = req->serial };

	tm_inject(TM_POINT_STALL);
	tm_note_crowd();
	if (tm_is_local())
		tm_local_wait(tm_thread.ctx, req);
	else
		tm_module_call(tm_thread.ctx, TM_IOC_WAIT, &args);
}

/* Returns whether the owner moved. */
static bool tm_spin(const struct tm_request *req, unsigned int spins)
{
	const struct tm_member *owner = tm_member(&tm_fast.view, req->owner);

	while (!tm_owner_moved(&tm_fast.view, req)) {
		if (!spins-- || tm_get(&owner->off_cpu))
			return false;
		tm_relax();
	}
	return true;
}

/* The caller is the youngest of a cycle: undo as few frames as will break it. */
void tm_break_cycle(void)
{
	const struct tm_self *self = &tm_thread.ctx->self;
	struct tm_request winner = {};
	__u32 depth = tm_thread.depth;
	bool whole, blocks;

	if (tm_find_cycle(self, &winner.owner)) {
		const struct tm_member *waiter = tm_member(self->view, winner.owner);

		winner.serial = tm_get(&waiter->serial);
		winner.slot = tm_get(&waiter->wait_slot);
		winner.write = tm_get(&waiter->wait_write);
	} else {
		winner.owner = 0;
	}

	do {
		whole = tm_roll_back(depth, false);
		blocks = whole && winner.owner &&
			 tm_blocks(self->view, self->id, winner.slot, winner.write);
	} while (blocks && depth-- > tm_outermost());
	if (blocks)
		tm_lose_all(false);
	tm_count_abort(whole ? &tm_counters()->aborts_cycle : NULL);

	/* Or the restart takes the slot back before the winner has it. */
	if (winner.owner && !tm_spin(&winner, TM_WINNER_SPINS))
		tm_note_crowd();
	tm_resume(0);
}

/* Requester Stalls.  Returns when it is worth looking at the slot again. */
void tm_stall(struct tm_request *req, __u32 owner)
{
	const struct tm_self *self = &tm_thread.ctx->self;
	__u32 waiter;
	__u64 start;

	tm_check_revoked();
	if (!tm_confirm(self, req, owner))
		return;
	if (req->rounds == 1 && req->slot < TM_NR_SLOTS)
		tm_ask_contention_handler(req->key, req->write);
	tm_keep_away();
	if (tm_spin(req, TM_BRIEF_SPINS))
		return;

	tm_thread.mode |= TM_MODE_EVENTFUL;
	start = tm_now();
	tm_start_waiting(self, req);
	do {
		if (tm_find_cycle(self, &waiter) == self->id)
			tm_break_cycle();
		if (tm_get(&tm_member(self->view, owner)->off_cpu) || tm_now() - start > TM_SPIN_NS)
			tm_wait(req);
		tm_check_revoked();
	} while (!tm_spin(req, TM_BRIEF_SPINS));
	tm_stop_waiting(self);
	if (!tm_thread.crowded)
		tm_note_spinning(start);
}

static __u32 tm_other_holder(__u64 entry)
{
	__u32 owner = tm_holder(&tm_fast.view, entry);

	return owner == tm_fast.id ? 0 : owner;
}

/* The slot of @key is the last that was signed. */
void tm_slow_read_conflict(__u64 key)
{
	struct tm_request req = { .key = key, .slot = tm_slot(key) };
	bool signed_now = true;

	for (;;) {
		__u32 owner = tm_other_holder(tm_get(&tm_fast.directory[req.slot]));
		bool sign = !owner || tm_reserves(&tm_fast.view, &req);

		if (!owner && signed_now)
			return;
		if (sign && !signed_now) {
			tm_sign(req.slot);
		} else if (!sign && signed_now) {
			/* The writer may be waiting for this very bit to go. */
			tm_log_unsign(tm_fast.guard.log->top.nr_reads - 1);
			tm_log_moved(tm_thread.ctx);
		}
		signed_now = sign;
		if (owner)
			tm_stall(&req, owner);
	}
}

void tm_isolate_read(__u64 key)
{
	__u32 slot = tm_slot(key);

	if (tm_log_has_read(slot))
		return;
	tm_sign(slot);
	if (tm_get(&tm_fast.directory[slot]) & TM_ENTRY_HELD)
		tm_slow_read_conflict(key);
}

static void tm_wait_for_readers(struct tm_request *req)
{
	const struct tm_self *self = &tm_thread.ctx->self;
	__u32 owner;

	while ((owner = tm_find_reader(self, req->slot)))
		tm_stall(req, owner);
	if (self->log->watched)
		tm_thread.mode |= TM_MODE_EVENTFUL;
}

/* The directory entry of @key is taken. */
void tm_slow_write_conflict(__u64 key)
{
	struct tm_request req = { .key = key, .slot = tm_slot(key), .write = 1 };

	tm_wait_for_readers(&req);
}

/* Returns false to leave it to the module. */
bool tm_isolate_write(__u64 key)
{
	struct tm_request req = { .key = key, .slot = tm_slot(key), .write = 1 };
	const __u64 *word = &tm_fast.directory[req.slot];
	unsigned int tries = 0;

	for (;;) {
		__u64 entry = tm_get(word);
		__u32 owner = tm_other_holder(entry);

		if ((__u32)entry == tm_fast.claim)
			return true;
		if (owner) {
			/* A reader's bit stops the next writer, and then age decides. */
			if (tm_reserves(&tm_fast.view, &req) && !tm_log_has_read(req.slot))
				tm_sign(req.slot);
			tm_stall(&req, owner);
			tries = 0;
			continue;
		}
		if (tm_take(key, req.slot, entry)) {
			tm_wait_for_readers(&req);
			return true;
		}
		tm_check_revoked();
		if (!tm_is_local() && tm_get(word) == entry && ++tries == 4 * TM_GUARD_TRIES)
			return false;
	}
}
