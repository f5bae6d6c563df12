/* SPDX-License-Identifier: MIT */
/* tmbench --regions: a region beside the private domain and a robust mutex. */
#ifndef BENCH_REPORT_H
#define BENCH_REPORT_H

#include "../options.h"

/* Measure and print. Exits as soon as a trial fails. */
void regions_report(const struct options *options);

#endif
