/* SPDX-License-Identifier: MIT */
/* The workloads as compiled for one adapter. */
#ifndef BENCH_INSTANCE_H
#define BENCH_INSTANCE_H

#include "workload.h"

struct tx;

/* The calls are those of adapter.h. */
struct instance {
	const char *name;
	size_t tx_size;
	void (*init)(void);
	int (*thread_init)(struct tx *tx);
	void (*thread_exit)(struct tx *tx);
	const char *(*describe)(void);
	uint64_t (*aborts)(struct tx *tx);
	struct hits (*hits)(struct tx *tx);
	/* Choose and commit one transaction. NULL where the system does not apply. */
	void (*step[NR_STRUCTURES])(struct tx *tx, struct worker *w);
};

/* Every instance calls this before main(). */
void instance_register(const struct instance *instance);

#endif
