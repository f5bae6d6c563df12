// SPDX-License-Identifier: MIT
/* A thread's contexts: made at its first begin in each domain, ended at its exit. */

#include <string.h>
#include <sys/rseq.h>

#include "log.h"
#include "snapshot.h"

__thread TM_STATIC_TLS struct tm_fast tm_fast;
__thread TM_STATIC_TLS struct tm_thread tm_thread;

#ifdef TM_INJECT
__thread void (*tm_inject_hook)(int point);
__thread unsigned long tm_inject_spins;
#endif

static_assert(offsetof(struct tm_thread, root.checkpoint) == 0, "see x86_64.S");
static_assert(offsetof(struct tm_counters, reserved) == sizeof(struct tm_stats),
	      "the same counters, in the same order");

/* Under tm_lock. */
static pthread_key_t tm_exit_key;
static bool tm_have_exit_key;

static void tm_add_counters(struct tm_stats *sum, const struct tm_counters *counters)
{
	uint64_t *to = &sum->commits;
	const __u64 *from = &counters->commits;

	for (size_t i = 0; i < sizeof(*sum) / sizeof(*to); i++)
		to[i] += tm_get(&from[i]);
}

int tm_stats(struct tm_stats *s, size_t size)
{
	struct tm_stats sum = tm_thread.retired;

	if (!s && size)
		return tm_error(-EINVAL, "%s() was given no buffer", __func__);
	pthread_mutex_lock(&tm_lock);
	for (const struct tm_context *ctx = tm_thread.contexts; ctx; ctx = ctx->next)
		tm_add_counters(&sum, ctx->domain ? &ctx->self.log->counters : &ctx->counters);
	pthread_mutex_unlock(&tm_lock);

	if (size) {
		memset(s, 0, size);
		memcpy(s, &sum, size < sizeof(sum) ? size : sizeof(sum));
	}
	return 0;
}

/* Free the calling thread's contexts that are detached. */
void tm_thread_forget_contexts(void)
{
	struct tm_context **link = &tm_thread.contexts, *ctx;

	while ((ctx = *link)) {
		if (tm_get(&ctx->domain)) {
			link = &ctx->next;
			continue;
		}
		if (tm_thread.ctx == ctx)
			tm_thread.ctx = NULL;
		tm_add_counters(&tm_thread.retired, &ctx->counters);
		*link = ctx->next;
		free(ctx);
	}
}

/* The thread's frames are gone, and its destructors have reused the stack. */
static void tm_thread_roll_back(void)
{
	struct tm_log *log = tm_fast.guard.log;

	for (__u32 n = 0; n < log->top.nr_undo; n++)
		if (tm_fast.base + tm_undo_key(&log->undo[n]) - tm_thread.stack < tm_thread.stack_size)
			log->undo[n].where |= TM_UNDO_FRAME;
	/* liburcu's destructor may have run first, and ended the snapshot's read section. */
	if (tm_invisible() && !urcu_bp_read_ongoing())
		urcu_bp_read_lock();
	tm_actions_forget_stack();
	tm_thread.floor = 0;
	tm_roll_back(1, false);
	tm_finish();
}

static void tm_thread_exit(void *unused)
{
	(void)unused;
	if (tm_thread.depth)
		tm_thread_roll_back();
	tm_frees_flush(true);

	pthread_mutex_lock(&tm_lock);
	for (struct tm_context *ctx = tm_thread.contexts; ctx; ctx = ctx->next) {
		if (!ctx->domain)
			continue;
		if (tm_is_local())
			tm_local_detach(ctx);
		else
			tm_module_detach(ctx);
		tm_context_detach(ctx);
	}
	tm_thread_forget_contexts();
	pthread_mutex_unlock(&tm_lock);

	free(tm_thread.nested.items);
	free(tm_thread.frees.items);
	free(tm_thread.actions.items);
	free(tm_thread.adds.items);
	tm_thread = (struct tm_thread){ .retired = tm_thread.retired };
}

/* glibc registers one for each thread, unless it is told not to or cannot. */
static struct rseq *tm_find_rseq(void)
{
	struct rseq *rseq = (struct rseq *)((char *)__builtin_thread_pointer() + __rseq_offset);

	return __rseq_size && (int32_t)tm_get(&rseq->cpu_id) >= 0 ? rseq : NULL;
}

static int tm_thread_init(void)
{
	pthread_attr_t attr;
	struct rseq *rseq;
	void *stack;
	int err;

	if (tm_thread.rseq_cs)
		return 0;
	err = tm_have_exit_key ? 0 : pthread_key_create(&tm_exit_key, tm_thread_exit);
	tm_have_exit_key = !err;
	err = err ?: pthread_setspecific(tm_exit_key, &tm_thread);
	if (err)
		return tm_system_error(-err, "cannot watch for the thread's exit");

	/* So that shallow nesting never allocates. */
	if (!tm_vector_reserve(&tm_thread.nested))
		return tm_system_error(-ENOMEM, "cannot attach");
	if (!pthread_getattr_np(pthread_self(), &attr)) {
		if (!pthread_attr_getstack(&attr, &stack, &tm_thread.stack_size))
			tm_thread.stack = (uintptr_t)stack;
		pthread_attr_destroy(&attr);
	}
	rseq = tm_find_rseq();
	tm_thread.rseq_cs = rseq ? (__u64 *)&rseq->rseq_cs : &tm_thread.no_rseq_cs;
	return 0;
}

static int tm_thread_attach(struct tm_domain *domain)
{
	struct tm_context *ctx;
	int err = tm_thread_init();

	if (err)
		return err;
	tm_thread_forget_contexts();
	ctx = calloc(1, sizeof(*ctx));
	if (!ctx)
		return tm_system_error(-ENOMEM, "cannot attach");
	ctx->domain = domain;
	err = tm_context_attach(ctx);
	if (err) {
		free(ctx);
		return err;
	}

	ctx->direct = tm_is_local() || (tm_chosen_backend == TM_BACKEND_KERNEL && tm_find_rseq());
	ctx->ready_for = ctx->direct && tm_have_membarrier() ? domain->region : TM_NEVER_READY;
	ctx->next = tm_thread.contexts;
	tm_thread.contexts = ctx;
	return 0;
}

static void tm_thread_switch(struct tm_context *ctx)
{
	const struct tm_domain *domain = ctx->domain;

	tm_thread.ctx = ctx;
	tm_fast.low = domain->low;
	tm_fast.base = domain->base;
	tm_fast.view = domain->view;
	tm_fast.directory = domain->view.shared->directory;
	tm_fast.signature = ctx->self.member->signature;
	tm_fast.id = ctx->self.id;
	tm_fast.claim = tm_claim(ctx->self.id);
	tm_fast.guard.log = ctx->self.log;
	/* With nobody to revoke it, a sequence need not restart. */
	tm_fast.guard.rseq_cs = tm_is_local() ? &tm_thread.no_rseq_cs : tm_thread.rseq_cs;
	tm_log_limit(ctx, false);
}

/* Point the barriers at the calling thread's context in @domain. */
int tm_thread_enter(struct tm_domain *domain)
{
	struct tm_context *ctx = tm_thread.contexts;
	int saved_errno, cancel, err;

	while (ctx && tm_get(&ctx->domain) != domain)
		ctx = ctx->next;
	if (ctx) {
		if (ctx != tm_thread.ctx)
			tm_thread_switch(ctx);
		return 0;
	}

	saved_errno = errno;
	err = tm_backend_choose();
	if (!err) {
		pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel);
		pthread_mutex_lock(&tm_lock);
		err = tm_thread_attach(domain);
		pthread_mutex_unlock(&tm_lock);
		pthread_setcancelstate(cancel, NULL);
	}
	if (!err)
		tm_thread_switch(tm_thread.contexts);
	errno = saved_errno;
	return err;
}
