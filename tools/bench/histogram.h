/* SPDX-License-Identifier: MIT */
/* A histogram with 16 buckets per power of two, so an error of about 3%. */
#ifndef BENCH_HISTOGRAM_H
#define BENCH_HISTOGRAM_H

#include "base.h"

#define HISTOGRAM_BITS		4
#define HISTOGRAM_BUCKETS	((64 - HISTOGRAM_BITS + 1) << HISTOGRAM_BITS)

struct histogram {
	uint64_t buckets[HISTOGRAM_BUCKETS];
};

void histogram_add(struct histogram *h, uint64_t value);
void histogram_merge(struct histogram *sum, const struct histogram *h);

/* The value that one sample in @n reaches or exceeds; NAN with fewer than @n samples. */
double histogram_tail(const struct histogram *h, uint64_t n);

#endif
