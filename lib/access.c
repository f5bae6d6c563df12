// SPDX-License-Identifier: MIT
/* Loads and stores of any size and alignment, in any kind of transaction. */

#include <string.h>

#include "log.h"
#include "memcheck.h"

static size_t tm_within_block(uintptr_t addr, size_t size)
{
	size_t left = TM_BLOCK_SIZE - addr % TM_BLOCK_SIZE;

	return size < left ? size : left;
}

static size_t tm_first_word(size_t size)
{
	return size >= 8 ? 8 : size >= 4 ? 4 : size >= 2 ? 2 : 1;
}

static void __attribute__((noreturn)) tm_refuse_store(void)
{
	__u32 depth = tm_outermost();

	while (!(tm_frame(depth)->flags & TM_SNAPSHOT))
		depth++;
	tm_fail(depth, tm_error(-EROFS, "a store in a TM_SNAPSHOT transaction"), NULL);
}

/* Returns only if @call may make the access. */
void tm_check_access(const char *call, uintptr_t addr, size_t size, bool store)
{
	const struct tm_domain *domain;
	uintptr_t span;

	tm_require_transaction(call);
	if (!size)
		return;
	domain = tm_thread.ctx->domain;
	span = tm_get(&domain->span);
	if (addr - domain->low >= span || size > span - (addr - domain->low)) {
		if (domain->region)
			tm_fail_with(-EXDEV, "an access outside the transaction's region");
		if (tm_is_in_region(addr) || tm_is_in_region(addr + size - 1))
			tm_fail_with(-EXDEV, "an access to a region from a transaction outside it");
	}
	if (store && (tm_innermost()->flags & TM_SNAPSHOT))
		tm_refuse_store();
}

/* Take the fault that the module could not, so that it is the program's own. */
static void tm_touch(uintptr_t addr, bool store)
{
	if (store)
		__atomic_fetch_or((volatile char *)addr, 0, __ATOMIC_RELAXED);
	else
		tm_plain_load((char *)addr, 1);
}

static void tm_access_in_module(unsigned long request, uintptr_t addr, void *buf, size_t size,
				__u32 flags)
{
	bool store = request == TM_IOC_STORE;
	struct tm_access_args args = {
		.addr	= addr - tm_fast.base,
		.buf	= (uintptr_t)buf,
		.size	= size,
		.flags	= flags | TM_ACCESS_KEEP |
			  (tm_has_contention_handler() ? TM_ACCESS_NOWAIT : 0),
	};
	int err;

	tm_thread.mode |= TM_MODE_EVENTFUL;
	while ((err = tm_module_call(tm_thread.ctx, request, &args))) {
		if (err == -EBUSY) {
			tm_ask_contention_handler(args.addr, store || (flags & TM_ACCESS_FOR_STORE));
			tm_counters()->stalls--;	/* the next try counts it again */
			args.flags &= ~TM_ACCESS_NOWAIT;
		} else if (err == -EAGAIN) {
			tm_restart(NULL);
		} else if (err == -EDEADLK) {
			tm_break_cycle();
		} else if (err == -EFAULT || err == -EXDEV) {
			tm_touch(addr, store);
			if (err == -EXDEV)
				tm_fail_with(err, "the region's file was truncated");
		} else if (err != -EINTR) {
			tm_fail_with(err, err == -ENOBUFS ? "the undo log is full" :
							    "the module is out of memory");
		}
	}
	tm_memcheck(TM_MEMCHECK_WRITTEN, store ? (void *)addr : buf, size);
}

/* These two have isolation.  After false, some of the bytes may be done. */
static bool tm_load_directly(uintptr_t addr, char *buf, size_t size)
{
	for (size_t at = 0, step; at < size; at += step) {
		unsigned int tries = 0;
		uint64_t value;

		step = tm_first_word(size - at);
		while (!tm_try_load((char *)addr + at, step, &value)) {
			tm_check_revoked();
			if (++tries == TM_GUARD_TRIES)
				return false;
		}
		memcpy(buf + at, &value, step);
	}
	return true;
}

static bool tm_store_directly(uintptr_t addr, const char *buf, size_t size, __u32 flags)
{
	for (size_t at = 0, step; at < size; at += step) {
		unsigned int tries = 0;
		uint64_t value = 0;

		step = tm_first_word(size - at);
		memcpy(&value, buf + at, step);
		while (!tm_try_store((char *)addr + at, step, value, flags)) {
			tm_check_revoked();
			if (tm_fast.guard.log->top.nr_undo >= tm_fast.max_undo ||
			    ++tries == TM_GUARD_TRIES)
				return false;
		}
	}
	return true;
}

static void tm_load_block(uintptr_t addr, char *buf, size_t size, bool for_store)
{
	__u64 key = addr - tm_fast.base;
	char value[TM_BLOCK_SIZE];

	if (tm_invisible()) {
		tm_snapshot_load(addr, buf, size);
		return;
	}
	if (tm_thread.adds.len)
		tm_adds_promote(tm_slot(key));
	if (tm_thread.ctx->direct) {
		if (!for_store)
			tm_isolate_read(key);
		if ((!for_store || tm_isolate_write(key)) && tm_load_directly(addr, buf, size))
			return;
	}
	tm_access_in_module(TM_IOC_LOAD, addr, value, size, for_store ? TM_ACCESS_FOR_STORE : 0);
	memcpy(buf, value, size);
}

/* Make sure that the log has room for the records of one block. */
static void tm_reserve_undo(void)
{
	const __u32 most = TM_BLOCK_SIZE / 8 + 2;

	if (tm_likely(tm_fast.guard.log->top.nr_undo + most <= tm_fast.max_undo))
		return;
	tm_thread.mode |= TM_MODE_LARGE;
	tm_log_limit(tm_thread.ctx, true);
	if (tm_fast.guard.log->top.nr_undo + most > tm_fast.max_undo)
		tm_fail_with(-ENOBUFS, "the undo log is full");
}

static void tm_store_block(uintptr_t addr, const char *buf, size_t size)
{
	bool frame = tm_in_new_frame((char *)addr);
	__u64 key = addr - tm_fast.base;
	char value[TM_BLOCK_SIZE];

	if (tm_thread.adds.len)
		tm_adds_promote(tm_slot(key));
	tm_reserve_undo();
	if (tm_thread.ctx->direct && tm_isolate_write(key) &&
	    tm_store_directly(addr, buf, size, frame ? TM_UNDO_FRAME : 0))
		return;
	memcpy(value, buf, size);
	tm_access_in_module(TM_IOC_STORE, addr, value, size, frame ? TM_ACCESS_FRAME : 0);
}

/* These two come after tm_check_access(). */
void tm_access_load(uintptr_t addr, void *buf, size_t size, bool for_store)
{
	for (size_t at = 0, step; at < size; at += step) {
		step = tm_within_block(addr + at, size - at);
		tm_load_block(addr + at, (char *)buf + at, step, for_store);
	}
}

void tm_access_store(uintptr_t addr, const void *buf, size_t size)
{
	for (size_t at = 0, step; at < size; at += step) {
		step = tm_within_block(addr + at, size - at);
		tm_store_block(addr + at, (const char *)buf + at, step);
	}
}

void tm_read(void *private_dst, const void *shared_src, size_t n)
{
	tm_check_access("tm_read", (uintptr_t)shared_src, n, false);
	tm_access_load((uintptr_t)shared_src, private_dst, n, false);
}

void tm_write(void *shared_dst, const void *private_src, size_t n)
{
	tm_check_access("tm_write", (uintptr_t)shared_dst, n, true);
	tm_access_store((uintptr_t)shared_dst, private_src, n);
}
