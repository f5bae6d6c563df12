/* SPDX-License-Identifier: MIT */
/*
 * Checkpoints and waiting, for the STMs of the papers. They all yield the CPU
 * after a short spin, so that a preempted owner costs them no whole time slice.
 *
 * Each has a struct restart named "restart" in its struct tx, and a tx_start()
 * that runs at the start of every attempt.
 */
#ifndef BENCH_RESTART_H
#define BENCH_RESTART_H

#include <sched.h>

#include "../arch.h"

#define SPINS_BEFORE_YIELD	128
#define ABORTS_BEFORE_YIELD	6

struct restart {
	void *checkpoint[5];
	unsigned int streak;	/* aborts of the current transaction */
	uint64_t aborts;
	uint64_t random;
};

#define tx_begin(tx, read_only) do {			\
	(tx)->restart.streak = 0;			\
	__builtin_setjmp((tx)->restart.checkpoint);	\
	tx_start(tx, read_only);			\
} while (0)

/* One round of waiting for another thread. @round counts from 0. */
static inline void wait_round(unsigned int round)
{
	if (round < SPINS_BEFORE_YIELD)
		cpu_relax();
	else
		sched_yield();
}

/* Back off for a random, exponentially growing time, then go back to tx_begin(). */
static __slow_path __attribute__((__noreturn__)) void restart_now(struct restart *restart)
{
	restart->aborts++;
	restart->random += (uintptr_t)restart;
	if (++restart->streak > ABORTS_BEFORE_YIELD)
		sched_yield();
	else
		for (uint32_t n = random_below(&restart->random, 8U << restart->streak); n; n--)
			cpu_relax();
	__builtin_longjmp(restart->checkpoint, 1);
}

#endif
