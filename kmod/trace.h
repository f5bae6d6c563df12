/* SPDX-License-Identifier: GPL-2.0 */
/* Tracepoints.  A context is named by the numbers that fdinfo shows. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM tm

#if !defined(_TM_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _TM_TRACE_H

#include <linux/tracepoint.h>

#include "context.h"

/* An access by ioctl has met an owner, or one in user space has given up spinning. */
TRACE_EVENT(tm_conflict,
	TP_PROTO(const struct tm_context *ctx, const struct tm_request *req),
	TP_ARGS(ctx, req),
	TP_STRUCT__entry(
		__field(u64, domain)
		__field(u64, address)
		__field(u32, context)
		__field(u32, owner)
		__field(bool, write)
	),
	TP_fast_assign(
		__entry->domain = ctx->domain->id;
		__entry->address = req->key;
		__entry->context = ctx->self.id;
		__entry->owner = req->owner;
		__entry->write = req->write;
	),
	TP_printk("domain=%llu context=%u owner=%u address=0x%llx write=%d", __entry->domain,
		  __entry->context, __entry->owner, __entry->address, __entry->write)
);

/* A wait for @owner has ended. */
TRACE_EVENT(tm_stall,
	TP_PROTO(const struct tm_context *ctx, u32 owner, u64 since),
	TP_ARGS(ctx, owner, since),
	TP_STRUCT__entry(
		__field(u64, domain)
		__field(u64, ns)
		__field(u32, context)
		__field(u32, owner)
	),
	TP_fast_assign(
		__entry->domain = ctx->domain->id;
		__entry->ns = since ? ktime_get_ns() - since : 0;
		__entry->context = ctx->self.id;
		__entry->owner = owner;
	),
	TP_printk("domain=%llu context=%u owner=%u ns=%llu", __entry->domain, __entry->context,
		  __entry->owner, __entry->ns)
);

/* @ctx is shut out of its transaction.  Called under its locks. */
TRACE_EVENT(tm_revoke,
	TP_PROTO(const struct tm_context *ctx),
	TP_ARGS(ctx),
	TP_STRUCT__entry(
		__field(u64, domain)
		__field(u32, context)
		__field(pid_t, tid)
		__field(u32, nr_undo)
		__field(bool, dead)
	),
	TP_fast_assign(
		__entry->domain = ctx->domain->id;
		__entry->context = ctx->self.id;
		__entry->tid = ctx->task->pid;
		__entry->nr_undo = ctx->left.nr_undo;
		__entry->dead = tm_context_dead(ctx);
	),
	TP_printk("domain=%llu context=%u tid=%d nr_undo=%u dead=%d", __entry->domain,
		  __entry->context, __entry->tid, __entry->nr_undo, __entry->dead)
);

DECLARE_EVENT_CLASS(tm_switch,
	TP_PROTO(const struct tm_context *ctx),
	TP_ARGS(ctx),
	TP_STRUCT__entry(
		__field(u64, domain)
		__field(u32, context)
		__field(u32, folded)
	),
	TP_fast_assign(
		__entry->domain = ctx->domain->id;
		__entry->context = ctx->self.id;
		__entry->folded = ctx->place == TM_PLACE_SUMMARY ? ctx->fold.len : 0;
	),
	TP_printk("domain=%llu context=%u folded=%u", __entry->domain, __entry->context,
		  __entry->folded)
);

/* A thread leaves the CPU, or comes back, inside a transaction. */
DEFINE_EVENT(tm_switch, tm_suspend, TP_PROTO(const struct tm_context *ctx), TP_ARGS(ctx));
DEFINE_EVENT(tm_switch, tm_resume, TP_PROTO(const struct tm_context *ctx), TP_ARGS(ctx));

#endif /* _TM_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH kmod
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
