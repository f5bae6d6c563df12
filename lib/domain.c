// SPDX-License-Identifier: MIT
/* The life of domains and contexts, whichever backend provides their state. */

#include <sys/mman.h>

#include "thread.h"

#define TM_MIN_LOG_SIZE		(sizeof(struct tm_log) + 16 * TM_PAGE_SIZE)

pthread_mutex_t tm_lock = PTHREAD_MUTEX_INITIALIZER;

/* All addresses but those of regions: the span wraps around. */
struct tm_domain tm_private = {
	.low	= TM_REGIONS_END,
	.span	= TM_REGIONS_START - TM_REGIONS_END,
	.fd	= -1,
	.link	= { .le_prev = &tm_domains.lh_first },
};

struct tm_domain_list tm_domains = { &tm_private };

static void tm_unmap(const void *p, size_t size)
{
	if (p)
		munmap((void *)p, size);
}

/* Any contexts that are left belong to other threads, which free them later. */
void tm_domain_disconnect(struct tm_domain *domain)
{
	while (!LIST_EMPTY(&domain->contexts))
		tm_context_detach(LIST_FIRST(&domain->contexts));
	tm_unmap(domain->view.sched, domain->setup.sched.size);
	tm_unmap(domain->view.shared, domain->setup.shared.size);
	tm_unmap(domain->view.members, domain->setup.members.size);
	domain->view = (struct tm_view){};
	tm_module_close(domain);
}

int tm_domain_connect(struct tm_domain *domain)
{
	int err;

	if (domain->view.sched)
		return 0;
	err = tm_is_local() ? tm_local_connect(domain) : tm_module_connect(domain);
	if (err)
		tm_domain_disconnect(domain);
	return err;
}

/* A limit on address space or on locked memory makes the log shorter. */
int tm_context_map_log(struct tm_context *ctx, int flags, int fd)
{
	const struct tm_extent *extent = &ctx->domain->setup.log;
	size_t size = extent->size;
	struct tm_log *log;

	while ((log = mmap(NULL, size, PROT_READ | PROT_WRITE, flags | MAP_NORESERVE, fd,
			   (off_t)extent->offset)) == MAP_FAILED) {
		size = size / 2 & -TM_PAGE_SIZE;
		if ((errno != ENOMEM && errno != EAGAIN) || size < TM_MIN_LOG_SIZE)
			return tm_system_error(errno == EAGAIN ? -ENOMEM : -errno,
					       "cannot map the undo log");
	}
	ctx->self.log = log;
	ctx->log_size = size;
	return 0;
}

int tm_context_attach(struct tm_context *ctx)
{
	struct tm_domain *domain = ctx->domain;
	int err = tm_domain_connect(domain);

	if (err)
		return err;
	ctx->self.view = &domain->view;
	err = tm_is_local() ? tm_local_attach(ctx) : tm_module_attach(ctx);
	if (err)
		return err;
	ctx->self.member = tm_member(&domain->view, ctx->self.id);
	LIST_INSERT_HEAD(&domain->contexts, ctx, link);
	return 0;
}

/* Drop this process's hold.  A backend forgets the context with the domain. */
void tm_context_detach(struct tm_context *ctx)
{
	LIST_REMOVE(ctx, link);
	ctx->counters = ctx->self.log->counters;
	tm_unmap(ctx->self.log, ctx->log_size);
	tm_unmap(ctx->pin, TM_PAGE_SIZE);
	tm_set(&ctx->ready_for, TM_NEVER_READY);
	tm_set(&ctx->domain, NULL);
}

bool tm_is_in_region(uintptr_t addr)
{
	const struct tm_domain *domain;

	pthread_mutex_lock(&tm_lock);
	LIST_FOREACH(domain, &tm_domains, link)
		if (domain->region && addr - domain->low < domain->span)
			break;
	pthread_mutex_unlock(&tm_lock);
	return domain;
}
