/* SPDX-License-Identifier: MIT */
/* One pthread mutex around every transaction. */
#include <pthread.h>

#include "plain.h"

static struct {
	pthread_mutex_t lock;
} __line_aligned global = { PTHREAD_MUTEX_INITIALIZER };

static inline void tx_begin(struct tx *tx, bool read_only)
{
	pthread_mutex_lock(&global.lock);
}

static inline void tx_commit(struct tx *tx)
{
	pthread_mutex_unlock(&global.lock);
}
