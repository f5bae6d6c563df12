// SPDX-License-Identifier: GPL-2.0
/*
 * Scheduler hooks: they keep the running set and the summary signature.
 * <linux/tm_signature.h> draws the race with a writer, and letters the barriers.
 *
 * A switch out runs under the run queue's lock.  For each of at most
 * TM_MAX_HOOKS contexts it takes the domain's sched_lock, searches the running
 * set and adds at most TM_FOLD_MAX slots, whatever user space wrote.  It
 * touches resident memory only, and leaves waking to an irq_work.
 */

#include <linux/module.h>
#include <linux/preempt.h>
#include <linux/rculist.h>
#include <linux/sched/mm.h>
#include <linux/sched/task.h>
#include <linux/slab.h>
#include <linux/smp.h>

#include "admission.h"
#include "sched.h"
#include "trace.h"

#define TM_MAX_HOOKS	64	/* domains that one thread can be attached to */

/**
 * struct tm_hook - a thread's link to one context
 * @notifier: in the thread's list, which only that thread may change
 * @ctx: NULL once the context is freed.  Written under its sched_lock
 * @mm: the thread's address space, to tell exit and exec by.  Constant
 * @ref: one for the thread's list and one for the context
 * @unlinked: drops the first of them outside the scheduler
 * @rcu: frees it
 *
 * The hook outlives a context that another thread frees, and pins the module.
 */
struct tm_hook {
	struct preempt_notifier notifier;
	struct tm_context __rcu *ctx;
	const struct mm_struct *mm;
	refcount_t ref;
	struct irq_work unlinked;
	struct rcu_head rcu;
};

static void tm_hook_put(struct tm_hook *hook)
{
	if (refcount_dec_and_test(&hook->ref)) {
		kfree_rcu(hook, rcu);
		module_put(THIS_MODULE);
	}
}

static void tm_hook_unlinked(struct irq_work *work)
{
	tm_hook_put(container_of(work, struct tm_hook, unlinked));
}

/* The signature enters its new place before it leaves the old one. */
static void tm_move(struct tm_context *ctx, enum tm_place place, u32 nr_reads)
{
	struct tm_sched *sched = ctx->domain->sched;

	lockdep_assert_held(&ctx->domain->sched_lock);
	if (place == ctx->place)
		return;

	if (place == TM_PLACE_RUNNING)
		tm_running_add(sched, ctx->self.id);
	else if (place == TM_PLACE_SUMMARY)
		tm_summary_add(sched, &ctx->self, &ctx->fold, nr_reads);

	if (ctx->place == TM_PLACE_RUNNING)
		tm_running_remove(sched, ctx->self.id);
	else if (ctx->place == TM_PLACE_SUMMARY)
		tm_summary_remove(sched, ctx->self.id, &ctx->fold);
	ctx->place = place;
}

static void tm_set_on_cpu(struct tm_context *ctx, bool on_cpu)
{
	ctx->on_cpu = on_cpu;
	WRITE_ONCE(ctx->self.member->off_cpu, !on_cpu);

	/* Reading the clock is for those who keep somebody waiting. */
	if (ctx->contested && ctx->contested_serial != tm_get(&ctx->self.member->serial))
		ctx->contested = false;
	if (!ctx->contested)
		return;
	if (on_cpu)
		ctx->off_total += ktime_get_mono_fast_ns() - ctx->off_since;
	else
		ctx->off_since = ktime_get_mono_fast_ns();
}

static void tm_suspend(struct tm_context *ctx)
{
	struct tm_log *log = ctx->self.log;
	u32 nr_reads = READ_ONCE(log->top.nr_reads);

	if (!nr_reads || ctx->phase == TM_PHASE_REVOKED)
		tm_move(ctx, TM_PLACE_NONE, 0);
	else if (nr_reads <= TM_FOLD_MAX)
		tm_move(ctx, TM_PLACE_SUMMARY, nr_reads);

	tm_set_on_cpu(ctx, false);
	if (tm_is_active(ctx->self.member)) {
		log->counters.switches++;
		trace_tm_suspend(ctx);
	}
}

static void tm_resume(struct tm_context *ctx, int cpu)
{
	if (tm_is_active(ctx->self.member)) {
		ctx->self.log->counters.migrations += cpu != ctx->cpu;
		trace_tm_resume(ctx);
	}
	tm_move(ctx, TM_PLACE_RUNNING, 0);
	tm_set_on_cpu(ctx, true);
	ctx->cpu = cpu;
}

static void tm_sched_out(struct preempt_notifier *notifier, struct task_struct *next)
{
	struct tm_hook *hook = container_of(notifier, struct tm_hook, notifier);
	struct tm_context *ctx = rcu_dereference_sched(hook->ctx);
	/* An exiting thread drops its mm before its last switch. */
	bool gone = current->mm != hook->mm;
	unsigned long flags;

	if (ctx) {
		raw_spin_lock_irqsave(&ctx->domain->sched_lock, flags);
		if (ctx->hook == hook) {
			tm_suspend(ctx);
			/* Those who wait can start the grace period, or end it. */
			if (gone || ctx->contested ||
			    (!task_is_running(current) && tm_admission_is_due(ctx->domain)))
				irq_work_queue(&ctx->kick);
		}
		raw_spin_unlock_irqrestore(&ctx->domain->sched_lock, flags);
	}

	/*
	 * The scheduler goes on to read our link to the next notifier.  Unlike
	 * preempt_notifier_unregister() this keeps it, and interrupts stay off
	 * until the walk is over.
	 */
	if (gone || !ctx) {
		hlist_del_rcu(&notifier->link);
		irq_work_queue(&hook->unlinked);
	}
}

static void tm_sched_in(struct preempt_notifier *notifier, int cpu)
{
	struct tm_hook *hook = container_of(notifier, struct tm_hook, notifier);
	struct tm_context *ctx = rcu_dereference_sched(hook->ctx);
	unsigned long flags;

	if (!ctx)
		return;
	raw_spin_lock_irqsave(&ctx->domain->sched_lock, flags);
	if (ctx->hook == hook)
		tm_resume(ctx, cpu);
	raw_spin_unlock_irqrestore(&ctx->domain->sched_lock, flags);
}

static struct preempt_ops tm_preempt_ops = {
	.sched_in	= tm_sched_in,
	.sched_out	= tm_sched_out,
};

/* The calling thread's notifiers.  Preemption must be off; the body may unlink. */
#define tm_for_each_notifier(hook, next)					\
	hlist_for_each_entry_safe(hook, next, &current->preempt_notifiers, notifier.link)

/* KVM puts its notifiers on the same list. */
static bool tm_is_hook(const struct tm_hook *hook)
{
	return hook->notifier.ops == &tm_preempt_ops;
}

/* The calling thread's context on @file, or NULL.  Valid while @file is. */
struct tm_context *tm_sched_current(const struct tm_file *file)
{
	struct tm_context *found = NULL;
	struct hlist_node *next;
	struct tm_hook *hook;

	preempt_disable();
	tm_for_each_notifier(hook, next) {
		struct tm_context *ctx = tm_is_hook(hook) ? rcu_dereference_sched(hook->ctx) : NULL;

		if (!ctx || READ_ONCE(ctx->file) != file)
			continue;
		/*
		 * It may have been freed and attached again since.  Pairs with
		 * the locking between tm_sched_detach() and the next attach.
		 */
		smp_rmb();
		if (rcu_access_pointer(hook->ctx)) {
			found = ctx;
			break;
		}
	}
	preempt_enable();
	return found;
}

/* Unlink the calling thread's spent hooks.  Returns how many others it has. */
static unsigned int tm_prune_and_count(void)
{
	struct hlist_node *next;
	struct tm_hook *hook;
	unsigned int n = 0;

	preempt_disable();
	tm_for_each_notifier(hook, next) {
		if (!tm_is_hook(hook))
			continue;
		if (rcu_access_pointer(hook->ctx)) {
			n++;
		} else {
			preempt_notifier_unregister(&hook->notifier);
			tm_hook_put(hook);
		}
	}
	preempt_enable();
	return n;
}

/* Without this they, and the module, would stay until the next switch. */
void tm_sched_prune(void)
{
	tm_prune_and_count();
}

/* Make the calling thread the owner of the free context @ctx. */
int tm_sched_attach(struct tm_context *ctx)
{
	struct tm_hook *hook;

	if (tm_prune_and_count() >= TM_MAX_HOOKS)
		return -EUSERS;
	hook = kzalloc(sizeof(*hook), GFP_KERNEL_ACCOUNT);
	if (!hook)
		return -ENOMEM;

	preempt_notifier_init(&hook->notifier, &tm_preempt_ops);
	RCU_INIT_POINTER(hook->ctx, ctx);
	hook->mm = current->mm;
	refcount_set(&hook->ref, 2);
	init_irq_work(&hook->unlinked, tm_hook_unlinked);
	__module_get(THIS_MODULE);
	mmgrab(current->mm);

	raw_spin_lock_irq(&ctx->domain->sched_lock);
	ctx->task = get_task_struct(current);
	ctx->mm = current->mm;
	ctx->hook = hook;
	ctx->phase = TM_PHASE_LIVE;
	ctx->contested = false;
	tm_resume(ctx, smp_processor_id());
	preempt_notifier_register(&hook->notifier);
	raw_spin_unlock_irq(&ctx->domain->sched_lock);
	return 0;
}

/* Free @ctx, which holds no isolation, from any thread. */
void tm_sched_detach(struct tm_context *ctx)
{
	struct task_struct *task = ctx->task;
	struct tm_hook *hook = ctx->hook;

	raw_spin_lock_irq(&ctx->domain->sched_lock);
	tm_move(ctx, TM_PLACE_NONE, 0);
	RCU_INIT_POINTER(hook->ctx, NULL);
	ctx->hook = NULL;
	ctx->task = NULL;
	ctx->phase = TM_PHASE_FREE;
	raw_spin_unlock_irq(&ctx->domain->sched_lock);

	mmdrop(ctx->mm);
	put_task_struct(task);
	tm_hook_put(hook);
}

bool tm_sched_is_dead(struct tm_context *ctx)
{
	unsigned long flags;
	bool dead;

	raw_spin_lock_irqsave(&ctx->domain->sched_lock, flags);
	dead = ctx->task && tm_context_dead(ctx);
	raw_spin_unlock_irqrestore(&ctx->domain->sched_lock, flags);
	return dead;
}

static void tm_interrupted(void *unused)
{
}

/*
 * Make the owner of @ctx pass a full barrier: by an interrupt, or by the lock
 * that its next switch takes.  CPUs that run other work are left alone.
 */
void tm_sched_fence(struct tm_context *ctx)
{
	int cpu;

	raw_spin_lock_irq(&ctx->domain->sched_lock);
	cpu = ctx->on_cpu ? ctx->cpu : -1;
	raw_spin_unlock_irq(&ctx->domain->sched_lock);
	if (cpu >= 0)
		smp_call_function_single(cpu, tm_interrupted, NULL, true);
}

/* Writers need not find a revoked context until it runs again. */
void tm_sched_withdraw(struct tm_context *ctx)
{
	lockdep_assert_held(&ctx->domain->sched_lock);
	if (!ctx->on_cpu)
		tm_move(ctx, TM_PLACE_NONE, 0);
}
