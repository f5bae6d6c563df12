// SPDX-License-Identifier: MIT
/*
 * The module's part, where there is no module.  The state is anonymous memory,
 * nobody is revoked and waiting is a futex.
 */

#include <linux/futex.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "memcheck.h"
#include "thread.h"

#define TM_LOCAL_LOG_SIZE	(1UL << 30)

/* An owner may miss &tm_member.wanted, as it reads that with no barrier. */
#define TM_LOOK_AGAIN_MIN	1000000L
#define TM_LOOK_AGAIN_MAX	128000000L

/* The writable side of the view: nr_stalled is atomic, the rest here under tm_lock. */
static struct tm_sched *tm_sched;
/* Threads that wait for admission: their number, atomic, and their futex, always 0. */
static __u32 tm_nr_parked, tm_calm;
static __u32 tm_nr_cpus;	/* set on connecting */

static void *tm_map_zeroes(struct tm_extent *extent, size_t size)
{
	void *p = mmap(NULL, size, PROT_READ | PROT_WRITE,
		       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (p == MAP_FAILED)
		return NULL;
	madvise(p, size, MADV_DONTFORK);
	extent->size = size;
	return p;
}

int tm_local_connect(struct tm_domain *domain)
{
	struct tm_setup_args *setup = &domain->setup;
	struct tm_view *view = &domain->view;
	cpu_set_t cpus;

	tm_sched = tm_map_zeroes(&setup->sched, sizeof(*tm_sched));
	view->sched = tm_sched;
	view->shared = tm_map_zeroes(&setup->shared, sizeof(*view->shared));
	view->members = tm_map_zeroes(&setup->members, TM_MAX_CONTEXTS * sizeof(*view->members));
	if (!view->sched || !view->shared || !view->members)
		return tm_system_error(-ENOMEM, "cannot map the directory");
	tm_memcheck(TM_MEMCHECK_UNUSED, view->members, setup->members.size);
	setup->log.size = TM_LOCAL_LOG_SIZE;
	tm_nr_cpus = sched_getaffinity(0, sizeof(cpus), &cpus) ? CPU_SETSIZE : CPU_COUNT(&cpus);
	tm_nr_parked = 0;
	tm_running_init(tm_sched);
	tm_sched->nr_contexts = 1;
	view->shared->clock = TM_CLOCK_STEP;
	return 0;
}

static __u32 tm_free_id(const struct tm_domain *domain)
{
	__u64 used[TM_MAX_CONTEXTS / 64] = {};
	const struct tm_context *ctx;
	__u32 id = 1;

	LIST_FOREACH(ctx, &domain->contexts, link)
		used[ctx->self.id / 64] |= tm_bit(ctx->self.id);
	while (id < TM_MAX_CONTEXTS && (used[id / 64] & tm_bit(id)))
		id++;
	return id;
}

int tm_local_attach(struct tm_context *ctx)
{
	bool was_solo = tm_sched->solo;
	__u32 id = tm_free_id(ctx->domain);
	int err;

	if (id == TM_MAX_CONTEXTS)
		return tm_error(-EUSERS, "too many threads use tm");
	err = tm_context_map_log(ctx, MAP_PRIVATE | MAP_ANONYMOUS, -1);
	if (err)
		return err;
	madvise(ctx->self.log, ctx->log_size, MADV_DONTFORK);
	madvise(ctx->self.log, ctx->log_size, MADV_NOHUGEPAGE);

	tm_memcheck(TM_MEMCHECK_USED, tm_member(ctx->self.view, id), sizeof(struct tm_member));
	ctx->self.id = id;
	if (id == tm_sched->nr_contexts)
		tm_set(&tm_sched->nr_contexts, id + 1);
	ctx->self.log->evicted = 1;
	tm_set(&tm_sched->solo, tm_have_membarrier() && LIST_EMPTY(&ctx->domain->contexts));
	/* Stands in for barrier (A) in the thread that has gone without it. */
	if (was_solo)
		tm_fence_all_threads();
	return 0;
}

static int tm_futex(__u32 *word, int op, __u32 value, const struct timespec *time)
{
	int saved_errno = errno, err = 0;

	if (syscall(SYS_futex, word, op | FUTEX_PRIVATE_FLAG, value, time, NULL,
		    FUTEX_BITSET_MATCH_ANY) < 0)
		err = -errno;
	errno = saved_errno;
	return err;
}

static void tm_futex_wake(__u32 *word)
{
	tm_futex(word, FUTEX_WAKE, INT_MAX, NULL);
}

/* The context holds no isolation. */
void tm_local_detach(struct tm_context *ctx)
{
	const struct tm_context *first = LIST_FIRST(&ctx->domain->contexts);
	const struct tm_context *second = LIST_NEXT(first, link);

	tm_running_leave(ctx);
	if (tm_get(&tm_nr_parked))
		tm_futex(&tm_calm, FUTEX_WAKE, 1, NULL);
	tm_set(&tm_sched->solo, tm_have_membarrier() && second && !LIST_NEXT(second, link));
}

/* See tm_parks_before_stalling().  The barrier pairs with the store of @wanted. */
static void tm_local_park(struct tm_member *member)
{
	__u32 position = __atomic_add_fetch(&tm_nr_parked, 1, __ATOMIC_SEQ_CST);
	struct timespec turn = { .tv_nsec = tm_parking_turn(position) };

	tm_futex(&member->wanted, FUTEX_WAIT, 0, &turn);
	__atomic_sub_fetch(&tm_nr_parked, 1, __ATOMIC_RELAXED);
}

/* Sleep until the owner has moved, or the caller is the youngest of a cycle. */
void tm_local_wait(struct tm_context *ctx, const struct tm_request *req)
{
	const struct tm_view *view = ctx->self.view;
	struct tm_member *owner = tm_member(view, req->owner);
	struct timespec limit = { .tv_nsec = TM_LOOK_AGAIN_MIN };
	__u32 waiter, victim;

	tm_set(&ctx->self.member->off_cpu, 1);
	if (tm_parks_before_stalling(&ctx->self))
		tm_local_park(ctx->self.member);
	__atomic_store_n(&owner->wanted, 1, __ATOMIC_SEQ_CST);
	if (tm_get(&tm_nr_parked) && tm_get(&owner->waits_for))
		tm_futex_wake(&owner->wanted);

	__atomic_add_fetch(&tm_sched->nr_stalled, 1, __ATOMIC_RELAXED);
	while (!tm_owner_moved(view, req) &&
	       (victim = tm_find_cycle(&ctx->self, &waiter)) != ctx->self.id) {
		if (victim && tm_get(&tm_member(view, victim)->off_cpu))
			tm_futex_wake(&tm_member(view, tm_waits_for(view, victim))->serial);
		tm_set(&owner->wanted, 1);
		tm_futex(&owner->serial, FUTEX_WAIT, req->serial, &limit);
		if (limit.tv_nsec < TM_LOOK_AGAIN_MAX)
			limit.tv_nsec *= 2;
	}
	tm_set(&ctx->self.member->off_cpu, 0);
	/* Its barrier pairs with the one in tm_local_wait_for_admission(). */
	if (!__atomic_sub_fetch(&tm_sched->nr_stalled, 1, __ATOMIC_SEQ_CST) &&
	    tm_get(&tm_nr_parked))
		tm_futex(&tm_calm, FUTEX_WAKE, tm_admission_count(tm_nr_cpus), NULL);
}

void tm_local_wait_for_admission(void)
{
	__u32 position = __atomic_add_fetch(&tm_nr_parked, 1, __ATOMIC_SEQ_CST);
	struct timespec turn = { .tv_nsec = tm_admission_turn(position, tm_nr_cpus) };

	/* A wake-up that comes just before the sleep is missed, which costs one turn. */
	for (long left = tm_admission_limit(tm_sched); left > 0 && tm_get(&tm_sched->nr_stalled);
	     left -= turn.tv_nsec)
		if (tm_futex(&tm_calm, FUTEX_WAIT, 0, &turn) != -ETIMEDOUT)
			break;
	__atomic_sub_fetch(&tm_nr_parked, 1, __ATOMIC_RELAXED);
}

void tm_local_wake(struct tm_context *ctx)
{
	struct tm_member *member = ctx->self.member;

	for (__u32 id = 0; (id = tm_next_watcher(&ctx->self, id));) {
		__u32 *reads = &tm_member(ctx->self.view, id)->reads;

		if (__sync_bool_compare_and_swap(reads, TM_READS_WATCH, TM_READS_VOID))
			tm_futex_wake(reads);
	}
	tm_drop_watchers(&ctx->self);
	if (tm_get(&member->wanted)) {
		tm_set(&member->wanted, 0);
		tm_futex_wake(&member->serial);
	}
}

/* Sleep until a writer voids the caller's reads.  Returns 0, -EINTR or -ETIMEDOUT. */
int tm_local_watch(struct tm_context *ctx, const struct tm_retry_args *args)
{
	struct timespec deadline = {
		.tv_sec = (time_t)(args->deadline / TM_NSEC_PER_SEC),
		.tv_nsec = (long)(args->deadline % TM_NSEC_PER_SEC),
	};
	__u32 *reads = &ctx->self.member->reads;

	/* With no time at all, SA_RESTART would hide a signal. */
	if (!(args->flags & TM_RETRY_DEADLINE))
		deadline.tv_sec = LONG_MAX;
	while (tm_get(reads) == TM_READS_WATCH) {
		int err = tm_futex(reads, FUTEX_WAIT_BITSET, TM_READS_WATCH, &deadline);

		if (err == -EINTR || err == -ETIMEDOUT)
			return err;
	}
	return 0;
}
