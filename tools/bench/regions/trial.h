/* SPDX-License-Identifier: MIT */
/* One run of workers on a ledger, with or without a fault. */
#ifndef BENCH_TRIAL_H
#define BENCH_TRIAL_H

#include "ledger.h"

#define STOP_MS 100

enum fault { FAULT_NONE, FAULT_KILL, FAULT_STOP, NR_FAULTS };

struct trial {
	enum keeper keeper;
	enum fault fault;	/* needs processes */
	unsigned int workers;
	unsigned int seed;
	double duration;
};

/*
 * Run @trial and check the accounts. Returns Mtx/s, or with a fault the
 * milliseconds until the last survivor had used the account that the victim held.
 * Exits on failure. Call it in a new process, and exit next.
 */
double trial_run(const struct trial *trial);

#endif
