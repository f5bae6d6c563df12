/* SPDX-License-Identifier: MIT */
/* tmbench --costs: the memory that the module takes. */
#ifndef BENCH_COSTS_H
#define BENCH_COSTS_H

/* Measure and print. Exits on failure, and leaves threads behind: exit next. */
void costs_report(void);

#endif
