// SPDX-License-Identifier: MIT
/* The time per access as a transaction grows, beside a plain loop over the same words. */
#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <tm/tm.h>
#include <unistd.h>

#include "../repeat.h"
#include "scaling.h"

#define MAX_SIZES	6	/* 10 to MAX_ACCESSES */
#define WORDS_PER_BLOCK	(TM_BLOCK_SIZE / sizeof(uint64_t))

enum layout { LAYOUT_DENSE, LAYOUT_SCATTERED, NR_LAYOUTS };

/* Visits each of @count words once, @jump places apart in a ring of @length. */
struct walk {
	uint64_t *words;
	size_t count, length, jump;
	uint64_t value;		/* that they all hold */
};

static __always_inline void visit(struct walk *walk, bool store, bool plain)
{
	size_t length = walk->length, jump = walk->jump, count = walk->count, at = 0;
	uint64_t *words = walk->words, value = walk->value + store, sum = 0;

	for (size_t i = 0; i < count; i++) {
		if (store && plain)
			store_relaxed(&words[at], value);
		else if (store)
			tm_store(&words[at], value);
		else
			sum += plain ? load_relaxed(&words[at]) : tm_load(&words[at]);
		at += jump;
		if (at >= length)
			at -= length;
	}
	if (!store && sum != value * count)
		errx(EXIT_FAILURE, "%zu loads of %lu added up to %lu", count, value, sum);
}

static int load_all(void *walk)
{
	visit(walk, false, false);
	return 0;
}

static int store_all(void *walk)
{
	visit(walk, true, false);
	return 0;
}

static void step_load(void *walk)
{
	transact(0, load_all, walk);
}

static void step_snapshot(void *walk)
{
	transact(TM_SNAPSHOT, load_all, walk);
}

static void step_plain_load(void *walk)
{
	visit(walk, false, true);
}

static void step_store(void *arg)
{
	struct walk *walk = arg;

	transact(0, store_all, walk);
	walk->value++;
}

static void step_plain_store(void *arg)
{
	struct walk *walk = arg;

	visit(walk, true, true);
	walk->value++;
}

static const struct {
	const char *name;
	void (*step)(void *walk);
} kinds[] = {
	{ "load", step_load },
	{ "snapshot load", step_snapshot },
	{ "plain load", step_plain_load },
	{ "store", step_store },
	{ "plain store", step_plain_store },
};

/* Nanoseconds per access. Shared with the trials' processes. */
struct figures {
	double of[ARRAY_SIZE(kinds)][MAX_SIZES][MAX_REPEATS];
};

static size_t accesses_at(unsigned int size)
{
	return lround(pow(10, size + 1));
}

/* Near the golden section of @count, a power of ten, and prime to it. */
static size_t scattering_jump(size_t count)
{
	size_t jump = (size_t)(count * 0.618034) | 1;

	return jump % 5 ? jump : jump + 2;
}

static double run_trial(enum layout layout, unsigned int kind, size_t count, double duration)
{
	size_t stride = layout == LAYOUT_DENSE ? 1 : WORDS_PER_BLOCK;
	struct walk walk = {
		.words = alloc_resident_pages(count * stride * sizeof(uint64_t)),
		.count = count,
		.length = count * stride,
		.jump = layout == LAYOUT_DENSE ? 1 : scattering_jump(count) * stride,
	};
	double ns;

	step_plain_store(&walk);
	attach();
	ns = time_steps(kinds[kind].step, &walk, duration);
	for (size_t i = 0; i < count; i++)
		if (walk.words[i * stride] != walk.value)
			errx(EXIT_FAILURE, "word %zu of %zu missed a store", i, count);
	return ns / count;
}

/* The sizes run back to back, in an order that rotates. */
static void run_sizes(const struct options *options, enum layout layout, unsigned int kind,
		      unsigned int sizes, unsigned int repeat, struct figures *figures)
{
	for (unsigned int i = 0; i < sizes; i++) {
		unsigned int size = (i + repeat) % sizes;

		if (in_child("a trial of accesses", trial_limit(options))) {
			figures->of[kind][size][repeat] =
				run_trial(layout, kind, accesses_at(size), options->duration);
			_exit(EXIT_SUCCESS);
		}
	}
}

static void print_table(const char *layout, const struct figures *figures, unsigned int sizes,
			unsigned int repeats)
{
	printf("\nns per access, begin and commit included: %s\n%-15s", layout, "accesses");
	for (unsigned int size = 0; size < sizes; size++)
		printf("%8zu", accesses_at(size));
	printf("%12s\n", "most/least");

	for (unsigned int kind = 0; kind < ARRAY_SIZE(kinds); kind++) {
		double least = INFINITY, most = 0;

		printf("%-15s", kinds[kind].name);
		for (unsigned int size = 0; size < sizes; size++) {
			double ns = spread_of(figures->of[kind][size], repeats).median;

			printf(" %7.2f", ns);
			least = fmin(least, ns);
			most = fmax(most, ns);
		}
		printf("%12.2f\n", most / least);
	}
}

void accesses_report(const struct options *options)
{
	struct figures *figures = alloc_shared_pages(NR_LAYOUTS * sizeof(*figures));
	unsigned int sizes = 1;

	while (sizes < MAX_SIZES && accesses_at(sizes) <= options->max_accesses)
		sizes++;
	for (unsigned int repeat = 0; repeat < options->repeats; repeat++) {
		show_repeat(options, "accesses", repeat);
		for (enum layout layout = LAYOUT_DENSE; layout < NR_LAYOUTS; layout++)
			for (unsigned int kind = 0; kind < ARRAY_SIZE(kinds); kind++)
				run_sizes(options, layout, kind, sizes, repeat, &figures[layout]);
	}
	show_repeat(options, "accesses", options->repeats);
	print_table("words side by side, in order", &figures[LAYOUT_DENSE], sizes, options->repeats);
	print_table("one word to a block, scattered", &figures[LAYOUT_SCATTERED], sizes,
		    options->repeats);
}
