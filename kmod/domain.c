// SPDX-License-Identifier: GPL-2.0
/* The life of a domain: one for each address space and each region in use. */

#include <linux/fs.h>
#include <linux/kthread.h>
#include <linux/magic.h>
#include <linux/sched/mm.h>
#include <linux/shmem_fs.h>
#include <linux/signal.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "context.h"
#include "main.h"

#define TM_SWEEP_AGAIN		(HZ / 10)
#define TM_TABLE_SIZE		(TM_MAX_CONTEXTS * sizeof(struct tm_context *))
#define TM_DOMAIN_BYTES		(sizeof(struct tm_sched) + sizeof(struct tm_shared) + \
				 2 * TM_TABLE_SIZE)

static LIST_HEAD(tm_domains);
static DEFINE_MUTEX(tm_domains_lock);
static atomic64_t tm_last_domain_id;

/* Runs in a worker, which can borrow the address space. */
static void tm_domain_reap(struct tm_domain *domain)
{
	struct tm_context *ctx;
	bool again = false;
	bool use_mm;
	u32 id;

	mutex_lock(&domain->lock);
	/* The lock holds off tm_domain_mm_release(), and so the teardown. */
	use_mm = domain->mm && !domain->mm_gone;
	if (use_mm)
		kthread_use_mm(domain->mm);
	tm_for_each_context(ctx, id, domain) {
		again |= !tm_context_reap(ctx);
		cond_resched();
	}
	if (use_mm)
		kthread_unuse_mm(domain->mm);
	mutex_unlock(&domain->lock);

	if (again)
		queue_delayed_work(tm_wq, &domain->sweep, TM_SWEEP_AGAIN);
}

static void tm_domain_sweep_work(struct work_struct *work)
{
	tm_domain_reap(container_of(work, struct tm_domain, sweep.work));
}

/* Callable from an interrupt. */
void tm_domain_sweep(struct tm_domain *domain)
{
	mod_delayed_work(tm_wq, &domain->sweep, 0);
}

struct tm_sync_sweep {
	struct work_struct work;
	struct tm_domain *domain;
};

static void tm_sync_sweep_work(struct work_struct *work)
{
	tm_domain_reap(container_of(work, struct tm_sync_sweep, work)->domain);
}

/*
 * A sweep waits for nothing that user space controls.  Flushing @domain->sweep
 * would not do: that returns early if tm_domain_sweep() queues it anew meanwhile.
 */
void tm_domain_sweep_sync(struct tm_domain *domain)
{
	struct tm_sync_sweep sweep = { .domain = domain };

	INIT_WORK_ONSTACK(&sweep.work, tm_sync_sweep_work);
	queue_work(tm_wq, &sweep.work);
	flush_work(&sweep.work);
	destroy_work_on_stack(&sweep.work);
}

/* Exit or exec: the last chance to undo writes to memory that others map. */
static void tm_domain_mm_release(struct mmu_notifier *notifier, struct mm_struct *mm)
{
	struct tm_domain *domain = container_of(notifier, struct tm_domain, notifier);

	/* With no reference there is no context, but a sweep may still be queued. */
	if (kref_get_unless_zero(&domain->ref)) {
		tm_domain_sweep_sync(domain);
		tm_domain_put(domain);
	}

	/* tm_domain_destroy() waits for this function, in unregistering it. */
	mutex_lock(&domain->lock);
	domain->mm_gone = true;
	mutex_unlock(&domain->lock);
}

static const struct mmu_notifier_ops tm_notifier_ops = {
	.release = tm_domain_mm_release,
};

/* Not mmu_notifier_register(): a debugger can hold the lock through a fault that never ends. */
static int tm_domain_register(struct tm_domain *domain)
{
	int err = mmap_write_lock_killable(domain->mm);

	if (err)
		return err;
	err = __mmu_notifier_register(&domain->notifier, domain->mm);
	mmap_write_unlock(domain->mm);
	return err;
}

/*
 * This also keeps the address of the mm from being reused.  Registering gives up
 * at any pending signal, and a restart alone could lose to a fast timer for ever.
 */
static int tm_domain_watch_mm(struct tm_domain *domain)
{
	sigset_t blocked, old;
	int err;

	domain->notifier.ops = &tm_notifier_ops;
	siginitsetinv(&blocked, sigmask(SIGKILL) | sigmask(SIGSTOP));
	sigprocmask(SIG_BLOCK, &blocked, &old);
	err = tm_domain_register(domain);
	sigprocmask(SIG_SETMASK, &old, NULL);
	return err == -EINTR ? -ERESTARTNOINTR : err;
}

static void tm_domain_free(struct tm_domain *domain)
{
	vfree(domain->contexts);
	vfree(domain->view.members);
	vfree(domain->view.shared);
	vfree(domain->sched);
	tm_uncharge(&domain->charge);
	kfree(domain);
}

static void tm_domain_destroy(struct work_struct *work)
{
	struct tm_domain *domain = container_of(work, struct tm_domain, destroy);
	struct tm_context *ctx;
	u32 id;

	if (domain->mm)
		mmu_notifier_unregister(&domain->notifier, domain->mm);

	/* Scheduler hooks may still hold a context, and kick it into a sweep. */
	synchronize_rcu();
	tm_for_each_context(ctx, id, domain)
		irq_work_sync(&ctx->kick);
	cancel_delayed_work_sync(&domain->sweep);

	tm_for_each_context(ctx, id, domain)
		tm_context_destroy(ctx);
	tm_domain_free(domain);
}

static struct tm_domain *tm_domain_create(struct mm_struct *mm, struct inode *inode)
{
	const gfp_t gfp = GFP_KERNEL_ACCOUNT | __GFP_ZERO | __GFP_NOWARN;
	struct tm_domain *domain;
	int err;

	domain = kzalloc(sizeof(*domain), GFP_KERNEL_ACCOUNT);
	if (!domain)
		return ERR_PTR(-ENOMEM);
	err = tm_charge(&domain->charge, 0, TM_DOMAIN_BYTES);
	if (err)
		goto free;

	err = -ENOMEM;
	domain->sched = __vmalloc(PAGE_ALIGN(sizeof(struct tm_sched)), gfp);
	domain->view.sched = domain->sched;
	domain->view.shared = __vmalloc(PAGE_ALIGN(sizeof(struct tm_shared)), gfp);
	domain->view.members = __vmalloc(TM_TABLE_SIZE, gfp);
	domain->contexts = __vmalloc(TM_TABLE_SIZE, gfp);
	if (!domain->sched || !domain->view.shared || !domain->view.members || !domain->contexts)
		goto free;

	domain->id = atomic64_inc_return(&tm_last_domain_id);
	domain->mm = mm;
	domain->inode = inode;
	domain->sched->nr_contexts = 1;
	domain->view.shared->clock = TM_CLOCK_STEP;
	raw_spin_lock_init(&domain->sched_lock);
	init_waitqueue_head(&domain->calm);
	mutex_init(&domain->lock);
	INIT_DELAYED_WORK(&domain->sweep, tm_domain_sweep_work);
	kref_init(&domain->ref);
	INIT_LIST_HEAD(&domain->node);
	INIT_WORK(&domain->destroy, tm_domain_destroy);

	err = mm ? tm_domain_watch_mm(domain) : 0;
	if (!err)
		return domain;
free:
	tm_domain_free(domain);
	return ERR_PTR(err);
}

/* Returns the listed domain with a reference; or lists @new, if any. */
static struct tm_domain *tm_domain_find(const struct mm_struct *mm, const struct inode *inode,
					struct tm_domain *new)
{
	struct tm_domain *domain;

	mutex_lock(&tm_domains_lock);
	list_for_each_entry(domain, &tm_domains, node) {
		if (domain->mm == mm && domain->inode == inode) {
			kref_get(&domain->ref);
			goto unlock;
		}
	}
	domain = new;
	if (new)
		list_add(&new->node, &tm_domains);
unlock:
	mutex_unlock(&tm_domains_lock);
	return domain;
}

/* The module will write to @region for the caller, who must be able to. */
static int tm_region_check(const struct file *region)
{
	struct inode *inode = file_inode(region);

	if (!S_ISREG(inode->i_mode) || inode->i_sb->s_magic != TMPFS_MAGIC)
		return -EOPNOTSUPP;
	if (~region->f_mode & (FMODE_READ | FMODE_WRITE) || region->f_flags & O_APPEND ||
	    IS_APPEND(inode) || IS_IMMUTABLE(inode) ||
	    READ_ONCE(SHMEM_I(inode)->seals) & (F_SEAL_WRITE | F_SEAL_FUTURE_WRITE))
		return -EACCES;
	return 0;
}

/* Count as a writable mapping, so that the file cannot be sealed meanwhile. */
static int tm_domain_hold(struct tm_domain *domain, const struct file *region)
{
	if (mapping_map_writable(domain->inode->i_mapping))
		return -EACCES;
	domain->path = region->f_path;
	path_get(&domain->path);
	return 0;
}

/* The domain of @region or, if that is NULL, of the caller's memory. */
struct tm_domain *tm_domain_get(const struct file *region)
{
	struct inode *inode = region ? file_inode(region) : NULL;
	struct mm_struct *mm = region ? NULL : current->mm;
	struct tm_domain *domain, *new;
	int err = region ? tm_region_check(region) : 0;

	if (err)
		return ERR_PTR(err);
	domain = tm_domain_find(mm, inode, NULL);
	if (domain)
		return domain;

	/* Not under the list's lock: this waits for the caller's mmap_lock. */
	new = tm_domain_create(mm, inode);
	if (IS_ERR(new))
		return new;
	err = region ? tm_domain_hold(new, region) : 0;
	domain = err ? ERR_PTR(err) : tm_domain_find(mm, inode, new);
	if (domain != new)
		tm_domain_put(new);
	return domain;
}

static void tm_domain_release(struct kref *ref)
{
	struct tm_domain *domain = container_of(ref, struct tm_domain, ref);

	list_del(&domain->node);
	mutex_unlock(&tm_domains_lock);
	if (domain->path.dentry) {
		mapping_unmap_writable(domain->inode->i_mapping);
		path_put(&domain->path);
	}
	queue_work(tm_free_wq, &domain->destroy);
}

void tm_domain_put(struct tm_domain *domain)
{
	kref_put_mutex(&domain->ref, tm_domain_release, &tm_domains_lock);
}
