/* SPDX-License-Identifier: MIT */
/* libtm, on the backend that TM_BACKEND picks. */
#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <tm/tm.h>

struct tx {};

static __slow_path __attribute__((__noreturn__)) void tx_fail(const char *call, int error)
{
	errx(EXIT_FAILURE, "%s: %s", call, strerror(-error));
}

#define tx_begin(tx, read_only) do {						\
	int error = (read_only) ? tm_begin_with(NULL, TM_SNAPSHOT) : tm_begin();\
										\
	(void)(tx);								\
	if (unlikely(error))							\
		tx_fail("tm_begin", error);					\
} while (0)

#define tx_describe tm_backend

static __always_inline void tx_commit(struct tx *tx)
{
	tm_commit();
}

static __always_inline uintptr_t tx_load(struct tx *tx, const uintptr_t *p)
{
	return tm_load(p);
}

#define tx_load_for_store tx_load_for_store
static __always_inline uintptr_t tx_load_for_store(struct tx *tx, uintptr_t *p)
{
	return tm_load_for_store(p);
}

static __always_inline void tx_store(struct tx *tx, uintptr_t *p, uintptr_t value)
{
	tm_store(p, value);
}

/* The first transaction attaches the thread; keep that out of the measurement. */
#define tx_thread_init tx_thread_init
static inline int tx_thread_init(struct tx *tx)
{
	int error = tm_begin();

	if (!error)
		tm_commit();
	return error;
}

static inline struct tm_stats tx_stats(void)
{
	struct tm_stats stats;
	int error = tm_stats(&stats, sizeof(stats));

	if (error < 0)
		tx_fail("tm_stats", error);
	return stats;
}

static inline uint64_t tx_aborts(struct tx *tx)
{
	return tx_stats().aborts;
}

#define tx_hits tx_hits
static inline struct hits tx_hits(struct tx *tx)
{
	struct tm_stats stats = tx_stats();

	return (struct hits){
		.conflicts = stats.stalls,
		.aliased = stats.false_hits,
		.filtered = stats.summary_false_hits,
	};
}
