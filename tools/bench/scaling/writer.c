// SPDX-License-Identifier: MIT
/* The rate of one writer beside sleeping threads that are in nobody's way. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <tm/tm.h>
#include <unistd.h>

#include "../repeat.h"
#include "scaling.h"

#define ACCOUNTS	1024
#define OTHER_LINES	65536
#define READS		8	/* by each bystander */
#define SETTLE_US	20000

struct line {
	uint64_t word;
} __line_aligned;

/*
 * One piece, too small for two blocks to share a slot: without the module, the
 * writer would wait for ever. They do share places in the summary, by chance.
 */
struct data {
	struct line accounts[ACCOUNTS];
	struct line others[OTHER_LINES];
};

struct trial {
	struct data *data;
	bool suspended;
	pthread_barrier_t ready, done;
};

struct bystander {
	struct trial *trial;
	uint64_t random;
	unsigned int runs;
	pthread_t id;
};

struct writer {
	struct line *accounts;
	uint32_t from, to;
	uint64_t random;
	uint64_t checksum;	/* of the balances, each weighted by its index */
};

/* Shared with the trials' processes. */
struct figures {
	double rates[MAX_REPEATS];
	double summary_hits[MAX_REPEATS];	/* per 100 commits */
};

static void stand_by(struct trial *trial)
{
	pthread_barrier_wait(&trial->ready);
	pthread_barrier_wait(&trial->done);
}

static int read_others(void *arg)
{
	struct bystander *self = arg;
	struct trial *trial = self->trial;

	if (self->runs++)
		errx(EXIT_FAILURE, "a bystander was rolled back");
	for (unsigned int i = 0; i < READS; i++)
		if (tm_load(&trial->data->others[random_below(&self->random, OTHER_LINES)].word))
			errx(EXIT_FAILURE, "a bystander read a word that nobody wrote");
	if (trial->suspended)
		stand_by(trial);
	return 0;
}

static void *bystander_main(void *arg)
{
	struct bystander *self = arg;

	transact(0, read_others, self);
	if (!self->trial->suspended)
		stand_by(self->trial);
	return NULL;
}

static int transfer(void *arg)
{
	const struct writer *writer = arg;
	uint64_t *from = &writer->accounts[writer->from].word;
	uint64_t *to = &writer->accounts[writer->to].word;

	tm_store(from, tm_load(from) - 1);
	tm_store(to, tm_load(to) + 1);
	return 0;
}

static void step(void *arg)
{
	struct writer *writer = arg;

	writer->from = random_below(&writer->random, ACCOUNTS);
	writer->to = random_below(&writer->random, ACCOUNTS);
	transact(0, transfer, writer);
	writer->checksum += (uint64_t)writer->to - writer->from;
}

static void check_accounts(const struct writer *writer)
{
	uint64_t total = 0, checksum = 0;

	for (unsigned int i = 0; i < ACCOUNTS; i++) {
		total += writer->accounts[i].word;
		checksum += writer->accounts[i].word * i;
	}
	if (total || checksum != writer->checksum)
		errx(EXIT_FAILURE, "the accounts do not hold the committed transfers");
}

static double cpu_seconds(void)
{
	return (double)clock() / CLOCKS_PER_SEC;
}

/* A barrier's wake-up leaves a crowd on the run queues. Wait until it uses no more CPU time. */
static void wait_until_alone(void)
{
	double before;

	do {
		before = cpu_seconds();
		usleep(SETTLE_US);
	} while (cpu_seconds() - before > SETTLE_US / 1e6 / 10);
}

static void run_trial(unsigned int count, bool suspended, double duration, unsigned int repeat,
		      struct figures *figures)
{
	struct trial trial = { alloc_resident_pages(sizeof(struct data)), .suspended = suspended };
	struct bystander *bystanders = alloc_pages(count * sizeof(*bystanders));
	struct writer writer = { trial.data->accounts, .random = repeat };
	struct tm_stats stats;

	attach();
	pthread_barrier_init(&trial.ready, NULL, count + 1);
	pthread_barrier_init(&trial.done, NULL, count + 1);
	for (unsigned int i = 0; i < count; i++) {
		bystanders[i].trial = &trial;
		bystanders[i].random = (uint64_t)(i + 1) << 32 | repeat;
		bystanders[i].id = start_thread(bystander_main, &bystanders[i]);
	}
	pthread_barrier_wait(&trial.ready);
	wait_until_alone();
	figures->rates[repeat] = 1e3 / time_steps(step, &writer, duration);
	pthread_barrier_wait(&trial.done);
	for (unsigned int i = 0; i < count; i++)
		pthread_join(bystanders[i].id, NULL);

	check_accounts(&writer);
	if (tm_stats(&stats, sizeof(stats)) < 0 || stats.stalls || stats.aborts)
		errx(EXIT_FAILURE, "the writer met a conflict");
	figures->summary_hits[repeat] = 100.0 * stats.summary_hits / stats.commits;
}

/* Row 0 is the writer alone. Each count of bystanders then has two: idle and suspended. */
static unsigned int row_count(const struct options *options, unsigned int row)
{
	return row ? options->threads.item[(row - 1) / 2] : 0;
}

static bool row_suspended(unsigned int row)
{
	return row && row % 2 == 0;
}

static void print_table(const struct options *options, const struct figures *figures,
			unsigned int rows)
{
	char name[32] = "alone";

	printf("\nOne writer's rate beside sleeping threads, and its ratio to the rate alone\n");
	print_heading("Mtx/s");
	for (unsigned int row = 0; row < rows; row++) {
		if (row)
			snprintf(name, sizeof(name), "%u %s", row_count(options, row),
				 row_suspended(row) ? "suspended" : "idle");
		print_comparison(name, figures[row].rates, figures[0].rates, options->repeats);
	}
	for (unsigned int row = 2; row < rows; row += 2)
		printf("%.2f summary hits in 100 commits with %u suspended\n",
		       spread_of(figures[row].summary_hits, options->repeats).median,
		       row_count(options, row));
}

void writer_report(const struct options *options)
{
	unsigned int rows = 1 + 2 * options->threads.count;
	struct figures *figures = alloc_shared_pages(rows * sizeof(*figures));

	for (unsigned int repeat = 0; repeat < options->repeats; repeat++) {
		show_repeat(options, "writer", repeat);
		for (unsigned int i = 0; i < rows; i++) {
			unsigned int row = (i + repeat) % rows;

			if (in_child("a trial of the writer", trial_limit(options))) {
				run_trial(row_count(options, row), row_suspended(row),
					  options->duration, repeat, &figures[row]);
				_exit(EXIT_SUCCESS);
			}
		}
	}
	show_repeat(options, "writer", options->repeats);
	print_table(options, figures, rows);
}
