// SPDX-License-Identifier: MIT
/* Compiler transactions: each is one of libtm's, and nests as those do. */

#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "../private.h"
#include "../vector.h"
#include "itm.h"

/* What the compiler says of a transaction. */
#define ITM_HAS_INSTRUMENTED	0x0001
#define ITM_HAS_UNINSTRUMENTED	0x0002
#define ITM_HAS_NO_ABORT	0x0008
#define ITM_GOES_IRREVOCABLE	0x0040
#define ITM_UNDO_LOG_ONLY	0x0400

/* What it is told to do. */
#define ITM_RUN_INSTRUMENTED	0x01
#define ITM_RUN_UNINSTRUMENTED	0x02
#define ITM_SAVE_LOCALS		0x04
#define ITM_RESTORE_LOCALS	0x08
#define ITM_SKIP		0x10

#define ITM_CANCEL		0x01
#define ITM_CANCEL_OUTER	0x10

#define ITM_ABI_VERSION		90
#define ITM_NO_TRANSACTION_ID	1

struct itm_frame {
	uintptr_t ip, rbx;	/* the caller's; first, for x86_64.S */
	uint32_t properties;
	uint32_t depth;		/* tm_depth() inside it; 0 once it commits */
	uint32_t floor;		/* tm_floor() inside it */
	uint32_t locals;	/* what to do with them at the next return */
	uint32_t uncaught;	/* C++ exceptions in flight at its begin */
	uint64_t id;		/* or 0 until it is asked for */
};

/* Two results, in two registers. */
struct itm_begin {
	struct tm_region *region;
	uint32_t index, flags;
};

struct itm_start {
	uintptr_t actions;
	const struct itm_frame *frame;
};

static __thread ITM_STATIC_TLS TM_VECTOR(struct itm_frame) itm_frames;
static __thread ITM_STATIC_TLS struct tm_region *itm_region;
static __thread ITM_STATIC_TLS unsigned int *itm_uncaught;	/* NULL without C++ */
static pthread_key_t itm_exit_key;

void itm_die(const char *what, const char *why)
{
	dprintf(STDERR_FILENO, "tm: %s: %s\n", what, why);
	abort();
}

struct tm_region *tm_itm_bind(struct tm_region *r)
{
	struct tm_region *previous = itm_region;

	itm_region = r;
	return previous;
}

static void itm_thread_exit(void *unused)
{
	(void)unused;
	tm_vector_free(&itm_frames);
}

static __attribute__((constructor)) void itm_init(void)
{
	if (pthread_key_create(&itm_exit_key, itm_thread_exit))
		itm_die("libitm", "cannot watch for the exit of threads");
}

static __attribute__((noinline)) void itm_grow(void)
{
	if (!tm_vector_reserve(&itm_frames) || pthread_setspecific(itm_exit_key, &itm_frames))
		itm_die("__transaction", "out of memory");
	itm_uncaught = itm_uncaught_count();
}

static void __attribute__((noreturn)) itm_refuse_in_region(const char *why)
{
	itm_die(why, "refused in a region, since uninstrumented code could not be undone");
}

static struct itm_frame *itm_innermost(const char *call)
{
	if (tm_unlikely(!itm_frames.len))
		itm_die(call, "called outside a compiler transaction");
	return &itm_frames.items[itm_frames.len - 1];
}

static bool itm_must_run_alone(uint32_t properties)
{
	return !(properties & ITM_HAS_INSTRUMENTED) || (properties & ITM_GOES_IRREVOCABLE);
}

struct itm_begin itm_push(uint32_t properties, uintptr_t ip, uintptr_t rbx);
struct itm_begin itm_push(uint32_t properties, uintptr_t ip, uintptr_t rbx)
{
	struct itm_begin begin = { itm_region, itm_frames.len, 0 };
	uint32_t depth = tm_fast.stack_mark ? tm_depth() : 0;
	uint32_t floor = tm_fast.stack_mark ? tm_floor() : 0;

	if (depth) {
		const struct itm_frame *last = itm_frames.len ? itm_innermost(NULL) : NULL;

		begin.region = tm_current_region();
		/* A tm_begin() around us may roll back, and would not tell us. */
		if (!last || last->depth != depth || last->floor != floor)
			tm_save(&itm_frames.len, sizeof(itm_frames.len));
	}
	if (tm_unlikely(properties & ITM_UNDO_LOG_ONLY))
		itm_die("__transaction", "code with undo logging alone is not supported");
	if (tm_unlikely(itm_must_run_alone(properties))) {
		if (begin.region)
			itm_refuse_in_region("an irrevocable __transaction_relaxed");
		begin.flags = TM_EXCLUSIVE;
	}

	if (tm_unlikely(itm_frames.len == itm_frames.room))
		itm_grow();
	itm_frames.items[itm_frames.len++] = (struct itm_frame){
		ip, rbx, properties, depth + 1, floor, ITM_SAVE_LOCALS,
		itm_uncaught ? *itm_uncaught : 0, 0
	};
	return begin;
}

/* @err is what tm_begin_with() has just returned. */
struct itm_start itm_started(uint32_t index, int err);
struct itm_start itm_started(uint32_t index, int err)
{
	struct itm_frame *frame = &itm_frames.items[index];
	uint32_t properties = frame->properties, actions = frame->locals;

	if (tm_unlikely(actions == ITM_RESTORE_LOCALS)) {
		frame->depth = tm_depth();
		if (itm_uncaught)
			*itm_uncaught = frame->uncaught;
	}
	frame->locals = ITM_RESTORE_LOCALS;
	itm_frames.len = index + !err;
	if (tm_unlikely(err < 0))
		itm_die("__transaction", tm_last_error());
	if (tm_unlikely(err > 0 && (properties & ITM_HAS_NO_ABORT)))
		itm_die("tm_abort", "this compiler transaction has no __transaction_cancel to go to");

	if (err)
		actions |= ITM_SKIP;
	else if (itm_must_run_alone(properties) && (properties & ITM_HAS_UNINSTRUMENTED))
		actions |= ITM_RUN_UNINSTRUMENTED;
	else
		actions |= ITM_RUN_INSTRUMENTED;
	return (struct itm_start){ actions, frame };
}

/* The frame stays, as the commit can restart it, but commit actions are not inside it. */
ITM_EXPORT(void, _ITM_commitTransaction, (void))
{
	itm_innermost("_ITM_commitTransaction")->depth = 0;
	tm_commit();
	itm_frames.len--;
}

/* If this restarts, the abort actions of exception.c discard the exception. */
ITM_EXPORT(void, _ITM_commitTransactionEH, (void *exception))
{
	itm_keep_exception(exception);
	_ITM_commitTransaction();
}

/* The outermost of the compiler transactions around @frame. */
static struct itm_frame *itm_outermost(struct itm_frame *frame)
{
	while (frame > itm_frames.items && frame[-1].depth && frame[-1].floor == frame->floor)
		frame--;
	return frame;
}

ITM_EXPORT(void, _ITM_abortTransaction, (uint32_t reason))
{
	struct itm_frame *frame = itm_innermost(__func__);

	if ((reason & ~ITM_CANCEL_OUTER) != ITM_CANCEL)
		itm_die(__func__, "only __transaction_cancel is supported; see tm_retry()");
	if (reason & ITM_CANCEL_OUTER)
		frame = itm_outermost(frame);
	/* Such a transaction reaches a cancel only through a function that it calls. */
	frame->properties &= ~ITM_HAS_NO_ABORT;
	tm_abort_to(frame->depth, 1);
}

void itm_go_irrevocable(const char *why)
{
	if (tm_current_region())
		itm_refuse_in_region(why);
	tm_become(TM_EXCLUSIVE);
}

ITM_EXPORT(void, _ITM_changeTransactionMode, (int mode))
{
	if (mode)
		itm_die(__func__, "unknown mode");
	itm_go_irrevocable("an unsafe call in a __transaction_relaxed");
}

/* 0 outside, 1 inside, and 2 if it cannot restart. */
ITM_EXPORT(int, _ITM_inTransaction, (void))
{
	return tm_depth() ? 1 + !!tm_irrevocable() : 0;
}

ITM_EXPORT(uint64_t, _ITM_getTransactionId, (void))
{
	static uint64_t last = ITM_NO_TRANSACTION_ID;
	struct itm_frame *frame;

	if (!tm_depth() || !itm_frames.len)
		return ITM_NO_TRANSACTION_ID;
	frame = itm_outermost(itm_innermost(__func__));
	if (!frame->id)
		frame->id = __atomic_add_fetch(&last, 1, __ATOMIC_RELAXED);
	return frame->id;
}

ITM_EXPORT(void, _ITM_addUserCommitAction, (void (*fn)(void *), uint64_t resuming, void *arg))
{
	if (resuming != ITM_NO_TRANSACTION_ID)
		itm_die(__func__, "only _ITM_noTransactionId is supported");
	tm_on_commit(fn, arg);
}

ITM_EXPORT(void, _ITM_addUserUndoAction, (void (*fn)(void *), void *arg))
{
	tm_on_abort(fn, arg);
}

ITM_EXPORT(void, _ITM_dropReferences, (void *p, size_t size))
{
	(void)p;
	(void)size;
	itm_die(__func__, "not supported, as in GCC's libitm");
}

ITM_EXPORT(void, _ITM_error, (const void *location, int code))
{
	char why[32];

	(void)location;
	snprintf(why, sizeof(why), "error %d", code);
	itm_die(__func__, why);
}

ITM_EXPORT(int, _ITM_versionCompatible, (int version))
{
	return version == ITM_ABI_VERSION;
}

ITM_EXPORT(const char *, _ITM_libraryVersion, (void))
{
	return "tm " TM_VERSION ", TM ABI 0.90";
}
