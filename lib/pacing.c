// SPDX-License-Identifier: MIT
/*
 * Pacing.  When threads mostly wait for each other, their data changes CPUs at
 * every commit, which costs more than the transactions do.  They go faster if
 * one has a run of commits while the others keep away.
 */

#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "thread.h"

/* Conflicts fewer commits apart than this double the pause of tm_keep_away(). */
#define TM_HOT_COMMITS		16
#define TM_MAX_DOUBLINGS	8

/* A thread steps aside once it has spun for more than this share of its time. */
#define TM_SPIN_SHARE		8
#define TM_SPIN_ALLOWANCE_NS	80000
#define TM_ASIDE_NS		500000

static __thread TM_STATIC_TLS struct {
	__u32 commits;		/* at the last conflict */
	__u32 doublings;
	__u64 spun_until;
	__s64 debt;		/* time spun, weighted, less time passed */
} tm_pace;

__u64 tm_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * TM_NSEC_PER_SEC + now.tv_nsec;
}

/* Not nanosleep(), which is a cancellation point. */
void tm_sleep(long ns)
{
	struct timespec pause = { .tv_nsec = ns };
	int saved_errno = errno;

	syscall(SYS_nanosleep, &pause, NULL);
	errno = saved_errno;
}

/* At a conflict.  This is for short transactions on one hot block. */
void tm_keep_away(void)
{
	const struct tm_log *log = tm_fast.guard.log;
	__u32 commits = log->counters.commits;

	if (log->top.nr_reads || log->top.nr_writes)
		return;
	if (commits - tm_pace.commits > TM_HOT_COMMITS)
		tm_pace.doublings /= 2;
	else if (tm_pace.doublings < TM_MAX_DOUBLINGS)
		tm_pace.doublings++;
	tm_pace.commits = commits;
	for (__u32 i = (1U << tm_pace.doublings) - 1; i; i--)
		tm_relax();
}

/* The thread has waited from @start until now for an owner that was running. */
void tm_note_spinning(__u64 start)
{
	__u64 now = tm_now();

	tm_pace.debt -= (__s64)(start - tm_pace.spun_until);
	if (tm_pace.debt < 0)
		tm_pace.debt = 0;
	tm_pace.debt += (TM_SPIN_SHARE - 1) * (__s64)(now - start);
	tm_pace.spun_until = now;
	if (tm_pace.debt > TM_SPIN_ALLOWANCE_NS)
		tm_begin_slowly_next();
}

/* Before a run, with no isolation.  This is for long transactions. */
void tm_step_aside(void)
{
	if (tm_pace.debt <= TM_SPIN_ALLOWANCE_NS)
		return;
	if (tm_now() - tm_pace.spun_until < TM_ASIDE_NS &&
	    (sched_getscheduler(0) & ~SCHED_RESET_ON_FORK) == SCHED_OTHER)
		tm_sleep(TM_ASIDE_NS);
	tm_pace.debt = 0;
}
