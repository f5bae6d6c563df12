// SPDX-License-Identifier: MIT
/*
 * fork().  The child inherits no context and none of the mapped state; it joins
 * its domains afresh at its first begin.  If it was forked inside a transaction,
 * that transaction is undone in the child's own memory and goes on in the parent.
 */

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <urcu/urcu-bp.h>

#include "log.h"

/* Under tm_lock, which is held across the fork. */
static struct tm_undo *tm_fork_undo;
static __u32 tm_fork_nr_undo;
static bool tm_fork_rcu;

static void tm_before_fork(void)
{
	bool rcu;

	/* liburcu waits for grace periods here.  The snapshot's next load restarts it. */
	if (tm_invisible()) {
		tm_fast.snapshot = 0;
		tm_fast.nr_seen = TM_SNAPSHOT_LOADS + 1;
		urcu_bp_read_unlock();
	}
	pthread_mutex_lock(&tm_lock);
	rcu = tm_get(&tm_snapshots_used);
	if (rcu) {
		/* This may wait for a snapshot, and threads need the lock to come and go. */
		pthread_mutex_unlock(&tm_lock);
		urcu_bp_call_rcu_before_fork();
		urcu_bp_before_fork();
		pthread_mutex_lock(&tm_lock);
	}
	tm_fork_rcu = rcu;

	tm_fork_nr_undo = 0;
	if (tm_thread.depth && !tm_thread.ctx->domain->region)
		tm_fork_nr_undo = tm_fast.guard.log->top.nr_undo;
	tm_fork_undo = tm_fork_nr_undo ? calloc(tm_fork_nr_undo, sizeof(*tm_fork_undo)) : NULL;
	if (tm_fork_undo)
		memcpy(tm_fork_undo, tm_fast.guard.log->undo,
		       tm_fork_nr_undo * sizeof(*tm_fork_undo));
}

static void tm_after_fork_in_parent(void)
{
	free(tm_fork_undo);
	if (tm_fork_rcu) {
		urcu_bp_after_fork_parent();
		urcu_bp_call_rcu_after_fork_parent();
	}
	pthread_mutex_unlock(&tm_lock);
	if (tm_invisible())
		urcu_bp_read_lock();
}

static void tm_undo_between(uintptr_t start, uintptr_t end)
{
	for (__u32 n = tm_fork_nr_undo; n--;) {
		const struct tm_undo *record = &tm_fork_undo[n];
		uintptr_t addr = tm_undo_key(record);

		if (addr >= start && addr < end && !(record->where & TM_UNDO_FRAME))
			memcpy((char *)addr, &record->old, tm_undo_size(record));
	}
}

/* Shared mappings are the parent's to undo. */
static void tm_undo_private_memory(void)
{
	FILE *maps = tm_fork_undo ? fopen("/proc/self/maps", "re") : NULL;
	uintptr_t start, end;
	char rights[5];

	if (!maps)
		tm_die("fork", "cannot undo the transaction in the child");
	while (fscanf(maps, "%" SCNxPTR "-%" SCNxPTR " %4s%*[^\n]", &start, &end, rights) == 3)
		if (rights[1] == 'w' && rights[3] == 'p')
			tm_undo_between(start, end);
	fclose(maps);
}

static void tm_forget_domains(void)
{
	struct tm_domain *domain;
	struct tm_context *ctx;

	LIST_FOREACH(domain, &tm_domains, link) {
		LIST_FOREACH(ctx, &domain->contexts, link)
			ctx->domain = NULL;
		LIST_INIT(&domain->contexts);
		domain->view = (struct tm_view){};
		tm_module_close(domain);
	}
	tm_thread_forget_contexts();
	tm_thread.retired = (struct tm_stats){};
}

static void tm_forget_transaction(void)
{
	tm_frees_roll_back(tm_thread.root.nr_frees);
	tm_thread.actions.len = tm_thread.root.nr_actions;
	tm_thread.adds.len = 0;
	tm_thread.root.flags = 0;
	tm_thread.depth = 0;
	tm_thread.floor = 0;
	tm_thread.mode = 0;
	tm_thread.restarts = 0;
	tm_thread.orphaned = true;
	tm_set_spans();
	tm_fast.stack_mark = 0;
}

static void tm_after_fork_in_child(void)
{
	int saved_errno = errno;

	if (tm_fork_nr_undo)
		tm_undo_private_memory();
	free(tm_fork_undo);
	if (tm_thread.depth)
		tm_forget_transaction();
	tm_forget_domains();
	if (tm_fork_rcu) {
		urcu_bp_after_fork_child();
		urcu_bp_call_rcu_after_fork_child();
	}
	pthread_mutex_unlock(&tm_lock);
	errno = saved_errno;
}

int tm_fork_init(void)
{
	int err = pthread_atfork(tm_before_fork, tm_after_fork_in_parent, tm_after_fork_in_child);

	return err ? tm_system_error(-err, "cannot watch for fork()") : 0;
}

/* @call needs a transaction, and there is none. */
void tm_outside(const char *call)
{
	if (!tm_thread.orphaned)
		tm_die(call, "called outside a transaction");
	tm_thread.orphaned = false;
	tm_jump(&tm_thread.root.checkpoint,
		tm_error(-ECHILD, "the transaction belongs to the parent of this process"));
}
