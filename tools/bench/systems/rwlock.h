/* SPDX-License-Identifier: MIT */
/* One pthread reader-writer lock, taken for reading by read-only transactions. */
#include <pthread.h>

#include "plain.h"

static struct {
	pthread_rwlock_t lock;
} __line_aligned global = { PTHREAD_RWLOCK_INITIALIZER };

static inline void tx_begin(struct tx *tx, bool read_only)
{
	if (read_only)
		pthread_rwlock_rdlock(&global.lock);
	else
		pthread_rwlock_wrlock(&global.lock);
}

static inline void tx_commit(struct tx *tx)
{
	pthread_rwlock_unlock(&global.lock);
}
