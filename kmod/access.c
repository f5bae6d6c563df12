// SPDX-License-Identifier: GPL-2.0
/*
 * Loads and stores by ioctl.  Each block is checked and accessed under the
 * context's lock, which keeps a revoker out.  Page faults are taken without
 * it, since they can last for ever.
 */

#include <linux/ptrace.h>
#include <linux/sched/signal.h>
#include <linux/sched/task_stack.h>
#include <linux/uaccess.h>

#include "access.h"
#include "conflict.h"
#include "log.h"
#include "memory.h"
#include "revoke.h"
#include "transaction.h"
#include "wake.h"

#define TM_LOAD_FLAGS	(TM_ACCESS_NOWAIT | TM_ACCESS_KEEP | TM_ACCESS_FOR_STORE)
#define TM_STORE_FLAGS	(TM_ACCESS_NOWAIT | TM_ACCESS_KEEP | TM_ACCESS_FRAME)

/* The part of an access that lies in one block. */
struct tm_piece {
	u64 key;
	u8 __user *buf;
	size_t size;
	u32 flags;
	bool store;
};

static bool tm_in_new_frame(const struct tm_context *ctx, const struct tm_piece *piece)
{
	unsigned long sp = user_stack_pointer(current_pt_regs());

	if (piece->flags & (TM_ACCESS_FRAME | TM_ACCESS_KEEP))
		return piece->flags & TM_ACCESS_FRAME;
	/* Further off, it is another stack. */
	return !ctx->domain->inode && piece->key >= sp && piece->key < ctx->stack_mark &&
	       ctx->stack_mark - sp <= (ctx->stack_size ?: rlimit(RLIMIT_STACK));
}

/* These two fail with EAGAIN where they would take a page fault. */
static int tm_piece_load(struct tm_context *ctx, const struct tm_piece *piece)
{
	u8 value[TM_BLOCK_SIZE];
	int err = tm_memory_read(ctx->domain, piece->key, value, piece->size);

	return err ?: copy_to_user_nofault(piece->buf, value, piece->size) ? -EAGAIN : 0;
}

static int tm_piece_store(struct tm_context *ctx, const struct tm_piece *piece)
{
	u8 old[TM_BLOCK_SIZE], value[TM_BLOCK_SIZE];
	u32 mark = tm_log_top(ctx).nr_undo;
	int err;

	if (copy_from_user_nofault(value, piece->buf, piece->size))
		return -EAGAIN;
	err = tm_memory_read(ctx->domain, piece->key, old, piece->size);
	if (!err)
		err = tm_log_record(ctx, piece->key, old, piece->size,
				    tm_in_new_frame(ctx, piece) ? TM_UNDO_FRAME : 0);
	if (!err)
		err = tm_memory_write(ctx->domain, piece->key, value, piece->size);
	if (err)
		tm_set(&ctx->self.log->top.nr_undo, mark);
	return err;
}

static int tm_piece_fault_in(struct tm_context *ctx, const struct tm_piece *piece)
{
	int err;

	rt_mutex_unlock(&ctx->lock);
	err = tm_memory_fault_in(piece->buf, piece->size, !piece->store);
	if (!err && !ctx->domain->inode)
		err = tm_memory_fault_in(u64_to_user_ptr(piece->key), piece->size, piece->store);
	cond_resched();
	return tm_relock(ctx) ?: err;
}

/* Returns as tm_acquire() does. */
static int tm_piece_access(struct tm_context *ctx, const struct tm_piece *piece)
{
	struct tm_request req = {
		.key = piece->key,
		.slot = tm_slot(piece->key),
		.write = piece->store || (piece->flags & TM_ACCESS_FOR_STORE),
	};
	int err = tm_acquire(ctx, &req, piece->flags & TM_ACCESS_NOWAIT);
	bool again = false;

	while (!err) {
		err = piece->store ? tm_piece_store(ctx, piece) : tm_piece_load(ctx, piece);
		if (err != -EAGAIN)
			break;
		if (again && signal_pending(current))
			return -ERESTARTNOINTR;
		err = tm_piece_fault_in(ctx, piece);
		again = true;
	}
	return err;
}

/* Finish an ioctl that began at @marks and ended in @err, and unlock. */
static int tm_leave(struct tm_context *ctx, const struct tm_marks *marks, u32 flags, int err)
{
	struct tm_counters *counters = &ctx->self.log->counters;
	bool keep = flags & TM_ACCESS_KEEP;

	if (err == -ENOLCK)
		return -ERESTARTNOINTR;

	if (err == -EAGAIN || err == -EDEADLK) {
		if (!keep)
			err = tm_roll_back(ctx, &counters->aborts_cycle) ?: -EAGAIN;
	} else if (err == -ENOBUFS && !keep) {
		err = tm_roll_back(ctx, NULL) ?: err;
		tm_forget_age(ctx);
	} else if (err) {
		struct tm_marks top = tm_log_top(ctx);

		if (memcmp(&top, marks, sizeof(top))) {
			err = tm_unwind(ctx, marks, false) ?: err;
			tm_moved(ctx, 2);
		}
	}
	rt_mutex_unlock(&ctx->lock);
	return err;
}

static int tm_access(struct tm_context *ctx, const struct tm_access_args *args, bool store)
{
	struct tm_piece piece = { args->addr, u64_to_user_ptr(args->buf), 0, args->flags, store };
	size_t left = args->size;
	struct tm_marks marks;
	int err;

	if (args->flags & ~(store ? TM_STORE_FLAGS : TM_LOAD_FLAGS) || left > TM_ACCESS_MAX)
		return -EINVAL;
	err = tm_enter(ctx);
	if (err)
		return err;

	marks = tm_log_top(ctx);
	if (tm_is_revoked(ctx))
		err = -EAGAIN;
	else if (left && !access_ok(piece.buf, left))
		err = -EFAULT;
	else if (left)
		err = tm_memory_check(ctx->domain, piece.key, left);

	for (; !err && left; left -= piece.size) {
		piece.key += piece.size;
		piece.buf += piece.size;
		piece.size = min_t(size_t, left, TM_BLOCK_SIZE - piece.key % TM_BLOCK_SIZE);
		err = tm_piece_access(ctx, &piece);
	}
	return tm_leave(ctx, &marks, args->flags, err);
}

int tm_load(struct tm_context *ctx, const struct tm_access_args *args)
{
	return tm_access(ctx, args, false);
}

int tm_store(struct tm_context *ctx, const struct tm_access_args *args)
{
	return tm_access(ctx, args, true);
}

/* One transaction at a time holds the token, so it can be the oldest of all. */
int tm_make_irrevocable(struct tm_context *ctx, const struct tm_irrevocable_args *args)
{
	struct tm_request req = { .slot = TM_SLOT_TOKEN, .write = true };
	struct tm_marks marks;
	int err;

	if (args->flags & ~TM_ACCESS_KEEP || args->pad)
		return -EINVAL;
	err = tm_enter(ctx);
	if (err)
		return err;

	marks = tm_log_top(ctx);
	err = tm_is_revoked(ctx) ? -EAGAIN : tm_acquire(ctx, &req, 0);
	if (!err) {
		WRITE_ONCE(ctx->self.log->irrevocable, 1);
		tm_set(&ctx->self.member->age, TM_AGE_IRREVOCABLE);
	}
	return tm_leave(ctx, &marks, args->flags, err);
}
