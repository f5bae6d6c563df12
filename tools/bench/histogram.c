// SPDX-License-Identifier: MIT
/* Latency histograms. */
#include <math.h>

#include "histogram.h"

#define STEPS (1U << HISTOGRAM_BITS)

void histogram_add(struct histogram *h, uint64_t value)
{
	unsigned int shift = 63 - HISTOGRAM_BITS - __builtin_clzll(value | STEPS);

	h->buckets[shift * STEPS + (value >> shift)]++;
}

static double bucket_middle(unsigned int bucket)
{
	if (bucket < 2 * STEPS)
		return bucket;
	return ldexp(STEPS + bucket % STEPS + 0.5, bucket / STEPS - 1);
}

void histogram_merge(struct histogram *sum, const struct histogram *h)
{
	for (unsigned int i = 0; i < HISTOGRAM_BUCKETS; i++)
		sum->buckets[i] += h->buckets[i];
}

double histogram_tail(const struct histogram *h, uint64_t n)
{
	uint64_t total = 0, above = 0;
	unsigned int i;

	for (i = 0; i < HISTOGRAM_BUCKETS; i++)
		total += h->buckets[i];
	if (total < n)
		return NAN;
	while (above < total / n)
		above += h->buckets[--i];
	return bucket_middle(i);
}
