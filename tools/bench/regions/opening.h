/* SPDX-License-Identifier: MIT */
/* The memory that the module takes when a region is opened. */
#ifndef BENCH_OPENING_H
#define BENCH_OPENING_H

/* Measure and print. Exits on failure. Call it in a new process, and exit next. */
void opening_report(unsigned int large_mib);

#endif
