// SPDX-License-Identifier: MIT
#include <errno.h>
#include <sched.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "member.h"
#include "raw.h"
#include "torture.h"

#define GIVE_UP		1
/* Three rounds of these, with two steps each and two for the child, fit a run. */
#define MAX_ACCESSES	3

static __thread struct torturer *self;

uint32_t torture_random(uint64_t *state, uint32_t limit)
{
	*state = *state * 6364136223846793005 + 1442695040888963407;
	return (*state >> 32) * limit >> 32;
}

static uint32_t below(uint32_t limit)
{
	return torture_random(&self->random, limit);
}

static void disturb(void)
{
	uint32_t dice = self->torture->noisy ? below(4096) : UINT32_MAX;
	int saved_errno = errno;

	if (dice < 1) {
		sleep_ns(TORTURE_NAP);
	} else if (dice < 8) {
		pin(below(nr_cpus()));
		unpin();
	} else if (dice < 96) {
		sched_yield();
	}
	errno = saved_errno;
}

/* Only the module can clean up after a thread that ends with no destructor. */
static void at_point(int point)
{
	if (PEEK(&self->doomed) && !on_backend("local") && !below(8))
		syscall(SYS_exit, 0);
	disturb();
}

static void between_accesses(void)
{
	if (PEEK(&self->doomed) && !below(8))
		pthread_exit(NULL);
	disturb();
}

/* The record is true after each store, as the worker may be killed at any. */
static void end_run(enum outcome outcome)
{
	if (!self->run)
		return;
	POKE(&self->run->outcome, outcome);
	POKE(&self->run->end, PEEK(&self->torture->nr_runs));
	self->run = NULL;
}

static void start_run(void)
{
	uint32_t index;

	end_run(RUN_ABORTED);
	index = __atomic_fetch_add(&self->torture->nr_runs, 1, __ATOMIC_SEQ_CST);
	CHECK(index < TORTURE_RUNS);
	self->run = &self->torture->runs[index];
	self->run->start = index;
}

static void record(enum step_kind kind, uint32_t cell, uint32_t value)
{
	struct run *run = self->run;

	CHECK(run->nr_steps < RUN_STEPS);
	run->steps[run->nr_steps] = (struct step){ kind, cell, value };
	POKE(&run->nr_steps, run->nr_steps + 1);
}

static int access_raw(unsigned long request, uint32_t *p, uint32_t *value, unsigned int flags)
{
	const struct tm_region *region = self->torture->region;

	return raw_access(self->fd, request, region ? tm_region_offset(region, p) : (uintptr_t)p,
			  value, sizeof(*value), flags);
}

/* These return 0, or what the module told a worker that does without libtm. */
static int load(uint32_t cell, bool for_store)
{
	const struct torture *torture = self->torture;
	uint32_t *p = &torture->cells[cell * TORTURE_STRIDE], value = 0;
	int err = 0;

	if (self->fd >= 0)
		err = access_raw(TM_IOC_LOAD, p, &value, for_store ? TM_ACCESS_FOR_STORE : 0);
	else if (for_store)
		value = torture->load_for_store ? torture->load_for_store(p) : tm_load_for_store(p);
	else
		value = torture->load ? torture->load(p) : tm_load(p);
	if (!err)
		record(STEP_LOAD, cell, value);
	return err;
}

static int store(uint32_t cell)
{
	uint32_t value = (self->run - self->torture->runs) * RUN_STEPS + self->run->nr_steps;
	uint32_t *p = &self->torture->cells[cell * TORTURE_STRIDE];

	record(STEP_STORE, cell, value);
	if (self->fd >= 0)
		return access_raw(TM_IOC_STORE, p, &value, 0);
	tm_store(p, value);
	return 0;
}

static int access_some(void)
{
	int err = 0;

	for (uint32_t n = 1 + below(MAX_ACCESSES); n && !err; n--) {
		uint32_t cell = below(self->torture->nr_cells);
		bool stores = !(self->flags & TM_SNAPSHOT) && !below(3);

		err = load(cell, stores && below(2));
		between_accesses();
		if (!err && stores)
			err = store(cell);
	}
	return err;
}

/* A child that restarts alone leaves an aborted run, and goes on in a copy of its parent. */
static int child(void *arg)
{
	const struct run *parent = self->run;

	if (self->child_at) {
		start_run();
		self->run->start = parent->start;
		memcpy(self->run->steps, parent->steps, self->child_at * sizeof(*parent->steps));
		POKE(&self->run->nr_steps, self->child_at);
	} else {
		record(STEP_NEST, 0, 0);
		self->child_at = parent->nr_steps;
	}
	access_some();
	return below(2) ? GIVE_UP : 0;
}

static int body(void *arg)
{
	bool may_abort = !(self->flags & TM_IRREVOCABLE);
	int err;

	start_run();
	self->child_at = 0;
	err = access_some();
	if (self->fd < 0 && may_abort && !below(4)) {
		err = tm_run(self->torture->region, 0, child, NULL);
		CHECK_TM(err >= 0);
		if (err)
			record(STEP_ABORT_CHILD, 0, 0);
		err = access_some();
	}
	if (err)
		return err;
	if (may_abort && !below(8))
		return GIVE_UP;
	POKE(&self->run->outcome, RUN_IN_DOUBT);
	return 0;
}

static int raw_body(int fd, void *arg)
{
	return body(arg);
}

static void transact(void)
{
	uint32_t dice = below(256);
	int err;

	self->flags = dice < 1 ? TM_IRREVOCABLE : dice < 64 ? TM_SNAPSHOT : 0;
	if (self->fd >= 0)
		err = raw_run(self->fd, raw_body, NULL);
	else
		err = tm_run(self->torture->region, self->flags, body, NULL);
	errno = -err;
	CHECK(!err || err == GIVE_UP);
	end_run(err ? RUN_ABORTED : RUN_COMMITTED);
}

static void add_counts(struct torture_counts *sum, const struct tm_stats *before)
{
	struct tm_stats now = my_stats();

	__sync_add_and_fetch(&sum->stalls, now.stalls - before->stalls);
	__sync_add_and_fetch(&sum->migrations, now.migrations - before->migrations);
	__sync_add_and_fetch(&sum->revoked, now.revoked - before->revoked);
	__sync_add_and_fetch(&sum->cycles, now.aborts_cycle - before->aborts_cycle);
	__sync_add_and_fetch(&sum->summary_hits, now.summary_hits - before->summary_hits);
}

void torture_work(struct torturer *worker)
{
	struct torture *torture = worker->torture;
	struct tm_stats before = my_stats();

	self = worker;
	self->run = NULL;
	if (torture->noisy) {
		tm_inject_hook = at_point;
		tm_inject_spins = below(2) * 200;
	}
	if (worker->fd >= 0)
		CHECK(raw_attach(worker->fd) > 0);
	while (!PEEK(&torture->over) && PEEK(&torture->nr_runs) < TORTURE_FULL)
		transact();
	while (!PEEK(&torture->over) && !PEEK(&worker->doomed))
		sleep_ns(MSEC);
	tm_inject_hook = NULL;
	add_counts(&torture->counts, &before);
}

static int load_all(void *arg)
{
	start_run();
	for (uint32_t cell = 0; cell < self->torture->nr_cells; cell++)
		load(cell, false);
	return 0;
}

void torture_audit(struct torture *torture)
{
	struct torturer auditor = { .torture = torture, .fd = -1 };

	self = &auditor;
	CHECK_TM(!tm_run(torture->region, 0, load_all, NULL));
	end_run(RUN_COMMITTED);
	self = NULL;
}
