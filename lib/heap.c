// SPDX-License-Identifier: MIT
/*
 * tm_malloc() and tm_free().
 *
 * The thread's list of blocks to free starts with those of transactions that
 * have committed; each frame's follow.  A block is safe from visible readers at
 * the commit.  Snapshots may still be in it, so once the process has run any,
 * blocks go to liburcu in batches.
 */

#include <malloc.h>
#include <signal.h>
#include <string.h>
#include <urcu/urcu-bp.h>

#include "thread.h"

/* In the low bit of an entry: freed by an open child, so whatever happens. */
#define TM_CONFIRMED		1UL

#define TM_BATCH_BLOCKS		256
#define TM_BATCH_BYTES		(256UL << 10)
/* Beyond this backlog each batch costs a pause, which lets the readers end. */
#define TM_BACKLOG_BYTES	(16UL << 20)
#define TM_BACKLOG_PAUSE_NS	1000000

struct tm_batch {
	struct rcu_head rcu;
	size_t bytes;
	__u32 len;
	uintptr_t blocks[];
};

static size_t tm_backlog;	/* atomic */
static __thread TM_STATIC_TLS size_t tm_listed_bytes;

void *tm_malloc(size_t size)
{
	void *p = malloc(size);

	if (p && tm_inside())
		tm_action_allocated(p);
	return p;
}

static void tm_free_blocks(const uintptr_t *blocks, __u32 len)
{
	for (__u32 i = 0; i < len; i++)
		free((void *)(blocks[i] & ~TM_CONFIRMED));
}

static void tm_free_batch(struct rcu_head *rcu)
{
	struct tm_batch *batch = caa_container_of(rcu, struct tm_batch, rcu);

	tm_free_blocks(batch->blocks, batch->len);
	__atomic_sub_fetch(&tm_backlog, batch->bytes, __ATOMIC_RELAXED);
	free(batch);
}

static bool tm_defer(const uintptr_t *blocks, __u32 len)
{
	struct tm_batch *batch = malloc(sizeof(*batch) + len * sizeof(*blocks));
	sigset_t all, old;
	size_t backlog;

	if (!batch)
		return false;
	batch->bytes = tm_listed_bytes;
	batch->len = len;
	memcpy(batch->blocks, blocks, len * sizeof(*blocks));
	backlog = __atomic_add_fetch(&tm_backlog, batch->bytes, __ATOMIC_RELAXED);

	/* liburcu may start its thread here, which must take none of the program's signals. */
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &old);
	urcu_bp_call_rcu(&batch->rcu, tm_free_batch);
	pthread_sigmask(SIG_SETMASK, &old, NULL);

	if (backlog > TM_BACKLOG_BYTES)
		tm_sleep(TM_BACKLOG_PAUSE_NS);
	return true;
}

static void tm_frees_forget(void)
{
	tm_thread.frees.len = 0;
	tm_thread.root.nr_frees = 0;
	tm_listed_bytes = 0;
}

/* With no frame left: every listed block is to be freed.  @all waits for no more. */
void tm_frees_flush(bool all)
{
	__u32 len = tm_thread.frees.len;
	int saved_errno = errno;

	/* A first snapshot that we miss here starts after our directory entries were taken. */
	if (!tm_get(&tm_snapshots_used)) {
		tm_free_blocks(tm_thread.frees.items, len);
	} else if (!len || (!all && len < TM_BATCH_BLOCKS && tm_listed_bytes < TM_BATCH_BYTES)) {
		tm_thread.root.nr_frees = len;
		return;
	} else if (!tm_defer(tm_thread.frees.items, len)) {
		urcu_bp_synchronize_rcu();
		tm_free_blocks(tm_thread.frees.items, len);
	}
	tm_frees_forget();
	errno = saved_errno;
}

void tm_free(void *p)
{
	if (!p)
		return;
	/* A thread that has never begun has no exit handler to empty its list. */
	if (!tm_thread.depth && !tm_thread.rseq_cs && !tm_get(&tm_snapshots_used)) {
		free(p);
		return;
	}
	if ((!tm_thread.rseq_cs && tm_thread_enter(&tm_private)) ||
	    !tm_vector_reserve(&tm_thread.frees)) {
		if (tm_inside())
			tm_fail_with(-ENOMEM, "no memory to list a block for freeing");
		if (!tm_thread.depth) {
			tm_quiesce();
			free(p);
		}
		return;
	}

	tm_thread.frees.items[tm_thread.frees.len++] =
		(uintptr_t)p | (tm_inside() ? 0 : TM_CONFIRMED);
	tm_listed_bytes += malloc_usable_size(p);
	if (tm_thread.depth)
		tm_thread.mode |= TM_MODE_EVENTFUL;
	else
		tm_frees_flush(false);
}

void tm_frees_confirm(__u32 mark)
{
	for (__u32 i = mark; i < tm_thread.frees.len; i++)
		tm_thread.frees.items[i] |= TM_CONFIRMED;
}

void tm_frees_roll_back(__u32 mark)
{
	for (__u32 i = mark; i < tm_thread.frees.len; i++)
		if (tm_thread.frees.items[i] & TM_CONFIRMED)
			tm_thread.frees.items[mark++] = tm_thread.frees.items[i];
	tm_thread.frees.len = mark;
}

void tm_quiesce(void)
{
	if (tm_inside())
		tm_die(__func__, "called inside a transaction");
	/* Pairs with the barrier of the first snapshot, in tm_snapshot_start(). */
	tm_fence();
	if (tm_get(&tm_snapshots_used))
		urcu_bp_synchronize_rcu();
	if (tm_thread.depth)
		return;
	tm_free_blocks(tm_thread.frees.items, tm_thread.frees.len);
	tm_frees_forget();
}
