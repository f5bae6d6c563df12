/* SPDX-License-Identifier: MIT */
/* Everything in the benchmark that is specific to x86-64. */
#ifndef BENCH_ARCH_H
#define BENCH_ARCH_H

#include <cpuid.h>
#include <string.h>

#include "base.h"

static inline uint64_t read_ticks(void)
{
	uint32_t low, high;

	asm volatile("rdtsc" : "=a"(low), "=d"(high));
	return (uint64_t)high << 32 | low;
}

static inline void cpu_relax(void)
{
	asm volatile("pause" : : : "memory");
}

/* True under QEMU's instruction emulator, which signs the hypervisor leaf. */
static inline bool cpu_is_emulated(void)
{
	unsigned int max_leaf, id[3];

	__cpuid(0x40000000, max_leaf, id[0], id[1], id[2]);
	return !memcmp(id, "TCGTCGTCGTCG", sizeof(id));
}

#endif
