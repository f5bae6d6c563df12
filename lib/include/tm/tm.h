/* SPDX-License-Identifier: MIT */
/*
 * tm: transactional memory.  See tm(7).
 *
 *	int err = tm_begin();
 *
 *	if (err)
 *		return err;
 *	tm_store(&to, tm_load(&to) + n);
 *	tm_commit();
 */
#ifndef TM_TM_H
#define TM_TM_H

#include <limits.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <time.h>

/* As with stat(), a function and a struct share a name, which g++ warns of. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wshadow"

#include <tm/barrier.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

struct tm_region;

/* Flags of tm_begin_with() and tm_run(). */
#define TM_OR_ELSE	(1U << 0)	/* nested: tm_retry() ends only this child */
#define TM_OPEN		(1U << 1)	/* nested: its commit publishes at once */
#define TM_SNAPSHOT	(1U << 2)	/* read-only, and invisible to writers */
#define TM_IRREVOCABLE	(1U << 3)	/* runs exactly once */
#define TM_EXCLUSIVE	(1U << 4)	/* irrevocable, and alone; not in a region */

/* What the begin of a TM_OR_ELSE child returns after tm_retry(). */
#define TM_RETRIED	INT_MAX

/* The deepest nesting; the outermost transaction is at depth 1. */
#define TM_MAX_DEPTH	65536

/*
 * Start a transaction, or nest one.  Returns 0, and 0 again on each restart.
 * Once the transaction is rolled back for good, returns the code given to
 * tm_abort(), or a negative errno.  Locals follow the rules of setjmp().
 */
__attribute__((returns_twice)) int tm_begin(void);
__attribute__((returns_twice)) int tm_begin_with(struct tm_region *r, unsigned int flags);

/* End the innermost transaction.  @code is above 0. */
void tm_commit(void);
void tm_abort(int code) __attribute__((noreturn));
/* Abort the enclosing transaction at @depth, with all that it contains. */
void tm_abort_to(unsigned int depth, int code) __attribute__((noreturn));

/* Commit if @body returns 0, else roll back and return what it returned. */
int tm_run(struct tm_region *r, unsigned int flags, int (*body)(void *), void *arg);

/* How many transactions the caller is in, and their region or NULL. */
unsigned int tm_depth(void);
struct tm_region *tm_current_region(void);

/*
 * tm_load(p), tm_load_for_store(p), tm_store(p, v) and tm_add(p, delta) take a
 * pointer to any scalar of 1, 2, 4 or 8 bytes; <tm/generic.h> defines them.
 * These are their exported twins, with @size bytes in the low end of a word.
 */
uint64_t tm_load_word(const volatile void *p, size_t size);
uint64_t tm_load_word_for_store(const volatile void *p, size_t size);
void tm_store_word(volatile void *p, size_t size, uint64_t value);
void tm_add_word(volatile void *p, size_t size, uint64_t delta);

void tm_read(void *private_dst, const void *shared_src, size_t n);
void tm_write(void *shared_dst, const void *private_src, size_t n);

/* Roll back, sleep until something that was read is written, and restart. */
__attribute__((noreturn)) void tm_retry(void);
/* The same until a CLOCK_MONOTONIC time; then tm_begin() returns -ETIMEDOUT. */
void tm_retry_until(const struct timespec *deadline) __attribute__((noreturn));

/*
 * Make the whole transaction TM_IRREVOCABLE or TM_EXCLUSIVE from here on.  It
 * may restart first.  tm_irrevocable() tells which of the two it is by now.
 */
void tm_become(unsigned int flags);
unsigned int tm_irrevocable(void);

/* Run after the outermost commit, in order; or during rollback, in reverse. */
void tm_on_commit(void (*fn)(void *), void *arg);
void tm_on_abort(void (*fn)(void *), void *arg);

/* Have a rollback restore @n bytes that only this thread uses, and writes plainly. */
void tm_save(void *p, size_t n);

/* malloc() and free() that follow the transaction's fate.  Also work outside. */
void *tm_malloc(size_t size);
void tm_free(void *p);
/* Wait for the snapshots that this process is running now.  Call it outside. */
void tm_quiesce(void);

enum tm_decision {
	TM_STALL,	/* wait for the owner; the default */
	TM_BACK_OFF,	/* roll back, pause for a random and growing time, restart */
	TM_ABORT,	/* roll back for good: tm_begin() returns -EBUSY */
};

/* Grows at the end. */
struct tm_conflict {
	const volatile void *address;	/* somewhere in the block that is wanted */
	int write;			/* whether it is wanted for writing */
	unsigned int attempt;		/* 1 on the transaction's first run */
};

typedef enum tm_decision tm_contention_handler(const struct tm_conflict *conflict);

/*
 * Ask @handler, once for each access that would stall, in every thread.  It
 * must not use tm.  NULL restores the default.  Returns the previous one.
 */
tm_contention_handler *tm_set_contention_handler(tm_contention_handler *handler);

/* "kernel", "ioctl" or "local"; "none" if the one asked for is not to be had. */
const char *tm_backend(void);
/* Why the calling thread's last tm_begin() or tm_region_*() failed, in words. */
const char *tm_last_error(void);

/* The calling thread's counters, over all domains.  Grows at the end. */
struct tm_stats {
	uint64_t commits;	/* outermost commits */
	uint64_t aborts;	/* rollbacks, whole or partial, for any reason */
	uint64_t stalls;	/* accesses that had to wait */
	uint64_t switches;	/* context switches in a transaction; 0 on local */
	uint64_t migrations;	/* those that ended on another CPU */
	uint64_t revoked;	/* aborts: by the module, while off the CPU */
	uint64_t aborts_cycle;	/* aborts: the youngest of a cycle of waits */
	uint64_t aborts_explicit;	/* aborts: tm_abort(), or a handler's choice */
	uint64_t aborts_retry;		/* aborts: tm_retry() */
	uint64_t aborts_snapshot;	/* aborts: a snapshot or tm_add() was overtaken */
	uint64_t false_hits;		/* stalls on a writer of another block */
	uint64_t summary_hits;		/* writes that hit the summary signature */
	uint64_t summary_false_hits;	/* those with no reader behind the hit */
};

/* Fill the first @size bytes of @s, with zeroes past the counters it knows. */
int tm_stats(struct tm_stats *s, size_t size);

#pragma GCC visibility pop
#pragma GCC diagnostic pop
#ifdef __cplusplus
}
#endif

#include <tm/generic.h>
#include <tm/region.h>

#endif /* TM_TM_H */
