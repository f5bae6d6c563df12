// SPDX-License-Identifier: GPL-2.0
/*
 * What /proc/PID/fdinfo says of an open /dev/tm.  procfs shows that only to
 * those who may ptrace PID, and it tells no more than the file's owner sees in
 * its own mappings.  Documentation/observing.md has the format.
 */

#include <linux/capability.h>
#include <linux/cred.h>
#include <linux/pid_namespace.h>
#include <linux/proc_fs.h>

#include "context.h"
#include "device.h"
#include "fdinfo.h"

/* In the order of struct tm_counters. */
static const char *const tm_counter_names[] = {
	"commits", "aborts", "stalls", "switches", "migrations", "revoked", "aborts_cycle",
	"aborts_explicit", "aborts_retry", "aborts_snapshot", "false_hits", "summary_hits",
	"summary_false_hits",
};

static_assert(ARRAY_SIZE(tm_counter_names) * sizeof(u64) == offsetof(struct tm_counters, reserved));

void tm_counters_add(struct tm_counters *sum, const struct tm_counters *counters)
{
	const u64 *from = (const u64 *)counters;
	u64 *to = (u64 *)sum;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(tm_counter_names); i++)
		to[i] += READ_ONCE(from[i]);
}

static void tm_show_domain(struct seq_file *m, const struct tm_domain *domain)
{
	const struct tm_sched *sched = domain->sched;
	u32 i, filled = 0;

	seq_printf(m, "tm-domain:\t%llu\n", domain->id);
	if (domain->inode) {
		seq_puts(m, "tm-region:\t");
		seq_path(m, &domain->path, " \t\n\\");
		seq_putc(m, '\n');
	}
	for (i = 0; tm_get(&sched->nr_suspended) && i < TM_NR_SLOTS; i++)
		filled += !!READ_ONCE(sched->summary[i]);
	seq_printf(m, "tm-summary:\t%u/%u\n", filled, TM_NR_SLOTS);
}

static const char *tm_state_name(const struct tm_context *ctx, u32 waits_for)
{
	const struct tm_member *member = ctx->self.member;

	if (tm_context_dead(ctx))
		return "dead";
	if (READ_ONCE(ctx->phase) != TM_PHASE_LIVE)
		return "revoked";
	if (!tm_is_active(member))
		return "idle";
	if (tm_get(&member->reads) != TM_READS_ISOLATE)
		return "retrying";
	if (waits_for)
		return "stalled";
	return READ_ONCE(ctx->self.log->irrevocable) ? "irrevocable" : "active";
}

static void tm_show_context(struct seq_file *m, const struct tm_context *ctx)
{
	struct pid_namespace *ns = proc_pid_ns(file_inode(m->file)->i_sb);
	const struct tm_member *member = ctx->self.member;
	u32 waits_for = tm_waits_for(ctx->self.view, ctx->self.id);

	seq_printf(m, "tm-context:\tid=%u pid=%d tid=%d state=%s on_cpu=%d", ctx->self.id,
		   task_tgid_nr_ns(ctx->task, ns), task_pid_nr_ns(ctx->task, ns),
		   tm_state_name(ctx, waits_for), !tm_get(&member->off_cpu));
	if (waits_for)
		seq_printf(m, " waits_for=%u address=0x%llx write=%d", waits_for,
			   tm_get(&member->wait_key), !!tm_get(&member->wait_write));
	seq_putc(m, '\n');
}

/*
 * PID may only have inherited or received the file, so the reader needs rights
 * over the owner too.  Modules cannot call ptrace_may_access().
 */
static bool tm_may_observe(const struct tm_file *file, const struct cred *opener)
{
	if (file->mm == current->mm)
		return true;
	if (file->dumpable && uid_eq(current_fsuid(), opener->euid))
		return true;
	return ns_capable_noaudit(opener->user_ns, CAP_SYS_PTRACE);
}

void tm_show_fdinfo(struct seq_file *m, struct file *filp)
{
	const struct tm_file *file = filp->private_data;
	/* Pairs with tm_bind(). */
	struct tm_domain *domain = smp_load_acquire(&file->domain);
	const struct tm_context *ctx;
	struct tm_counters sum;
	u32 id;

	if (!domain || !tm_may_observe(file, filp->f_cred))
		return;
	tm_show_domain(m, domain);
	if (mutex_lock_killable(&domain->lock))
		return;
	sum = file->retired;
	tm_for_each_context(ctx, id, domain) {
		if (ctx->file != file)
			continue;
		tm_counters_add(&sum, &ctx->self.log->counters);
		tm_show_context(m, ctx);
	}
	mutex_unlock(&domain->lock);

	for (id = 0; id < ARRAY_SIZE(tm_counter_names); id++)
		seq_printf(m, "tm-%s:\t%llu\n", tm_counter_names[id], ((const u64 *)&sum)[id]);
}
