// SPDX-License-Identifier: MIT
/*
 * Workers transfer at full speed. For a fault, the first one signals itself
 * between a debit and its credit: a signal from outside would mostly find it
 * between transactions, or preempted and revoked. Each survivor then makes one
 * more transfer, from the account that the victim holds, and sleeps.
 */
#include <err.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "trial.h"

#define HELD_ACCOUNT	0
#define POLL_SECONDS	0.005

enum phase {
	PHASE_RUN,
	PHASE_ARMED,	/* the victim is to strike */
	PHASE_FAULT,	/* it has */
	PHASE_END,
};

/* Written by its worker, but for @crew and @pid. */
struct hand {
	uint64_t commits;
	uint64_t checksum;
	double finished;	/* when its last transfer had committed */
	bool done;		/* released after the rest; acquired by wait_until_done() */
	struct crew *crew;
	pid_t pid;
} __line_aligned;

/* Shared by all workers. */
struct crew {
	unsigned int phase;	/* enum phase */
	double struck;		/* when the victim sent its signal */
	struct trial trial;
	struct ledger ledger;
	cpu_set_t cpus;
	pthread_barrier_t start;
	struct hand hands[];
};

static double now(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec + t.tv_nsec / 1e9;
}

static void sleep_for(double seconds)
{
	struct timespec t = { .tv_sec = seconds };

	t.tv_nsec = (seconds - t.tv_sec) * 1e9;
	while (nanosleep(&t, &t) && errno == EINTR)
		;
}

/* Once only: a stopped victim may restart when it is continued. */
static void strike(void *arg)
{
	struct hand *victim = arg;
	struct crew *crew = victim->crew;

	if (load_relaxed(&crew->phase) == PHASE_FAULT)
		return;
	crew->struck = now();
	store_relaxed(&crew->phase, PHASE_FAULT);
	kill(victim->pid, crew->trial.fault == FAULT_KILL ? SIGKILL : SIGSTOP);
}

static void commit_one(struct hand *hand, const struct transfer *transfer)
{
	ledger_transfer(&hand->crew->ledger, transfer);
	hand->checksum += transfer_checksum(transfer);
	store_relaxed(&hand->commits, hand->commits + 1);
}

static void commit_random(struct hand *hand, uint64_t *random)
{
	struct transfer transfer = {};

	transfer.from = random_below(random, LEDGER_ACCOUNTS);
	transfer.to = random_below(random, LEDGER_ACCOUNTS);
	transfer.amount = 1 + (*random >> 58);
	commit_one(hand, &transfer);
}

static __attribute__((__noreturn__)) void *work(void *arg)
{
	struct hand *hand = arg;
	struct crew *crew = hand->crew;
	unsigned int index = hand - crew->hands;
	uint64_t random = (uint64_t)crew->trial.seed << 32 | index;
	enum phase last = index ? PHASE_ARMED : PHASE_RUN;

	move_to_first_cpu(&crew->cpus, index);
	commit_random(hand, &random);	/* attaches the worker */
	pthread_barrier_wait(&crew->start);
	sched_setaffinity(0, sizeof(crew->cpus), &crew->cpus);

	while (load_relaxed(&crew->phase) <= last)
		commit_random(hand, &random);
	if (crew->trial.fault)
		commit_one(hand, &(struct transfer){
			.from = HELD_ACCOUNT,
			.to = 1 + index % (LEDGER_ACCOUNTS - 1),
			.amount = 1,
			.midway = index ? NULL : strike,
			.arg = hand,
		});
	hand->finished = now();
	store_release(&hand->done, true);

	/* An exit would take the CPU from those that have yet to finish. */
	for (;;)
		pause();
}

static void start_worker(struct hand *hand)
{
	pid_t parent = getpid(), pid;
	pthread_t thread;

	if (hand->crew->trial.keeper == KEEPER_PRIVATE) {
		errno = pthread_create(&thread, NULL, work, hand);
		if (errno)
			err(EXIT_FAILURE, "cannot start a thread");
		return;
	}
	pid = fork();
	if (pid < 0)
		err(EXIT_FAILURE, "cannot start a process");
	if (!pid) {
		die_with(parent);
		work(hand);
	}
	hand->pid = pid;
}

/* No worker ends by itself, unless it has failed. */
static void wait_until_done(struct hand *hand)
{
	while (!load_acquire(&hand->done)) {
		if (waitpid(-1, NULL, WNOHANG) > 0)
			errx(EXIT_FAILURE, "a worker has died");
		sleep_for(POLL_SECONDS);
	}
}

static uint64_t count_commits(const struct crew *crew)
{
	uint64_t commits = 0;

	for (unsigned int i = 0; i < crew->trial.workers; i++)
		commits += load_relaxed(&crew->hands[i].commits);
	return commits;
}

static double measure_rate(struct crew *crew)
{
	double start = now(), seconds;
	uint64_t commits = count_commits(crew);

	sleep_for(crew->trial.duration);
	commits = count_commits(crew) - commits;
	seconds = now() - start;
	store_relaxed(&crew->phase, PHASE_END);
	for (unsigned int i = 0; i < crew->trial.workers; i++)
		wait_until_done(&crew->hands[i]);
	return commits / seconds / 1e6;
}

static double measure_wait(struct crew *crew)
{
	struct hand *victim = &crew->hands[0];
	bool killed = crew->trial.fault == FAULT_KILL;
	double last = 0;
	int status;

	store_relaxed(&crew->phase, PHASE_ARMED);
	if (waitpid(victim->pid, &status, WUNTRACED) < 0)
		err(EXIT_FAILURE, "waitpid");
	if (load_relaxed(&crew->phase) != PHASE_FAULT || load_relaxed(&victim->done) ||
	    !(killed ? WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL : WIFSTOPPED(status)))
		errx(EXIT_FAILURE, "the victim was not hit inside its transfer");
	if (killed) {
		victim->pid = 0;
	} else {
		sleep_for(STOP_MS / 1e3);
		kill(victim->pid, SIGCONT);
		wait_until_done(victim);
	}

	for (unsigned int i = 1; i < crew->trial.workers; i++) {
		wait_until_done(&crew->hands[i]);
		if (crew->hands[i].finished > last)
			last = crew->hands[i].finished;
	}
	return (last - crew->struck) * 1e3;
}

static struct crew *start_crew(const struct trial *trial)
{
	struct crew *crew;
	pthread_barrierattr_t attr;

	crew = alloc_shared_pages(sizeof(*crew) + trial->workers * sizeof(*crew->hands));
	crew->trial = *trial;
	ledger_open(&crew->ledger, trial->keeper);
	if (sched_getaffinity(0, sizeof(crew->cpus), &crew->cpus))
		err(EXIT_FAILURE, "sched_getaffinity");
	pthread_barrierattr_init(&attr);
	pthread_barrierattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
	pthread_barrier_init(&crew->start, &attr, trial->workers + 1);
	pthread_barrierattr_destroy(&attr);

	for (unsigned int i = 0; i < trial->workers; i++) {
		crew->hands[i].crew = crew;
		start_worker(&crew->hands[i]);
	}
	pthread_barrier_wait(&crew->start);
	return crew;
}

/* Here, so that their exits do not fall into the next trial. */
static void end_processes(const struct crew *crew)
{
	for (unsigned int i = 0; i < crew->trial.workers; i++)
		if (crew->hands[i].pid)
			kill(crew->hands[i].pid, SIGKILL);
	while (wait(NULL) > 0)
		;
}

double trial_run(const struct trial *trial)
{
	struct crew *crew = start_crew(trial);
	uint64_t checksum = 0;
	double figure;

	sleep_for(trial->duration / 5);
	figure = trial->fault ? measure_wait(crew) : measure_rate(crew);

	for (unsigned int i = 0; i < trial->workers; i++)
		checksum += crew->hands[i].checksum;
	ledger_check(&crew->ledger, checksum);
	end_processes(crew);
	return figure;
}
