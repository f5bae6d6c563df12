// SPDX-License-Identifier: MIT
/* The cost of a context switch: two threads on one CPU wake each other in turn. */
#include <err.h>
#include <errno.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "../repeat.h"
#include "scaling.h"

struct pair {
	sem_t ping, pong;
	bool attached;
	long rounds;
};

static void take(sem_t *turn)
{
	while (sem_wait(turn))
		if (errno != EINTR)
			err(EXIT_FAILURE, "sem_wait");
}

/* Ends with its process. */
static void *answer(void *arg)
{
	struct pair *pair = arg;

	if (pair->attached)
		attach();
	for (;;) {
		take(&pair->ping);
		sem_post(&pair->pong);
	}
	return NULL;
}

/* Two switches. */
static void step(void *arg)
{
	struct pair *pair = arg;

	sem_post(&pair->ping);
	take(&pair->pong);
	pair->rounds++;
}

/* New threads inherit both. Under SCHED_BATCH a wake-up does not preempt, so all rounds are alike. */
static void take_one_cpu(void)
{
	struct sched_param param = {};
	cpu_set_t cpus;

	if (sched_getaffinity(0, sizeof(cpus), &cpus) || sched_setscheduler(0, SCHED_BATCH, &param))
		err(EXIT_FAILURE, "cannot set up the scheduling");
	move_to_first_cpu(&cpus, 0);
}

static double run_trial(bool attached, double duration)
{
	static struct pair pair;
	struct rusage usage;
	double ns;

	take_one_cpu();
	sem_init(&pair.ping, false, 0);
	sem_init(&pair.pong, false, 0);
	pair.attached = attached;
	if (attached)
		attach();
	start_thread(answer, &pair);
	ns = time_steps(step, &pair, duration);

	if (getrusage(RUSAGE_THREAD, &usage) || usage.ru_nvcsw + usage.ru_nivcsw < pair.rounds)
		errx(EXIT_FAILURE, "the threads took turns without a switch");
	return ns / 2;
}

void switches_report(const struct options *options)
{
	double (*ns)[MAX_REPEATS] = alloc_shared_pages(2 * sizeof(*ns));

	for (unsigned int repeat = 0; repeat < options->repeats; repeat++) {
		show_repeat(options, "switches", repeat);
		for (unsigned int i = 0; i < 2; i++) {
			bool attached = (i + repeat) % 2;

			if (in_child("a trial of switches", trial_limit(options))) {
				ns[attached][repeat] = run_trial(attached, options->duration);
				_exit(EXIT_SUCCESS);
			}
		}
	}
	show_repeat(options, "switches", options->repeats);

	printf("\nA context switch through a futex, and its ratio to an unattached one\n");
	print_heading("ns");
	print_comparison("unattached", ns[false], ns[false], options->repeats);
	print_comparison("attached", ns[true], ns[false], options->repeats);
}
