/* SPDX-License-Identifier: MIT */
/* Types and helpers that every file of the benchmark uses. */
#ifndef BENCH_BASE_H
#define BENCH_BASE_H

#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/cdefs.h>

/* Adapters and structures implement fixed interfaces, and few need every argument. */
#pragma GCC diagnostic ignored "-Wunused-parameter"

#define CACHE_LINE		64
#define ARRAY_SIZE(a)		(sizeof(a) / sizeof(*(a)))

#define __line_aligned		__attribute__((__aligned__(CACHE_LINE)))
#define __out_of_line		__attribute__((__noinline__, __unused__))
#define __slow_path		__attribute__((__noinline__, __unused__, __cold__))

#define likely(x)		__builtin_expect(!!(x), 1)
#define unlikely(x)		__builtin_expect(!!(x), 0)

#define load_relaxed(p)		__atomic_load_n(p, __ATOMIC_RELAXED)
#define load_acquire(p)		__atomic_load_n(p, __ATOMIC_ACQUIRE)
#define store_relaxed(p, v)	__atomic_store_n(p, v, __ATOMIC_RELAXED)
#define store_release(p, v)	__atomic_store_n(p, v, __ATOMIC_RELEASE)
#define cas(p, old, new)	__sync_bool_compare_and_swap(p, old, new)

/* What a system that detects conflicts by hashing knows of its own precision. */
struct hits {
	uint64_t conflicts;
	uint64_t aliased;	/* those of them that were over different data */
	uint64_t filtered;	/* hits in a filter that an exact test then dismissed */
};

static inline void hits_add(struct hits *sum, struct hits hits)
{
	sum->conflicts += hits.conflicts;
	sum->aliased += hits.aliased;
	sum->filtered += hits.filtered;
}

/* Zeroed, page-aligned memory that lasts until the process exits. Exits on failure. */
void *alloc_pages(size_t size);
/* The same, faulted in at once and not in the middle of a transaction. */
void *alloc_resident_pages(size_t size);
/* The same, and shared with the children that are forked later. */
void *alloc_shared_pages(size_t size);

/* With a small stack, so that a thousand fit. Exits on failure. */
pthread_t start_thread(void *(*fn)(void *), void *arg);

/* In a child of @parent: do not outlive it. */
void die_with(pid_t parent);

/*
 * The scheduler can take most of a short run to spread new threads, so each
 * starts on the next CPU in turn. The caller sets it free once it runs.
 */
void move_to_first_cpu(const cpu_set_t *allowed, unsigned int index);

/* A number below @limit, from the wyrand generator. Any @state will do. */
static inline uint32_t random_below(uint64_t *state, uint32_t limit)
{
	unsigned __int128 product;

	*state += 0xa0761d6478bd642fULL;
	product = (unsigned __int128)*state * (*state ^ 0xe7037ed1a0b428dbULL);
	return (uint64_t)(uint32_t)(product >> 64 ^ product) * limit >> 32;
}

#endif
