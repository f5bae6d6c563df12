/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_CONTEXT_H
#define _TM_CONTEXT_H

#include <linux/irq_work.h>
#include <linux/rtmutex.h>
#include <linux/wait.h>

#include "domain.h"

struct tm_file;
struct tm_hook;

enum tm_phase {
	TM_PHASE_FREE,		/* no thread is attached */
	TM_PHASE_LIVE,
	TM_PHASE_REVOKING,	/* the owner is shut out, and is being rolled back */
	TM_PHASE_REVOKED,	/* rolled back, and the owner has yet to learn it */
};

/* Where a writer finds the read signature. */
enum tm_place {
	TM_PLACE_NONE,		/* nowhere: off the CPU, with nothing read */
	TM_PLACE_RUNNING,
	TM_PLACE_SUMMARY,
};

/**
 * struct tm_context - one thread in one domain
 * @domain: constant
 * @self: constant, but for @self.log, the resident page of @log_file
 * @wait: threads that stall on this one, and itself while it watches
 * @kick: wakes @wait for the scheduler hooks, which cannot
 * @charge: its creator's
 *
 * Written on attach and free, under the domain's lock, @lock and sched_lock:
 * @task: the owner
 * @mm: its address space when it attached
 * @hook: its preempt notifier
 * @log_file: holds struct tm_log
 * @max_undo: records that fit in it
 * @stack: the owner's stack
 * @stack_size: its length
 * @attach_charge: the owner's
 *
 * Under the domain's lock; read without it:
 * @file: the file that it is attached through, or NULL once that is closed
 *
 * Under @lock:
 * @lock: held to change the log, the directory or the data in the owner's name
 * @left: what a revocation has yet to undo and release
 *
 * Only the owner uses:
 * @stack_mark: its stack pointer at BEGIN
 * @crowded: since then it has slept on a conflict, or woken those who did
 *
 * Only the owner writes:
 * @parked: it sleeps on @wait, in the middle of a transaction, until it is wanted
 *
 * Under the domain's sched_lock:
 * @phase: changed under @lock too
 * @place: where the signature is
 * @on_cpu: between the notifiers
 * @cpu: where it last ran
 * @contested: somebody waits for @contested_serial to end
 * @contested_serial: a value of &tm_member.serial
 * @off_since: while contested and off the CPU, since when
 * @off_total: earlier time off the CPU while contested
 * @fold: its part of the summary
 */
struct tm_context {
	struct tm_domain *domain;
	struct tm_self self;
	wait_queue_head_t wait;
	struct irq_work kick;
	struct tm_charge charge;

	struct task_struct *task;
	struct mm_struct *mm;
	struct tm_hook *hook;
	struct file *log_file;
	u32 max_undo;
	u64 stack;
	u64 stack_size;
	struct tm_charge attach_charge;

	struct tm_file *file;

	struct rt_mutex lock;
	struct tm_marks left;

	unsigned long stack_mark;
	bool crowded;

	bool parked;

	enum tm_phase phase;
	enum tm_place place;
	bool on_cpu;
	int cpu;
	bool contested;
	u32 contested_serial;
	u64 off_since;
	u64 off_total;
	struct tm_fold fold;
};

int tm_context_attach(struct tm_file *file, struct tm_attach_args *args);
int tm_context_adopt(struct tm_file *file, u32 id);
int tm_context_detach(struct tm_context *ctx);
bool tm_context_orphan_all(const struct tm_file *file);
bool tm_context_reap(struct tm_context *ctx);
void tm_context_destroy(struct tm_context *ctx);

/*
 * Whether the owner of an attached context has exited, called exec or closed
 * the file.  Once true it stays so.  Hold either of the context's locks.
 */
static inline bool tm_context_dead(const struct tm_context *ctx)
{
	return !READ_ONCE(ctx->file) || READ_ONCE(ctx->task->mm) != ctx->mm;
}

#endif /* _TM_CONTEXT_H */
