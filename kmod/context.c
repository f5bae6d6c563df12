// SPDX-License-Identifier: GPL-2.0
/* The life of a context: attach, detach, and the death of its owner. */

#include <linux/sched/mm.h>
#include <linux/sched/task.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "admission.h"
#include "device.h"
#include "fdinfo.h"
#include "log.h"
#include "revoke.h"
#include "sched.h"

/* A thread has left the CPU, perhaps for good. */
static void tm_context_kicked(struct irq_work *work)
{
	struct tm_context *ctx = container_of(work, struct tm_context, kick);

	wake_up_all(&ctx->wait);
	tm_admit_next(ctx->domain);
	if (tm_sched_is_dead(ctx))
		tm_domain_sweep(ctx->domain);
}

void tm_context_destroy(struct tm_context *ctx)
{
	vfree(ctx->self.member);
	tm_uncharge(&ctx->charge);
	kfree(ctx);
}

static struct tm_context *tm_context_create(struct tm_domain *domain, u32 id)
{
	struct tm_context *ctx;
	int err;

	ctx = kzalloc(sizeof(*ctx), GFP_KERNEL_ACCOUNT);
	if (!ctx)
		return ERR_PTR(-ENOMEM);
	err = tm_charge(&ctx->charge, 0, sizeof(*ctx) + sizeof(struct tm_member));
	if (err)
		goto destroy;
	ctx->self.member = __vmalloc(sizeof(struct tm_member),
				     GFP_KERNEL_ACCOUNT | __GFP_ZERO | __GFP_NOWARN);
	if (!ctx->self.member) {
		err = -ENOMEM;
		goto destroy;
	}

	ctx->domain = domain;
	ctx->self.view = &domain->view;
	ctx->self.id = id;
	init_waitqueue_head(&ctx->wait);
	init_irq_work(&ctx->kick, tm_context_kicked);
	rt_mutex_init(&ctx->lock);

	domain->contexts[id] = ctx;
	domain->view.members[id] = ctx->self.member;
	/* Pairs with tm_valid_id(), which guards both tables. */
	tm_set(&domain->sched->nr_contexts, id + 1);
	return ctx;
destroy:
	tm_context_destroy(ctx);
	return ERR_PTR(err);
}

static struct tm_context *tm_context_find_free(struct tm_domain *domain)
{
	u32 id = domain->sched->nr_contexts;
	struct tm_context *ctx;

	lockdep_assert_held(&domain->lock);
	if (domain->nr_attached < id - 1)
		tm_for_each_context(ctx, id, domain)
			if (!ctx->task)
				return ctx;
	return id < TM_MAX_CONTEXTS ? tm_context_create(domain, id) : ERR_PTR(-EUSERS);
}

/* The earlier owner may have left anything here. */
static void tm_member_reset(struct tm_member *member)
{
	memset(member->signature, 0, sizeof(member->signature));
	tm_set(&member->age, 0);
	tm_set(&member->waits_for, 0);
	tm_set(&member->serial, (tm_get(&member->serial) | 1) + 1);
	tm_set(&member->reads, TM_READS_ISOLATE);
}

static void tm_domain_count(struct tm_domain *domain, int delta)
{
	bool was_solo = domain->nr_attached == 1;
	struct tm_context *ctx;
	u32 id;

	domain->nr_attached += delta;
	tm_set(&domain->sched->solo, domain->nr_attached == 1);
	if (!was_solo || delta < 0)
		return;

	/* Stands in for barrier (A) in the thread that has gone without it. */
	tm_for_each_context(ctx, id, domain)
		if (ctx->task)
			tm_sched_fence(ctx);
}

int tm_context_attach(struct tm_file *file, struct tm_attach_args *args)
{
	struct tm_domain *domain = file->domain;
	struct tm_context *ctx;
	int err;

	err = mutex_lock_interruptible(&domain->lock);
	if (err)
		return -ERESTARTNOINTR;
	ctx = tm_context_find_free(domain);
	if (IS_ERR(ctx)) {
		err = PTR_ERR(ctx);
		goto unlock_domain;
	}

	/* Nobody holds the lock of a free context for long. */
	rt_mutex_lock(&ctx->lock);
	err = tm_log_create(ctx, file->log_size);
	if (err)
		goto unlock;
	/* Where shmem has huge pages, the resident page keeps the whole of one. */
	err = tm_charge(&ctx->attach_charge, 1, folio_size(virt_to_folio(ctx->self.log)));
	if (err)
		goto destroy_log;

	tm_member_reset(ctx->self.member);
	ctx->stack = args->stack;
	ctx->stack_size = args->stack_size;
	WRITE_ONCE(ctx->file, file);
	err = tm_sched_attach(ctx);
	if (err)
		goto uncharge;

	kref_get(&domain->ref);
	tm_domain_count(domain, 1);
	args->id = ctx->self.id;
	goto unlock;

uncharge:
	WRITE_ONCE(ctx->file, NULL);
	tm_uncharge(&ctx->attach_charge);
destroy_log:
	tm_log_destroy(ctx);
unlock:
	rt_mutex_unlock(&ctx->lock);
unlock_domain:
	mutex_unlock(&domain->lock);
	return err;
}

/* For a thread whose descriptor was closed while a mapping kept the file. */
int tm_context_adopt(struct tm_file *file, u32 id)
{
	struct tm_domain *domain = file->domain;
	struct tm_context *ctx;
	int err = -ESRCH;

	if (!tm_valid_id(&domain->view, id))
		return -EINVAL;
	ctx = tm_context_of(domain, id);

	if (mutex_lock_interruptible(&domain->lock))
		return -ERESTARTNOINTR;
	if (ctx->task == current && !tm_context_dead(ctx)) {
		WRITE_ONCE(ctx->file, file);
		err = 0;
	}
	mutex_unlock(&domain->lock);
	return err;
}

/* The caller keeps the domain alive: by a file, or by being its sweep. */
static void tm_context_free(struct tm_context *ctx)
{
	lockdep_assert_held(&ctx->domain->lock);
	lockdep_assert_held(&ctx->lock);

	tm_sched_detach(ctx);
	tm_domain_count(ctx->domain, -1);
	tm_admit_next(ctx->domain);
	if (ctx->file)
		tm_counters_add(&ctx->file->retired, &ctx->self.log->counters);
	WRITE_ONCE(ctx->file, NULL);
	tm_log_destroy(ctx);
	tm_uncharge(&ctx->attach_charge);
	tm_domain_put(ctx->domain);
}

int tm_context_detach(struct tm_context *ctx)
{
	struct tm_domain *domain = ctx->domain;
	int err;

	/* Not under the domain's lock, since this may fault. */
	if (rt_mutex_lock_interruptible(&ctx->lock))
		return -ERESTARTNOINTR;
	err = tm_revoke_self(ctx);
	rt_mutex_unlock(&ctx->lock);
	if (err)
		return err;

	mutex_lock(&domain->lock);
	rt_mutex_lock(&ctx->lock);
	tm_context_free(ctx);
	rt_mutex_unlock(&ctx->lock);
	mutex_unlock(&domain->lock);

	tm_sched_prune();
	return 0;
}

/* @file is closed: hand its contexts to the sweep.  Returns whether it had any. */
bool tm_context_orphan_all(const struct tm_file *file)
{
	struct tm_domain *domain = file->domain;
	struct tm_context *ctx;
	bool any = false;
	u32 id;

	mutex_lock(&domain->lock);
	tm_for_each_context(ctx, id, domain) {
		if (ctx->file == file) {
			WRITE_ONCE(ctx->file, NULL);
			any = true;
		}
	}
	mutex_unlock(&domain->lock);
	return any;
}

/* The sweep's work on one context.  Returns false to be called again later. */
bool tm_context_reap(struct tm_context *ctx)
{
	bool done;

	lockdep_assert_held(&ctx->domain->lock);
	if (!ctx->task || !tm_context_dead(ctx))
		return true;

	/* A revoker may hold it through a page fault that never ends. */
	if (!rt_mutex_trylock(&ctx->lock))
		return false;
	done = !tm_revoke_dead(ctx);
	if (done)
		tm_context_free(ctx);
	rt_mutex_unlock(&ctx->lock);
	return done;
}
