/* SPDX-License-Identifier: (GPL-2.0 WITH Linux-syscall-note) OR MIT */
/*
 * Conflict resolution, for the module and the library alike: who is in the
 * way, who waits and who aborts.
 *
 * Any member may have written anything into the shared state.  Each word is
 * read once, each id is bounded before use, and each loop is bounded by
 * struct tm_sched, which members cannot write.
 */
#ifndef _UAPI_LINUX_TM_PROTOCOL_H
#define _UAPI_LINUX_TM_PROTOCOL_H

#include <linux/tm_signature.h>

#define TM_RESERVE_AFTER	16
#define TM_LARGE_CROWD		16

/* One context's handle on the domain. */
struct tm_self {
	const struct tm_view *view;
	struct tm_member *member;
	struct tm_log *log;
	__u32 id;
};

/* What a context wants, and who is in its way. */
struct tm_request {
	__u64 key;
	__u32 slot;
	__u32 write;
	__u32 owner;
	__u32 serial;	/* the owner's, while it was in the way */
	__u32 rounds;	/* how many owners have been */
};

static inline int tm_valid_id(const struct tm_view *view, __u32 id)
{
	return id && id < tm_get(&view->sched->nr_contexts);
}

/* The context that holds a directory entry, or 0. */
static inline __u32 tm_holder(const struct tm_view *view, __u64 entry)
{
	__u32 id = (__u32)entry >> 1;

	return (entry & TM_ENTRY_HELD) && tm_valid_id(view, id) ? id : 0;
}

/* The free entry to release with.  Read after the last entry is taken. */
static inline __u64 tm_version(const struct tm_view *view)
{
	return tm_get(&view->shared->clock) & ~(TM_ENTRY_HELD | 1);
}

static inline int tm_is_active(const struct tm_member *member)
{
	return tm_get(&member->serial) & 1;
}

/* The two sides of the running set.  The caller serializes them. */
static inline void tm_running_add(struct tm_sched *sched, __u32 id)
{
	tm_set(&sched->running[sched->nr_running], (__u16)id);
	tm_set(&sched->nr_running, sched->nr_running + 1);
	tm_set(&sched->moves, sched->moves + 1);			/* (D) */
}

static inline void tm_running_remove(struct tm_sched *sched, __u32 id)
{
	__u32 last = sched->nr_running - 1, i = last;

	while (sched->running[i] != id)
		i--;
	/* A scan may still read the last place, so that keeps a valid id. */
	tm_set(&sched->running[i], sched->running[last]);		/* (C) */
	tm_set(&sched->moves, sched->moves + 1);
	tm_set(&sched->nr_running, last);				/* (C) */
}

/* What a context has added to the summary: a copy, as its log may change. */
struct tm_fold {
	__u32 len;
	__u32 slots[TM_FOLD_MAX];
};

/* The two sides of the summary, under the same lock.  @len is at most TM_FOLD_MAX. */
static inline void tm_summary_add(struct tm_sched *sched, const struct tm_self *self,
				  struct tm_fold *fold, __u32 len)
{
	__u64 *suspended = &sched->suspended[self->id / 64];
	__u32 i;

	for (i = 0; i < len; i++) {
		__u32 slot = tm_get(&self->log->reads[tm_index(i, TM_FOLD_MAX)]) % TM_NR_SLOTS;

		fold->slots[i] = slot;
		tm_set(&sched->summary[slot], sched->summary[slot] + 1);
	}
	fold->len = len;
	tm_set(suspended, *suspended | tm_bit(self->id));
	tm_set(&sched->nr_suspended, sched->nr_suspended + 1);
}

static inline void tm_summary_remove(struct tm_sched *sched, __u32 id, const struct tm_fold *fold)
{
	__u64 *suspended = &sched->suspended[id / 64];
	__u32 i;

	/* Each of these stores is release (E). */
	tm_set(&sched->nr_suspended, sched->nr_suspended - 1);
	tm_set(suspended, *suspended & ~tm_bit(id));
	for (i = 0; i < fold->len; i++)
		tm_set(&sched->summary[fold->slots[i]], sched->summary[fold->slots[i]] - 1);
}

/* Whether @id's reads make a writer of @slot wait.  Notes one that watches. */
static inline int tm_reader_blocks(const struct tm_self *self, __u32 id, __u32 slot)
{
	const struct tm_member *member = tm_member(self->view, id);
	__u32 reads;

	if (id == self->id || !tm_has_read(member, slot))
		return 0;
	reads = tm_get(&member->reads);
	if (reads == TM_READS_WATCH) {
		self->log->watchers[id / 64] |= tm_bit(id);
		self->log->watched = 1;
	}
	return reads == TM_READS_ISOLATE;
}

static inline __u32 tm_find_suspended_reader(const struct tm_self *self, __u32 slot)
{
	const struct tm_sched *sched = self->view->sched;
	__u32 end = tm_get(&sched->nr_contexts), base;
	int hit = 0;

	self->log->counters.summary_hits++;
	for (base = 0; base < end; base += 64) {
		__u64 ids = tm_get(&sched->suspended[base / 64]);

		for (; ids; ids &= ids - 1) {
			__u32 id = base + (__u32)__builtin_ctzll(ids);

			if (tm_reader_blocks(self, id, slot))
				return id;
			hit |= tm_has_read(tm_member(self->view, id), slot);
		}
	}
	self->log->counters.summary_false_hits += !hit;
	return 0;
}

/* The exact form of tm_may_have_readers(): a reader to wait for, or 0. */
static inline __u32 tm_find_reader(const struct tm_self *self, __u32 slot)
{
	const struct tm_sched *sched = self->view->sched;
	__u32 moves = tm_get(&sched->moves);
	__u32 i = tm_get(&sched->nr_running), id;

	while (i--) {
		id = tm_get(&sched->running[i]);
		if (tm_reader_blocks(self, id, slot))
			return id;
	}
	if (tm_summary_hit(sched, slot)) {
		id = tm_find_suspended_reader(self, slot);
		if (id)
			return id;
	}
	if (tm_get(&sched->moves) == moves)
		return 0;

	/* Looking at everybody once ends, where looking again might not. */
	for (id = tm_get(&sched->nr_contexts) - 1; id; id--)
		if (tm_reader_blocks(self, id, slot))
			break;
	return id;
}

/* Whether context @id keeps others from reading, or from writing, @slot. */
static inline int tm_blocks(const struct tm_view *view, __u32 id, __u32 slot, __u32 write)
{
	const struct tm_member *member = tm_member(view, id);

	if (slot > TM_SLOT_GATE)
		return 0;
	if (tm_holder(view, tm_get(&view->shared->directory[slot])) == id)
		return 1;
	if (!write || tm_get(&member->reads) != TM_READS_ISOLATE)
		return 0;
	/* Every transaction counts as a reader of the gate. */
	if (slot >= TM_NR_SLOTS)
		return slot == TM_SLOT_GATE && tm_is_active(member);
	return tm_has_read(member, slot);
}

/* Name @owner in @req.  Returns 0 if it is out of the way already. */
static inline int tm_confirm(const struct tm_self *self, struct tm_request *req, __u32 owner)
{
	__u64 entry;

	/* In this order: it gives up isolation first and advances second. */
	req->owner = owner;
	req->serial = tm_get(&tm_member(self->view, owner)->serial);
	if (!tm_blocks(self->view, owner, req->slot, req->write))
		return 0;
	if (req->rounds++)
		return 1;

	self->log->counters.stalls++;
	entry = tm_get(&self->view->shared->directory[req->slot]);
	if (tm_holder(self->view, entry) == owner && entry != tm_entry(tm_claim(owner), req->key))
		self->log->counters.false_hits++;
	return 1;
}

/*
 * A waiter that keeps losing a slot to newcomers reserves it.  In a crowd each
 * loses often, and if all reserved, each commit would have to abort the rest.
 */
static inline int tm_reserves(const struct tm_view *view, const struct tm_request *req)
{
	return req->rounds >= TM_RESERVE_AFTER + 2 * tm_get(&view->sched->nr_contexts);
}

/* Whether the owner has given up some isolation since tm_confirm(). */
static inline int tm_owner_moved(const struct tm_view *view, const struct tm_request *req)
{
	const struct tm_member *owner = tm_member(view, req->owner);

	return tm_get(&owner->serial) != req->serial || tm_get(&owner->reads) != TM_READS_ISOLATE;
}

static inline __u64 tm_edge(__u32 id, __u32 serial)
{
	return (__u64)serial << 32 | id;
}

/* Enter the graph of who waits for whom, with an age from now on. */
static inline void tm_start_waiting(const struct tm_self *self, const struct tm_request *req)
{
	struct tm_member *member = self->member;

	if (!tm_get(&member->age))
		tm_set(&member->age, tm_advance(&self->view->shared->ages, 1) + TM_AGE_IRREVOCABLE);
	tm_set(&member->wait_slot, req->slot);
	tm_set(&member->wait_write, req->write);
	tm_set(&member->wait_key, req->key);
	tm_set(&member->waits_for, tm_edge(req->owner, req->serial));
	/* Pairs with itself: the last to join a cycle sees all of it. */
	tm_fence();
}

static inline void tm_stop_waiting(const struct tm_self *self)
{
	tm_set(&self->member->waits_for, 0);
}

/* The context that @id is waiting for, or 0. */
static inline __u32 tm_waits_for(const struct tm_view *view, __u32 id)
{
	__u64 edge = tm_get(&tm_member(view, id)->waits_for);
	struct tm_request req = { .owner = (__u32)edge, .serial = (__u32)(edge >> 32) };

	return tm_valid_id(view, req.owner) && !tm_owner_moved(view, &req) ? req.owner : 0;
}

/**
 * tm_find_cycle() - the who-waits rule
 * @self: a context that waits
 * @waiter: set to the context of the cycle that waits for @self
 *
 * A requester stalls.  Only if that closes a cycle does anybody abort, and
 * then the youngest in it, so the oldest transaction always gets through.
 *
 * Return: the context that must abort, or 0 if @self is in no cycle.
 */
static inline __u32 tm_find_cycle(const struct tm_self *self, __u32 *waiter)
{
	__u32 hops = tm_get(&self->view->sched->nr_contexts);
	__u32 id = self->id, youngest = 0;
	__u64 greatest = 0;

	while (id && hops--) {
		__u64 age = tm_get(&tm_member(self->view, id)->age);

		if (age >= greatest) {
			greatest = age;
			youngest = id;
		}
		*waiter = id;
		id = tm_waits_for(self->view, id);
		if (id == self->id)
			return youngest;
	}
	return 0;
}

/*
 * Admission.  Threads that sleep on a conflict hold isolation, so each that
 * begins meanwhile is likely to join them, and a crowd never drains.  Hence one
 * that has just slept on a conflict, or woken others, does not begin again while
 * any are stalled.  It parks, and looks again after each of its turns.  The last
 * to stop stalling wakes only a few, or each would preempt a holder and make a
 * new crowd.
 *
 * The limit, in nanoseconds, grows with the square of the crowd, as the time to
 * drain it does: each commit wakes all of it.
 */
static inline long tm_admission_limit(const struct tm_sched *sched)
{
	long crowd = tm_get(&sched->nr_stalled);

	return (crowd < 32 ? crowd * crowd : 32L * 32) * 100000;
}

/* A large crowd takes no more.  A newcomer first parks for a turn, or until it is wanted. */
static inline int tm_parks_before_stalling(const struct tm_self *self)
{
	return tm_get(&self->view->sched->nr_stalled) >= TM_LARGE_CROWD &&
	       !tm_get(&self->log->top.nr_writes) && !tm_get(&self->log->irrevocable) &&
	       !tm_get(&self->member->wanted);
}

/* These two take the number of parked threads, the caller included. */
static inline long tm_parking_turn(__u32 position)
{
	return (position < 128 ? position : 128) * 500000L;
}

/* About as long as that many runnable threads would each wait for a CPU. */
static inline long tm_admission_turn(__u32 position, __u32 nr_cpus)
{
	long turn = position * 6000000L / nr_cpus;

	return turn < 200000000 ? turn : 200000000;
}

static inline __u32 tm_admission_count(__u32 nr_cpus)
{
	return (nr_cpus + 1) / 2;
}

/* The first context above @id that is to be woken at commit, or 0. */
static inline __u32 tm_next_watcher(const struct tm_self *self, __u32 id)
{
	if (!tm_get(&self->log->watched))
		return 0;
	while (tm_valid_id(self->view, ++id))
		if (tm_get(&self->log->watchers[id / 64]) & tm_bit(id))
			return id;
	return 0;
}

static inline void tm_drop_watchers(const struct tm_self *self)
{
	__u32 i;

	if (!tm_get(&self->log->watched))
		return;
	for (i = 0; i < TM_MAX_CONTEXTS / 64; i++)
		self->log->watchers[i] = 0;
	tm_set(&self->log->watched, 0);
}

#endif /* _UAPI_LINUX_TM_PROTOCOL_H */
