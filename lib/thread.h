/* SPDX-License-Identifier: MIT */
/* A thread's state, and the calls between the parts that work on it. */
#ifndef TM_THREAD_H
#define TM_THREAD_H

#include <errno.h>

#include "arch.h"
#include "domain.h"
#include "error.h"
#include "vector.h"

#pragma GCC visibility push(hidden)

#define TM_NSEC_PER_SEC		1000000000ULL
#define TM_ALONE		(TM_IRREVOCABLE | TM_EXCLUSIVE)

/* Flags of a frame, beside the public ones. */
#define TM_IN_OPEN		(1U << 30)	/* an open child, or inside one */
#define TM_VISIBLE		(1U << 29)	/* a snapshot that takes isolation */

/* Why a transaction cannot end by the short path. */
#define TM_MODE_EVENTFUL	(1U << 0)	/* it has more than a log to put away */
#define TM_MODE_INVISIBLE	(1U << 1)	/* it runs as a snapshot */
#define TM_MODE_TRAINING	(1U << 2)	/* see predict.c */
#define TM_MODE_EAGER_ADDS	(1U << 3)	/* see add.c */
#define TM_MODE_LARGE		(1U << 4)	/* its log is to be trimmed */

/* Where a transaction began, and how long each list was then. */
struct tm_frame {
	struct tm_checkpoint checkpoint;
	struct tm_marks marks;
	__u32 flags;
	__u32 nr_actions;
	__u32 nr_adds;
	__u32 nr_frees;
};

/**
 * struct tm_thread - all that the inline barriers do not need
 * @root: the outermost frame; first, for x86_64.S
 * @depth: frames in use
 * @mode: TM_MODE_*
 * @floor: while an action runs in mid-rollback, the frames that it does not see
 * @until_training: begins before the next one that trains the predictor
 * @ctx: the context of this or the last transaction, or NULL
 * @rseq_cs: in the thread's struct rseq; or @no_rseq_cs
 * @no_rseq_cs: stands in where no kernel is to restart a sequence
 * @contexts: all of the thread's
 * @restarts: of the outermost transaction and its children
 * @losses: counts the times that all frames lost their isolation at once
 * @crowded: the next run waits for admission; see tm_admission_limit()
 * @orphaned: a child of fork(), and @root is still its parent's
 * @deadline: the earliest given to tm_retry_until() in this run, or 0
 * @nested: the frames above @root
 * @actions: see action.c
 * @adds: see add.c
 * @frees: see heap.c
 * @stack: the thread's, or 0
 * @stack_size: its length
 * @retired: the counters of contexts that are gone
 *
 * Only the thread itself uses any of it.
 */
struct tm_thread {
	struct tm_frame root;
	__u32 depth;
	__u32 mode;
	__u32 floor;
	int until_training;
	struct tm_context *ctx;
	__u64 *rseq_cs;
	__u64 no_rseq_cs;
	struct tm_context *contexts;
	__u32 restarts;
	__u32 losses;
	bool crowded;
	bool orphaned;
	__u64 deadline;

	TM_VECTOR(struct tm_frame) nested;
	TM_VECTOR(struct tm_action) actions;
	TM_VECTOR(struct tm_add) adds;
	TM_VECTOR(uintptr_t) frees;
	uintptr_t stack;
	size_t stack_size;
	struct tm_stats retired;
};

#define TM_STATIC_TLS		__attribute__((tls_model("initial-exec")))

extern __thread TM_STATIC_TLS struct tm_thread tm_thread;

static inline struct tm_frame *tm_frame(__u32 depth)
{
	return depth == 1 ? &tm_thread.root : &tm_thread.nested.items[depth - 2];
}

static inline struct tm_frame *tm_innermost(void)
{
	return tm_frame(tm_thread.depth);
}

/* The depth of the outermost transaction that the running code knows of. */
static inline __u32 tm_outermost(void)
{
	return tm_thread.floor + 1;
}

static inline bool tm_inside(void)
{
	return tm_thread.depth > tm_thread.floor;
}

static inline bool tm_invisible(void)
{
	return tm_thread.mode & TM_MODE_INVISIBLE;
}

static inline struct tm_counters *tm_counters(void)
{
	return &tm_fast.guard.log->counters;
}

static inline void tm_begin_slowly_next(void)
{
	tm_thread.until_training = 0;
}

static inline void tm_note_crowd(void)
{
	tm_thread.crowded = true;
	tm_begin_slowly_next();
}

/* thread.c */
int tm_thread_enter(struct tm_domain *domain);
void tm_thread_forget_contexts(void);

/* fork.c */
int tm_fork_init(void);
void tm_outside(const char *call) __attribute__((noreturn, cold));

static inline void tm_require_transaction(const char *call)
{
	if (tm_unlikely(!tm_inside()))
		tm_outside(call);
}

/* signal.c */
void tm_signal_init(void);
bool tm_in_signal_handler(void);

static inline void tm_watch_for_signals(void)
{
	tm_set(tm_thread.rseq_cs, (uintptr_t)&tm_empty_sequence);
}

/* begin.c; the first three are called from x86_64.S. */
int tm_begin_outermost(struct tm_region *r, unsigned int flags);
int tm_begin_nested(struct tm_region *r, unsigned int flags,
		    const struct tm_checkpoint *checkpoint);
int tm_landed(int code);
void tm_set_spans(void);

/* commit.c */
void tm_end_run(void);
void tm_finish(void);

/* rollback.c.  @reason is a counter, or NULL. */
bool tm_roll_back(__u32 depth, bool keep_reads);
void tm_lose_all(bool revoked);
void tm_count_abort(__u64 *reason);
void tm_resume(int code) __attribute__((noreturn));
void tm_restart(__u64 *reason) __attribute__((noreturn, cold));
void tm_fail(__u32 depth, int code, __u64 *reason) __attribute__((noreturn, cold));
void tm_fail_with(int err, const char *why) __attribute__((noreturn, cold));

static inline void tm_check_revoked(void)
{
	if (tm_unlikely(tm_get(&tm_fast.guard.log->revoked)))
		tm_restart(NULL);
}

static inline void tm_check_size(const char *call, size_t size)
{
	if (tm_unlikely(!TM_IS_WORD(size)))
		tm_die(call, "the size must be 1, 2, 4 or 8");
}

/* access.c */
void tm_check_access(const char *call, uintptr_t addr, size_t size, bool store);
void tm_access_load(uintptr_t addr, void *buf, size_t size, bool for_store);
void tm_access_store(uintptr_t addr, const void *buf, size_t size);

/* conflict.c */
void tm_isolate_read(__u64 key);
bool tm_isolate_write(__u64 key);
void tm_stall(struct tm_request *req, __u32 owner);
void tm_wait(const struct tm_request *req);
__attribute__((noreturn)) void tm_break_cycle(void);

/* contention.c */
bool tm_has_contention_handler(void);
void tm_ask_contention_handler(__u64 key, bool write);

/* action.c */
void tm_action_allocated(void *p);
bool tm_action_peek(__u32 mark, __u32 *nr_undo);
void tm_action_undo(void);
void tm_actions_forget_stack(void);
void tm_actions_lose_marks(void);
void tm_actions_commit_open(const struct tm_frame *frame);
void tm_actions_commit(__u32 mark);

/* add.c */
void tm_adds_promote(__u32 slot);
void tm_adds_promote_all(void);
void tm_adds_commit(void);
void tm_adds_roll_back(const struct tm_frame *frame);
void tm_adds_resume(void);
__u64 tm_adds_traps(void);

/* heap.c */
void tm_frees_confirm(__u32 mark);
void tm_frees_roll_back(__u32 mark);
void tm_frees_flush(bool all);

/* irrevocable.c */
void tm_irrevocable_end(void);

/* open.c */
void tm_check_open_child(void);

/* pacing.c */
__u64 tm_now(void);
void tm_sleep(long ns);
void tm_keep_away(void);
void tm_note_spinning(__u64 start);
void tm_step_aside(void);

/* predict.c */
void tm_predict_init(void);
void tm_predict_start(void);
bool tm_predict(__u32 slot, int8_t *site);
void tm_predict_learn(void);
void tm_set_traps(void);

/* snapshot.c */
extern bool tm_snapshots_used;
void tm_snapshot_load(uintptr_t addr, void *buf, size_t size);
void tm_require_visible(void);

#pragma GCC visibility pop

#endif /* TM_THREAD_H */
