/* SPDX-License-Identifier: MIT */
/* liburcu's membarrier flavour, inlined, for readers; one mutex for writers. */
#define _LGPL_SOURCE
#include <pthread.h>
#include <urcu/urcu-memb.h>

struct tx {
	bool read_only;
};

static struct {
	pthread_mutex_t lock;
} __line_aligned global = { PTHREAD_MUTEX_INITIALIZER };

#define tx_wait_for_readers urcu_memb_synchronize_rcu

#define tx_thread_init tx_thread_init
static inline int tx_thread_init(struct tx *tx)
{
	urcu_memb_register_thread();
	return 0;
}

#define tx_thread_exit tx_thread_exit
static inline void tx_thread_exit(struct tx *tx)
{
	urcu_memb_unregister_thread();
}

static inline void tx_begin(struct tx *tx, bool read_only)
{
	tx->read_only = read_only;
	if (read_only)
		urcu_memb_read_lock();
	else
		pthread_mutex_lock(&global.lock);
}

static inline void tx_commit(struct tx *tx)
{
	if (tx->read_only)
		urcu_memb_read_unlock();
	else
		pthread_mutex_unlock(&global.lock);
}

/* Pairs with tx_store(): a reader that follows a link sees the node's contents. */
static inline uintptr_t tx_load(struct tx *tx, const uintptr_t *p)
{
	return load_acquire(p);
}

static inline void tx_store(struct tx *tx, uintptr_t *p, uintptr_t value)
{
	store_release(p, value);
}

static inline uint64_t tx_aborts(struct tx *tx)
{
	return 0;
}
