// SPDX-License-Identifier: MIT
/* Cells in private memory or in a region, and rivals for them. */

#include <errno.h>
#include <linux/tm_protocol.h>
#include <unistd.h>

#include "stage.h"

#define REGION_SIZE	(1 << 20)
#define SHORT_GRACE_US	1000

struct job {
	int (*body)(void *arg);
	void *arg;
	int result;
};

struct cycle {
	long *held, *wanted;
	__u32 id;
	pid_t tid;
	struct flag holding;
};

struct stage stage;

void stage_set_up(bool in_region)
{
	size_t size = (STAGE_CELLS + 1) * sizeof(struct cell);
	char *memory;

	if (!on_backend("local"))
		set_param("grace_us", GRACE_FOREVER_US);
	if (in_region) {
		stage.region = tm_region_from_fd(empty_memfd(), REGION_SIZE);
		CHECK_TM(stage.region);
	}
	memory = in_region ? tm_region_root(stage.region, size) : map_private(size);
	CHECK_TM(memory);
	stage.cells = (struct cell *)(memory + -(uintptr_t)memory % sizeof(struct cell));
	stage.x = &stage.cells[0].value;
	stage.y = &stage.cells[1].value;
	stage.z = &stage.cells[2].value;
}

int stage_run(unsigned int flags, int (*body)(void *), void *arg)
{
	return tm_run(stage.region, flags, body, arg);
}

int stage_increment(void *word)
{
	tm_store((long *)word, tm_load_for_store((long *)word) + 1);
	return 0;
}

static void *do_job(void *arg)
{
	struct job *job = arg;

	job->result = stage_run(0, job->body, job->arg);
	return NULL;
}

static int run_in_thread(int (*body)(void *), void *arg)
{
	struct job job = { .body = body, .arg = arg };

	join(spawn(do_job, &job));
	return job.result;
}

static enum tm_decision give_up(const struct tm_conflict *conflict)
{
	return TM_ABORT;
}

static bool meets_no_conflict(int (*body)(void *), long *word)
{
	tm_contention_handler *old = tm_set_contention_handler(give_up);
	int err = run_in_thread(body, word);

	tm_set_contention_handler(old);
	CHECK(!err || err == -EBUSY);
	return !err;
}

/* tm_read() is never predicted to be a store. */
static int read_word(void *word)
{
	long value;

	tm_read(&value, word, sizeof(value));
	return 0;
}

static int take_word(void *word)
{
	tm_load_for_store((long *)word);
	return 0;
}

bool stage_readable(long *word)
{
	return meets_no_conflict(read_word, word);
}

bool stage_writable(long *word)
{
	return meets_no_conflict(take_word, word);
}

void stage_elsewhere(int (*body)(void *), void *arg)
{
	CHECK(!run_in_thread(body, arg));
}

void stage_be_revoked(long *word)
{
	set_param("grace_us", SHORT_GRACE_US);
	stage_elsewhere(stage_increment, word);
	set_param("grace_us", GRACE_FOREVER_US);
}

static int hold_and_want(void *arg)
{
	struct cycle *cycle = arg;

	stage_increment(cycle->held);
	cycle->id = tm_fast.id;
	cycle->tid = gettid();
	flag_raise(&cycle->holding);
	return stage_increment(cycle->wanted);
}

static void *enter_cycle(void *cycle)
{
	CHECK(!stage_run(0, hold_and_want, cycle));
	return NULL;
}

pthread_t stage_start_cycle(long *held, long *wanted)
{
	struct cycle *cycle = map_private(sizeof(*cycle));
	pthread_t thread;

	cycle->held = held;
	cycle->wanted = wanted;
	thread = spawn(enter_cycle, cycle);
	flag_wait(&cycle->holding, 1);
	WAIT_UNTIL(tm_waits_for(&tm_fast.view, cycle->id) == tm_fast.id &&
		   thread_state(cycle->tid) == 'S');
	return thread;
}
