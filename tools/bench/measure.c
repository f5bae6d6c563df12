// SPDX-License-Identifier: MIT
/* The child's side of a job: build the structure, run the threads, check the result. */
#include <err.h>
#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "arch.h"
#include "job.h"
#include "system.h"

enum phase { PHASE_WARM_UP, PHASE_MEASURE, PHASE_STOP };

struct run {
	unsigned int phase;	/* enum phase, written by the main thread */
	struct job *job;
	const struct instance *instance;
	cpu_set_t cpus;
	pthread_barrier_t start;
	struct thread *threads;
} __line_aligned;

struct thread {
	struct worker worker;
	uint64_t commits;	/* read by the main thread while this one runs */
	uint64_t aborts;
	struct hits hits;
	int error;
	struct run *run;
	pthread_t id;
	struct histogram latency;
} __line_aligned;

struct reading {
	double seconds;
	uint64_t ticks;
	uint64_t commits;
};

static void commit_until_stopped(struct thread *t, struct tx *tx)
{
	const struct run *run = t->run;
	struct worker *w = &t->worker;
	void (*step)(struct tx *tx, struct worker *w);
	uint64_t period = run->job->sample ?: UINT64_MAX, until_sample = period;

	step = run->instance->step[w->workload->structure->id];
	while (load_relaxed(&run->phase) != PHASE_STOP) {
		if (likely(--until_sample)) {
			step(tx, w);
		} else {
			uint64_t start = read_ticks();
			int64_t ticks;

			step(tx, w);
			ticks = read_ticks() - start;
			if (ticks >= 0 && load_relaxed(&run->phase) != PHASE_WARM_UP)
				histogram_add(&t->latency, ticks);
			until_sample = period;
		}
		store_relaxed(&t->commits, t->commits + 1);
	}
}

static void *thread_main(void *arg)
{
	struct thread *t = arg;
	struct run *run = t->run;
	struct tx *tx = alloc_pages(run->instance->tx_size);

	move_to_first_cpu(&run->cpus, t - run->threads);
	t->error = run->instance->thread_init(tx);
	if (!t->error && t == run->threads)
		snprintf(run->job->message, sizeof(run->job->message), "%s",
			 run->instance->describe());
	pthread_barrier_wait(&run->start);
	sched_setaffinity(0, sizeof(run->cpus), &run->cpus);
	if (t->error)
		return NULL;

	commit_until_stopped(t, tx);
	t->aborts = run->instance->aborts(tx);
	t->hits = run->instance->hits(tx);
	run->instance->thread_exit(tx);
	return NULL;
}

static void start_threads(struct run *run, const struct worker *builder)
{
	if (sched_getaffinity(0, sizeof(run->cpus), &run->cpus))
		err(EXIT_FAILURE, "sched_getaffinity");
	run->threads = alloc_pages(run->job->threads * sizeof(*run->threads));
	pthread_barrier_init(&run->start, NULL, run->job->threads + 1);

	for (unsigned int i = 0; i < run->job->threads; i++) {
		struct thread *t = &run->threads[i];

		t->run = run;
		t->worker.workload = builder->workload;
		t->worker.data = builder->data;
		t->worker.fixed_mask = builder->fixed_mask;
		t->worker.random = builder->random + (i + 1) * 0x9e3779b97f4a7c15ULL;
		errno = pthread_create(&t->id, NULL, thread_main, t);
		if (errno)
			err(EXIT_FAILURE, "cannot start thread %u", i + 1);
	}
	pthread_barrier_wait(&run->start);
}

static struct reading read_after(const struct run *run, double seconds)
{
	struct timespec time = { seconds, fmod(seconds, 1) * 1e9 };
	struct reading reading = {};

	while (nanosleep(&time, &time) && errno == EINTR)
		;
	clock_gettime(CLOCK_MONOTONIC, &time);
	reading.ticks = read_ticks();
	reading.seconds = time.tv_sec + time.tv_nsec / 1e9;
	for (unsigned int i = 0; i < run->job->threads; i++)
		reading.commits += load_relaxed(&run->threads[i].commits);
	return reading;
}

/* The rate comes from two readings taken in flight, so start and stop are no part of it. */
static void time_threads(struct run *run)
{
	struct job *job = run->job;
	struct reading first, last;

	first = read_after(run, job->duration * WARM_UP);
	store_relaxed(&run->phase, PHASE_MEASURE);
	last = read_after(run, job->duration);
	store_relaxed(&run->phase, PHASE_STOP);

	job->rate = (last.commits - first.commits) / (last.seconds - first.seconds);
	job->ns_per_tick = (last.seconds - first.seconds) * 1e9 / (last.ticks - first.ticks);
}

/* Returns 0, or the negative errno of a thread that could not start. */
static int join_threads(struct run *run, struct tally *sum)
{
	int error = 0;

	for (unsigned int i = 0; i < run->job->threads; i++) {
		struct thread *t = &run->threads[i];

		pthread_join(t->id, NULL);
		error = error ?: t->error;
		run->job->commits += t->commits;
		run->job->aborts += t->aborts;
		hits_add(&run->job->hits, t->hits);
		histogram_merge(&run->job->latency, &t->latency);
		sum->count += t->worker.tally.count;
		sum->checksum += t->worker.tally.checksum;
		sum->bad_reads += t->worker.tally.bad_reads;
	}
	return error;
}

static void measure(struct job *job)
{
	struct worker builder = { .workload = &workloads[job->workload], .random = job->seed };
	struct run run = {
		.phase = job->duration ? PHASE_WARM_UP : PHASE_STOP,
		.job = job,
		.instance = systems[job->system].instance,
	};
	const char *problem;
	int error;

	builder.workload->structure->create(&builder);
	run.instance->init();
	start_threads(&run, &builder);
	if (job->duration)
		time_threads(&run);
	error = join_threads(&run, &builder.tally);

	problem = error ? strerror(-error) :
			  workload_check(builder.workload, builder.data, &builder.tally);
	if (problem) {
		job->outcome = error ? OUTCOME_ERROR : OUTCOME_WRONG;
		snprintf(job->message, sizeof(job->message), "%s", problem);
	}
	job->finished = true;
}

int job_main(void)
{
	static struct job job;

	if (pread(STDIN_FILENO, &job, sizeof(job), 0) != sizeof(job) ||
	    job.system >= MAX_SYSTEMS || !systems[job.system].instance ||
	    job.workload >= nr_workloads)
		errx(EXIT_FAILURE, JOB_ARGUMENT " is for internal use");
	measure(&job);
	if (pwrite(STDIN_FILENO, &job, sizeof(job), 0) != sizeof(job))
		err(EXIT_FAILURE, "cannot write the result");
	return EXIT_SUCCESS;
}
