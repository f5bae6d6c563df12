/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_DOMAIN_H
#define _TM_DOMAIN_H

#include <linux/kref.h>
#include <linux/mmu_notifier.h>
#include <linux/mutex.h>
#include <linux/path.h>
#include <linux/spinlock.h>
#include <linux/tm_protocol.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "compat.h"
#include "quota.h"

struct tm_context;

/**
 * struct tm_domain - the unit of conflict detection
 * @id: names it to observers, and is never reused.  Constant
 * @mm: the address space of a private domain, else NULL.  Constant
 * @inode: the file of a region, else NULL.  Constant
 * @path: keeps @inode and its file system.  Constant
 * @view: the mapped state.  Constant
 * @sched: the writable side of @view.sched.  Under @sched_lock
 * @sched_lock: see sched.c
 * @calm: threads that wait for admission
 * @nr_parked: how many
 * @contexts: by id, below @sched->nr_contexts.  Added under @lock, and reused
 *	rather than freed, so a reference to the domain keeps each valid
 * @lock: serializes attaching, freeing and the sweep
 * @nr_attached: contexts that are not free.  Under @lock
 * @mm_gone: @mm has lost its pages.  Under @lock
 * @notifier: tells when it is about to
 * @sweep: rolls back and frees the contexts of the dead
 * @ref: one for each file and for each attached context
 * @node: in the list of domains, under its lock
 * @destroy: frees the domain
 * @charge: its creator's
 *
 * Locks nest in the order @lock, &tm_context.lock, @sched_lock.
 */
struct tm_domain {
	u64 id;
	struct mm_struct *mm;
	struct inode *inode;
	struct path path;
	struct tm_view view;
	struct tm_sched *sched;
	raw_spinlock_t sched_lock;
	wait_queue_head_t calm;
	atomic_t nr_parked;
	struct tm_context **contexts;
	struct mutex lock;	/* see above */
	u32 nr_attached;
	bool mm_gone;
	struct mmu_notifier notifier;
	struct delayed_work sweep;
	struct kref ref;
	struct list_head node;
	struct work_struct destroy;
	struct tm_charge charge;
};

/* @id is valid, but may come from user space. */
static inline struct tm_context *tm_context_of(const struct tm_domain *domain, u32 id)
{
	return domain->contexts[tm_index(id, TM_MAX_CONTEXTS)];
}

#define tm_for_each_context(ctx, id, domain)				\
	for ((id) = 1; tm_valid_id(&(domain)->view, id) &&		\
		       ((ctx) = tm_context_of(domain, id)); (id)++)

struct tm_domain *tm_domain_get(const struct file *region);
void tm_domain_put(struct tm_domain *domain);
void tm_domain_sweep(struct tm_domain *domain);
void tm_domain_sweep_sync(struct tm_domain *domain);

#endif /* _TM_DOMAIN_H */
