/* SPDX-License-Identifier: MIT */
/* Domains and contexts, and the two providers of their state: module and local. */
#ifndef TM_DOMAIN_H
#define TM_DOMAIN_H

#include <pthread.h>
#include <stdbool.h>
#include <sys/queue.h>

#include <linux/tm_protocol.h>
#include <tm/tm.h>

#pragma GCC visibility push(hidden)

#define TM_PAGE_SIZE		4096UL

/* Regions are mapped here if possible, so that barriers can tell them at once. */
#define TM_REGIONS_START	0x300000000000UL
#define TM_REGIONS_END		0x400000000000UL

enum tm_backend {
	TM_BACKEND_NONE,
	TM_BACKEND_KERNEL,
	TM_BACKEND_IOCTL,
	TM_BACKEND_LOCAL,
};

/**
 * struct tm_domain - a domain as this process sees it
 * @low: with @span, the addresses for the inline barriers
 * @span: read without the lock
 * @base: address minus key
 * @region: NULL for the process's own memory
 * @region_fd: the region's file
 * @region_id: its device and inode, as the program may close @region_fd
 * @view: NULL pointers until the first thread attaches, and again after fork
 * @setup: sizes and offsets of the mappings
 * @fd: /dev/tm, or -1.  Read without the lock
 * @reopened: @fd is not the file that @view was mapped from
 * @contexts: those of this process
 * @link: in tm_domains
 *
 * Written under tm_lock.
 */
struct tm_domain {
	uintptr_t low;
	uintptr_t span;
	uintptr_t base;
	struct tm_region *region;
	int region_fd;
	__u64 region_id[2];
	struct tm_view view;
	struct tm_setup_args setup;
	int fd;
	bool reopened;

	LIST_HEAD(, tm_context) contexts;

	LIST_ENTRY(tm_domain) link;
};

/**
 * struct tm_context - one thread in one domain
 * @self: its mapped state
 * @ready_for: the region for which a begin has nothing to prepare, or
 *	TM_NEVER_READY.  Written under tm_lock
 * @domain: NULL once its region is closed.  Written under tm_lock
 * @direct: the thread may act on the mapped state, and not by ioctl alone
 * @in_use: it is in a transaction that its serial may not show: a snapshot, or
 *	one between two runs.  Written by the thread, for tm_region_close()
 * @log_size: length of the mapping of @self.log
 * @pin: a mapping that keeps a reopened file from being released, or NULL
 * @counters: those of @self.log, once that is gone
 * @cpu: "local": where it entered the running set.  Under the lock of running.c
 * @fold: "local": its part of the summary, if it has a length.  Likewise
 * @next: of the same thread.  Only that thread uses it, and frees the context
 * @link: in the domain's list, under tm_lock
 */
struct tm_context {
	struct tm_self self;
	const struct tm_region *ready_for;
	struct tm_domain *domain;
	bool direct;
	bool in_use;
	size_t log_size;
	void *pin;
	struct tm_counters counters;
	int cpu;
	struct tm_fold fold;
	struct tm_context *next;

	LIST_ENTRY(tm_context) link;
};

#define TM_NEVER_READY		((const struct tm_region *)-1)

/* backend.c */
extern enum tm_backend tm_chosen_backend;
int tm_backend_choose(void);
bool tm_have_membarrier(void);
void tm_fence_all_threads(void);

static inline bool tm_is_local(void)
{
	return tm_chosen_backend == TM_BACKEND_LOCAL;
}

/* domain.c.  All but tm_is_in_region() need tm_lock. */
extern pthread_mutex_t tm_lock;
extern LIST_HEAD(tm_domain_list, tm_domain) tm_domains;
extern struct tm_domain tm_private;
int tm_domain_connect(struct tm_domain *domain);
void tm_domain_disconnect(struct tm_domain *domain);
int tm_context_attach(struct tm_context *ctx);
void tm_context_detach(struct tm_context *ctx);
int tm_context_map_log(struct tm_context *ctx, int flags, int fd);
bool tm_is_in_region(uintptr_t addr);

/* module.c.  All but tm_module_open() and tm_module_call() need tm_lock. */
int tm_module_open(void);
int tm_module_connect(struct tm_domain *domain);
void tm_module_close(struct tm_domain *domain);
int tm_module_attach(struct tm_context *ctx);
void tm_module_detach(struct tm_context *ctx);
int tm_module_call(struct tm_context *ctx, unsigned long request, void *args);

/* local.c: the same for "local", and its forms of WAIT, WAKE and RETRY. */
int tm_local_connect(struct tm_domain *domain);
int tm_local_attach(struct tm_context *ctx);
void tm_local_detach(struct tm_context *ctx);
void tm_local_wait(struct tm_context *ctx, const struct tm_request *req);
void tm_local_wait_for_admission(void);
void tm_local_wake(struct tm_context *ctx);
int tm_local_watch(struct tm_context *ctx, const struct tm_retry_args *args);

/* running.c: the running set and the summary of "local". */
void tm_running_init(struct tm_sched *sched);
void tm_running_leave(struct tm_context *ctx);

#pragma GCC visibility pop

#endif /* TM_DOMAIN_H */
