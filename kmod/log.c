// SPDX-License-Identifier: GPL-2.0
/*
 * A context's logs: slots read, slots taken and undo records.  They live in a
 * shmem file, so they are pageable, charged to the owner, and still there when
 * its address space is gone.
 *
 * The owner can write anything there.  So each value is copied once, bounded,
 * and used only to do what the owner could have done itself.
 *
 * Each step is listed before it is taken and unlisted after it is undone, so
 * whoever holds the context's lock next can go on from any point.
 */

#include <linux/file.h>
#include <linux/mman.h>
#include <linux/sched/signal.h>
#include <linux/shmem_fs.h>

#include "compat.h"
#include "log.h"
#include "memory.h"

static_assert(offsetof(struct tm_log, reads[TM_FOLD_MAX]) == PAGE_SIZE);
static_assert(offsetof(struct tm_log, undo) % sizeof(struct tm_undo) == 0);

#define TM_READ_POS(n)	(offsetof(struct tm_log, reads) + (loff_t)(n) * sizeof(u32))
#define TM_WRITE_POS(n)	(offsetof(struct tm_log, writes) + (loff_t)(n) * sizeof(u32))
#define TM_UNDO_POS(n)	(offsetof(struct tm_log, undo) + (loff_t)(n) * sizeof(struct tm_undo))

#define TM_WINDOW_SIZE	256

/* A replay's copy of some pageable entries, so that it does not look up a page for each. */
struct tm_window {
	loff_t start;	/* 0 until it has any */
	u8 bytes[TM_WINDOW_SIZE];
};

int tm_log_create(struct tm_context *ctx, u64 size)
{
	struct page *page;
	struct file *file;

	file = shmem_file_setup("tm-log", size, TM_SHMEM_NORESERVE);
	/* That file system has no limit: ENOSPC means no memory for the inode. */
	if (IS_ERR(file))
		return PTR_ERR(file) == -ENOSPC ? -ENOMEM : PTR_ERR(file);

	/* Held for long, so not from a movable zone. */
	page = shmem_read_mapping_page_gfp(file->f_mapping, 0, GFP_USER);
	if (IS_ERR(page)) {
		fput(file);
		return PTR_ERR(page);
	}
	set_page_dirty_lock(page);

	ctx->log_file = file;
	ctx->max_undo = (size - sizeof(struct tm_log)) / sizeof(struct tm_undo);
	ctx->self.log = page_address(page);
	return 0;
}

void tm_log_destroy(struct tm_context *ctx)
{
	put_page(virt_to_page(ctx->self.log));
	fput(ctx->log_file);
	ctx->self.log = NULL;
	ctx->log_file = NULL;
}

/* The lengths of the logs, within their bounds. */
struct tm_marks tm_log_top(const struct tm_context *ctx)
{
	const struct tm_marks *top = &ctx->self.log->top;
	struct tm_marks marks = {
		.nr_reads = READ_ONCE(top->nr_reads),
		.nr_writes = READ_ONCE(top->nr_writes),
		.nr_undo = READ_ONCE(top->nr_undo),
	};

	marks.nr_reads = min(marks.nr_reads, TM_NR_SLOTS);
	marks.nr_writes = min(marks.nr_writes, TM_NR_SLOTS);
	marks.nr_undo = min(marks.nr_undo, ctx->max_undo);
	return marks;
}

static int tm_log_put(struct tm_context *ctx, loff_t pos, const void *src, size_t size)
{
	lockdep_assert_held(&ctx->lock);
	if (pos >= PAGE_SIZE)
		return tm_shmem_write(ctx->log_file->f_mapping, pos, src, size);
	memcpy((u8 *)ctx->self.log + tm_index(pos, PAGE_SIZE), src, size);
	return 0;
}

/* A hole reads as zeroes, as does what cannot be read for good.  Long replays pause here. */
static int tm_window_move(struct tm_context *ctx, struct tm_window *window, loff_t start)
{
	struct address_space *mapping = ctx->log_file->f_mapping;
	int err = -EFAULT;

	cond_resched();
	if (fatal_signal_pending(current))
		return -EINTR;
	if (!tm_shmem_is_hole(mapping, start))
		err = tm_shmem_read(mapping, start, window->bytes, TM_WINDOW_SIZE);
	if (err == -EFAULT)
		memset(window->bytes, 0, TM_WINDOW_SIZE);
	else if (err)
		return err;
	window->start = start;
	return 0;
}

static int tm_log_get(struct tm_context *ctx, struct tm_window *window, loff_t pos, void *dst,
		      size_t size)
{
	loff_t start = round_down(pos, TM_WINDOW_SIZE);
	int err;

	lockdep_assert_held(&ctx->lock);
	if (pos < PAGE_SIZE) {
		memcpy(dst, (const u8 *)ctx->self.log + tm_index(pos, PAGE_SIZE), size);
		return 0;
	}

	err = start == window->start ? 0 : tm_window_move(ctx, window, start);
	if (!err)
		memcpy(dst, window->bytes + pos % TM_WINDOW_SIZE, size);
	return err;
}

static int tm_log_get_slot(struct tm_context *ctx, struct tm_window *window, loff_t pos, u32 *slot)
{
	int err = tm_log_get(ctx, window, pos, slot, sizeof(*slot));

	if (!err)
		*slot %= TM_NR_SLOTS;
	return err;
}

/* Put @slot into the read signature, if it is not there. */
int tm_log_sign(struct tm_context *ctx, u32 slot)
{
	u64 *word = &ctx->self.member->signature[tm_signature_word(slot)];
	u32 n = tm_log_top(ctx).nr_reads;
	int err;

	if (tm_has_read(ctx->self.member, slot))
		return 0;
	if (n == TM_NR_SLOTS)
		return -ENOBUFS;
	err = tm_log_put(ctx, TM_READ_POS(n), &slot, sizeof(slot));
	if (err)
		return err;
	tm_set(&ctx->self.log->top.nr_reads, n + 1);
	tm_set(word, tm_get(word) | tm_signature_bit(slot));
	tm_fence();							/* (A) */
	return 0;
}

/* Take a directory entry last seen free as @entry, or fail with EBUSY. */
int tm_log_take(struct tm_context *ctx, const struct tm_request *req, u64 entry)
{
	u64 held = tm_entry(tm_claim(ctx->self.id), req->key);
	u32 n = tm_log_top(ctx).nr_writes;
	int err;

	if (req->slot < TM_NR_SLOTS) {
		if (n == TM_NR_SLOTS)
			return -ENOBUFS;
		err = tm_log_put(ctx, TM_WRITE_POS(n), &req->slot, sizeof(req->slot));
		if (err)
			return err;
		tm_set(&ctx->self.log->top.nr_writes, n + 1);
	}
	if (try_cmpxchg(&ctx->self.view->shared->directory[req->slot], &entry, held))	/* (B) */
		return 0;
	tm_set(&ctx->self.log->top.nr_writes, n);
	return -EBUSY;
}

/* Log the @size bytes @old of one block.  @flags is 0 or TM_UNDO_FRAME. */
int tm_log_record(struct tm_context *ctx, u64 key, const u8 *old, size_t size, u32 flags)
{
	u32 n = tm_log_top(ctx).nr_undo;
	size_t done;
	int err;

	for (done = 0; done < size; done += sizeof(u64), n++) {
		size_t len = min(size - done, sizeof(u64));
		struct tm_undo record = { (key + done) << TM_UNDO_KEY_SHIFT | flags | len };

		if (n == ctx->max_undo)
			return -ENOBUFS;
		memcpy(&record.old, old + done, len);
		err = tm_log_put(ctx, TM_UNDO_POS(n), &record, sizeof(record));
		if (err)
			return err;
	}
	tm_set(&ctx->self.log->top.nr_undo, n);
	return 0;
}

/* Stack that may be in other use by now. */
static bool tm_undo_is_stale(const struct tm_context *ctx, const struct tm_undo *record)
{
	u64 key = record->where >> TM_UNDO_KEY_SHIFT;

	if (record->where & TM_UNDO_FRAME)
		return true;
	return !ctx->domain->inode && READ_ONCE(ctx->task->mm) != ctx->mm &&
	       key - ctx->stack < ctx->stack_size;
}

/* Replay the records from *@top, which is within bounds, down to @mark. */
int tm_log_undo(struct tm_context *ctx, u32 *top, u32 mark)
{
	struct tm_window window = {};
	struct tm_undo record;
	int err;

	for (; *top > mark; --*top) {
		size_t size;
		u64 key;

		err = tm_log_get(ctx, &window, TM_UNDO_POS(*top - 1), &record, sizeof(record));
		if (err)
			return err;
		key = record.where >> TM_UNDO_KEY_SHIFT;
		size = record.where & TM_UNDO_SIZE;

		/* Not a log.  Stopping spares us a forged length's worth of holes. */
		if (!size || size > sizeof(record.old) ||
		    key % TM_BLOCK_SIZE + size > TM_BLOCK_SIZE) {
			*top = mark;
			break;
		}
		if (tm_undo_is_stale(ctx, &record))
			continue;
		err = tm_memory_restore(ctx->domain, key, &record.old, size);
		if (err)
			return err;
	}
	return 0;
}

static bool tm_log_holds(const struct tm_context *ctx, u32 slot)
{
	const struct tm_view *view = ctx->self.view;

	return tm_holder(view, tm_get(&view->shared->directory[slot])) == ctx->self.id;
}

/* The store is the release that the next holder's barrier pairs with. */
static void tm_log_release_slot(struct tm_context *ctx, u32 slot)
{
	const struct tm_view *view = ctx->self.view;

	if (tm_log_holds(ctx, slot))
		tm_set(&view->shared->directory[slot], tm_version(view));
}

/* Release the entries from *@top, which is within bounds, down to @mark. */
int tm_log_release(struct tm_context *ctx, u32 *top, u32 mark, bool keep_reads)
{
	struct tm_window window = {};
	u32 slot;
	int err;

	for (; *top > mark; --*top) {
		err = tm_log_get_slot(ctx, &window, TM_WRITE_POS(*top - 1), &slot);
		if (!err && keep_reads && tm_log_holds(ctx, slot))
			err = tm_log_sign(ctx, slot);
		if (err)
			return err;
		tm_log_release_slot(ctx, slot);
	}
	return 0;
}

void tm_log_release_token(struct tm_context *ctx)
{
	WRITE_ONCE(ctx->self.log->irrevocable, 0);
	tm_log_release_slot(ctx, TM_SLOT_GATE);
	tm_log_release_slot(ctx, TM_SLOT_TOKEN);
}

/* Shrink the read signature to its first @mark slots.  Only its owner may. */
int tm_log_unsign(struct tm_context *ctx, u32 mark)
{
	u32 n = tm_log_top(ctx).nr_reads, slot;
	struct tm_window window = {};
	int err;

	for (; n > mark; n--) {
		u64 *word;

		err = tm_log_get_slot(ctx, &window, TM_READ_POS(n - 1), &slot);
		if (err)
			return err;
		word = &ctx->self.member->signature[tm_signature_word(slot)];
		tm_set(word, tm_get(word) & ~tm_signature_bit(slot));
		tm_set(&ctx->self.log->top.nr_reads, n - 1);
	}
	return 0;
}
