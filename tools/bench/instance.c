// SPDX-License-Identifier: MIT
/* Compiled once per adapter, with ADAPTER as its header and ADAPTER_NAME as its name. */
#ifndef ADAPTER
#define ADAPTER		"systems/tm.h"
#define ADAPTER_NAME	"tm"
#endif

#include "adapter.h"
#include "instance.h"
#include "workloads/bank.h"
#include "workloads/btree.h"
#include "workloads/counter.h"
#include "workloads/list.h"
#include "workloads/rbtree.h"

static const struct instance instance = {
	.name = ADAPTER_NAME,
	.tx_size = sizeof(struct tx),
	.init = tx_init,
	.thread_init = tx_thread_init,
	.thread_exit = tx_thread_exit,
	.describe = tx_describe,
	.aborts = tx_aborts,
	.hits = tx_hits,
	.step = {
		[STRUCTURE_BANK] = TX_ISOLATES_READERS ? bank_step : NULL,
		[STRUCTURE_COUNTER] = TX_ISOLATES_READERS ? counter_step : NULL,
		[STRUCTURE_BTREE] = TX_ISOLATES_READERS ? btree_step : NULL,
		[STRUCTURE_RBTREE] = TX_ISOLATES_READERS ? rbtree_step : NULL,
		[STRUCTURE_LIST] = list_step,
	},
};

static void __attribute__((__constructor__)) instance_announce(void)
{
	instance_register(&instance);
}
