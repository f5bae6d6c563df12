// SPDX-License-Identifier: MIT
/*
 * More threads than CPUs move money between accounts and audit the total,
 * while the main thread keeps forcing each of them onto another CPU.
 */
#include <err.h>
#include <errno.h>
#include <inttypes.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "scene.h"

#define SECONDS		2.0
#define SHUFFLE_PAUSE	0.002
#define MAX_CPUS	8
#define TELLERS_PER_CPU	8
#define ACCOUNTS	256
#define OPENING_BALANCE	1000L
#define TOTAL		(ACCOUNTS * OPENING_BALANCE)
#define AUDIT_EVERY	256

/* One to a cache line, so that only transfers with an account in common conflict. */
static struct {
	_Alignas(64) long balance;
} accounts[ACCOUNTS];

struct tally {
	uint64_t commits;
	uint64_t aborts;
	uint64_t switches;
	uint64_t migrations;
	uint64_t audits;
	uint64_t wrong_audits;
	uint64_t survived_switch;	/* transactions that had one, and no abort */
	uint64_t survived_migration;
};

struct teller {
	_Alignas(64) pthread_t thread;
	unsigned int seed;
	struct tally tally;
};

struct transfer {
	long *from, *to;
	long amount;
};

static pthread_barrier_t opening;
static bool closed;

static int transfer(void *arg)
{
	const struct transfer *t = arg;

	tm_store(t->from, tm_load(t->from) - t->amount);
	tm_store(t->to, tm_load(t->to) + t->amount);
	return 0;
}

/* The count is not rolled back, so it covers what doomed audits see as well. */
static int audit(void *arg)
{
	struct tally *tally = arg;
	long total = 0;

	for (int i = 0; i < ACCOUNTS; i++)
		total += tm_load(&accounts[i].balance);
	tally->wrong_audits += total != TOTAL;
	return 0;
}

static void serve(struct teller *teller)
{
	struct transfer t;

	if (rand_r(&teller->seed) % AUDIT_EVERY == 0) {
		transact(audit, &teller->tally);
		teller->tally.audits++;
		return;
	}
	t.from = &accounts[rand_r(&teller->seed) % ACCOUNTS].balance;
	t.to = &accounts[rand_r(&teller->seed) % ACCOUNTS].balance;
	t.amount = 1 + rand_r(&teller->seed) % 100;
	transact(transfer, &t);
}

/* Take in the thread's counters after one more transaction. */
static void count(struct tally *tally)
{
	struct tm_stats stats = thread_stats();

	if (stats.aborts == tally->aborts) {
		tally->survived_switch += stats.switches != tally->switches;
		tally->survived_migration += stats.migrations != tally->migrations;
	}
	tally->commits = stats.commits;
	tally->aborts = stats.aborts;
	tally->switches = stats.switches;
	tally->migrations = stats.migrations;
}

static void *work(void *arg)
{
	struct teller *teller = arg;

	pthread_barrier_wait(&opening);
	while (!__atomic_load_n(&closed, __ATOMIC_RELAXED)) {
		serve(teller);
		count(&teller->tally);
	}
	return NULL;
}

/* List the first MAX_CPUS that the process may use. Returns how many. */
static int list_cpus(int *cpus)
{
	cpu_set_t allowed;
	int n = 0;

	if (sched_getaffinity(0, sizeof(allowed), &allowed))
		err(EXIT_FAILURE, "sched_getaffinity");
	for (int cpu = 0; cpu < CPU_SETSIZE && n < MAX_CPUS; cpu++)
		if (CPU_ISSET(cpu, &allowed))
			cpus[n++] = cpu;
	return n;
}

static void migrate(pthread_t thread, int cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	errno = pthread_setaffinity_np(thread, sizeof(set), &set);
	if (errno)
		err(EXIT_FAILURE, "cannot move a thread to CPU %d", cpu);
}

static void shuffle(const struct teller *tellers, int nr_tellers, const int *cpus, int nr_cpus)
{
	double end = now() + SECONDS, left;

	for (int turn = 0; (left = end - now()) > 0; turn++) {
		progress("transferring", left);
		for (int i = 0; i < nr_tellers; i++)
			migrate(tellers[i].thread, cpus[(i + turn) % nr_cpus]);
		sleep_for(SHUFFLE_PAUSE);
	}
	progress("", 0);
}

static void add(struct tally *sum, const struct tally *tally)
{
	sum->commits += tally->commits;
	sum->aborts += tally->aborts;
	sum->switches += tally->switches;
	sum->migrations += tally->migrations;
	sum->audits += tally->audits;
	sum->wrong_audits += tally->wrong_audits;
	sum->survived_switch += tally->survived_switch;
	sum->survived_migration += tally->survived_migration;
}

static void report(const struct tally *sum, int nr_cpus)
{
	long total = 0;

	for (int i = 0; i < ACCOUNTS; i++)
		total += accounts[i].balance;

	printf("  %10" PRIu64 " commits, and %" PRIu64 " aborts over conflicts\n",
	       sum->commits, sum->aborts);
	if (has_module()) {
		printf("  %10" PRIu64 " context switches inside transactions\n", sum->switches);
		printf("  %10" PRIu64 " migrations inside transactions\n", sum->migrations);
	}
	check_module(sum->survived_switch, "transactions were switched out, and did not abort");
	if (nr_cpus > 1)
		check_module(sum->survived_migration,
			     "transactions changed CPU, and did not abort");
	check(sum->audits && !sum->wrong_audits,
	      "%" PRIu64 " audits ran meanwhile, and %" PRIu64 " saw a wrong total",
	      sum->audits, sum->wrong_audits);
	check(total == TOTAL, "the total was %ld, and is %ld", TOTAL, total);
}

void bank_scene(void)
{
	struct teller tellers[MAX_CPUS * TELLERS_PER_CPU];
	int cpus[MAX_CPUS];
	int nr_cpus = list_cpus(cpus);
	int nr_tellers = nr_cpus * TELLERS_PER_CPU;
	struct tally sum = {};

	printf("A bank: %d threads on %d CPU%s, for %g s\n", nr_tellers, nr_cpus,
	       nr_cpus > 1 ? "s, forced to migrate" : "", SECONDS);
	for (int i = 0; i < ACCOUNTS; i++)
		accounts[i].balance = OPENING_BALANCE;
	closed = false;
	pthread_barrier_init(&opening, NULL, nr_tellers + 1);
	for (int i = 0; i < nr_tellers; i++) {
		tellers[i] = (struct teller){ .seed = i };
		tellers[i].thread = start_thread(work, &tellers[i]);
	}

	pthread_barrier_wait(&opening);
	shuffle(tellers, nr_tellers, cpus, nr_cpus);
	__atomic_store_n(&closed, true, __ATOMIC_RELAXED);

	for (int i = 0; i < nr_tellers; i++) {
		pthread_join(tellers[i].thread, NULL);
		add(&sum, &tellers[i].tally);
	}
	pthread_barrier_destroy(&opening);
	report(&sum, nr_cpus);
}
