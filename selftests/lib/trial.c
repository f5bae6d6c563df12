// SPDX-License-Identifier: MIT
/* One transaction, held open in a child process. */

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <sys/wait.h>
#include <unistd.h>

#include "trial.h"

#define PAGE		4096UL
#define HALF		2048
#define BUSY_STORES	100000
#define GAVE_UP		1
#define CGROUP_ROOT	"/sys/fs/cgroup"
#define CGROUP		CGROUP_ROOT "/tm-selftest"

/* The child's data: one mapping, so that no two of its blocks share a slot. */
static struct {
	long words[2 * HALF];
	long spare[TRIAL_SPARE_PAGES * PAGE / sizeof(long)];
	struct cell increment;
} *data;

static enum tm_decision give_up(const struct tm_conflict *conflict __attribute__((unused)))
{
	return TM_ABORT;
}

static int try_load(void *word)
{
	(void)tm_load((long *)word);
	return GAVE_UP;
}

static int try_store(void *word)
{
	tm_store((long *)word, -1);
	return GAVE_UP;
}

static int contend(void *arg)
{
	struct trial *trial = arg;

	trial->seen = tm_load(&data->words[0]);
	CHECK(tm_load(&data->words[HALF - 1]) == HALF - 1 + trial->seen);
	tm_store(&data->increment.value, tm_load(&data->increment.value) + 1);
	return 0;
}

static void *observer(void *arg)
{
	struct trial *trial = arg;
	unsigned int round = 0;
	int64_t start;

	POKE(&trial->observer, gettid());
	flag_wait(&trial->entered, 1);
	tm_set_contention_handler(give_up);
	while (!flag_get(&trial->contend)) {
		long *word = &data->words[round++ * 37 % HALF];
		bool kept_out = tm_run(NULL, 0, try_load, word) == -EBUSY &&
				tm_run(NULL, 0, try_store, word) == -EBUSY &&
				tm_run(NULL, 0, try_store, &data->increment) == -EBUSY;

		if (PEEK(&trial->closing))
			return NULL;
		CHECK(kept_out);
		flag_raise(&trial->refusals);
		sleep_ns(500 * USEC);
	}

	tm_set_contention_handler(NULL);
	start = now_ns();
	flag_raise(&trial->contend);
	CHECK(!tm_run(NULL, 0, contend, trial));
	trial->waited = now_ns() - start;
	flag_raise(&trial->contend);
	return NULL;
}

static void add_to_half(long *words, long increment)
{
	for (int i = 0; i < HALF; i++)
		tm_store(&words[i], tm_load(&words[i]) + increment);
}

static void transact(struct trial *trial, void (*wait)(struct trial *))
{
	int err = tm_begin();

	if (err) {
		CHECK(err == GAVE_UP);
		return;
	}
	trial->runs++;
	trial->increment = tm_load(&data->increment.value);
	add_to_half(data->words, trial->increment);

	if (trial->runs == 1) {
		CHECK(!getrusage(RUSAGE_THREAD, &trial->entry));
		flag_raise(&trial->entered);
		wait(trial);
		CHECK(!getrusage(RUSAGE_THREAD, &trial->exit));
		flag_wait(&trial->released, 1);
	}
	if (trial->abort) {
		POKE(&trial->closing, true);
		tm_abort(GAVE_UP);
	}

	for (int i = 0; i < HALF; i++)
		CHECK(tm_load(&data->words[i]) == i + trial->increment);
	add_to_half(data->words + HALF, trial->increment);
	POKE(&trial->closing, true);
	tm_commit();
}

static void subject(struct trial *trial, void (*wait)(struct trial *))
{
	pthread_t thread;

	CHECK(!prctl(PR_SET_PDEATHSIG, SIGKILL));
	data = map_private(sizeof(*data));
	for (int i = 0; i < 2 * HALF; i++)
		data->words[i] = i;
	data->increment.value = TRIAL_INCREMENT;
	trial->spare = data->spare;

	thread = spawn(observer, trial);
	transact(trial, wait);
	trial->stats = my_stats();
	join(thread);

	for (int i = 0; i < 2 * HALF; i++)
		CHECK(data->words[i] == i + (trial->abort ? 0 : trial->increment));
	CHECK(data->increment.value == TRIAL_INCREMENT + !!flag_get(&trial->contend));
}

void trial_busy(struct trial *trial)
{
	for (long lap = 0; !flag_get(&trial->released); lap++) {
		long i = lap % HALF, value = tm_load(&data->words[i]);

		CHECK(value == i + trial->increment);
		if (lap < BUSY_STORES)
			tm_store(&data->words[i], value);
		POKE(&trial->cpu, sched_getcpu());
		POKE(&trial->laps, lap + 1);
	}
}

void trial_asleep(struct trial *trial)
{
	flag_wait(&trial->released, 1);
}

bool have_swap(void)
{
	struct sysinfo info;

	return !sysinfo(&info) && info.freeswap;
}

/* Returns whether the page at @page has left memory. */
static bool evict(char *page)
{
	unsigned char resident;

	/* The advice reaches only what is mapped. */
	(void)PEEK(page);
	CHECK(!madvise(page, PAGE, MADV_PAGEOUT));
	CHECK(!mincore(page, PAGE, &resident));
	return !(resident & 1);
}

static void page_out(void *start, size_t size)
{
	char *end = (char *)start + size;

	for (char *page = (char *)start - (uintptr_t)start % PAGE; page < end; page += PAGE)
		WAIT_UNTIL(evict(page));
}

void trial_page_out(struct trial *trial __attribute__((unused)))
{
	struct tm_log *log = tm_fast.guard.log;

	CHECK(log->top.nr_undo >= HALF);
	page_out(data->words, sizeof(data->words));
	page_out(log->undo, log->top.nr_undo * sizeof(log->undo[0]));
	page_out(log->writes, log->top.nr_writes * sizeof(log->writes[0]));
}

struct trial *trial_start(void (*wait)(struct trial *))
{
	struct trial *trial = map_shared(sizeof(*trial));
	pid_t pid = fork();

	CHECK(pid >= 0);
	if (!pid) {
		trial->subject = getpid();
		subject(trial, wait);
		_exit(0);
	}
	flag_wait(&trial->refusals, 1);
	return trial;
}

void trial_observe(struct trial *trial)
{
	flag_wait(&trial->refusals, flag_get(&trial->refusals) + 2);
}

bool trial_finish(struct trial *trial)
{
	int status;

	flag_raise(&trial->released);
	CHECK(waitpid(trial->subject, &status, 0) == trial->subject);
	return !status;
}

void trial_start_contending(struct trial *trial)
{
	flag_raise(&trial->contend);
	flag_wait(&trial->contend, 2);
}

void trial_contend(struct trial *trial)
{
	trial_start_contending(trial);
	flag_wait(&trial->contend, 3);
}

bool trial_stalled(const struct trial *trial)
{
	char path[64], text[32];

	snprintf(path, sizeof(path), "/proc/%d/syscall", trial->observer);
	return flag_get(&trial->contend) == 2 && read_file(path, text, sizeof(text)) &&
	       strtol(text, NULL, 10) == SYS_ioctl && thread_state(trial->observer) == 'S';
}

static void wait_for_trap(pid_t tid)
{
	int status;

	CHECK(waitpid(tid, &status, __WALL) == tid && WIFSTOPPED(status));
}

/* SIGSTOP stops the whole process, but a tracer can let one thread run on. */
bool trial_stop(struct trial *trial)
{
	if (ptrace(PTRACE_SEIZE, trial->observer, NULL, NULL))
		return false;
	CHECK(!tgkill(trial->subject, trial->subject, SIGSTOP));
	wait_for_trap(trial->observer);
	WAIT_UNTIL(thread_state(trial->subject) == 'T');
	CHECK(!ptrace(PTRACE_CONT, trial->observer, NULL, NULL));
	return true;
}

void trial_continue(struct trial *trial)
{
	int status;

	CHECK(!tgkill(trial->subject, trial->subject, SIGCONT));
	/* SIGCONT traps the observer, unless it has contended and is gone. */
	CHECK(waitpid(trial->observer, &status, __WALL) == trial->observer);
	if (WIFSTOPPED(status))
		CHECK(!ptrace(PTRACE_DETACH, trial->observer, NULL, NULL));
}

bool trial_trace(struct trial *trial)
{
	if (ptrace(PTRACE_SEIZE, trial->subject, NULL, NULL))
		return false;
	CHECK(!ptrace(PTRACE_INTERRUPT, trial->subject, NULL, NULL));
	wait_for_trap(trial->subject);
	return true;
}

void trial_step(struct trial *trial)
{
	CHECK(!ptrace(PTRACE_SINGLESTEP, trial->subject, NULL, NULL));
	wait_for_trap(trial->subject);
}

void trial_untrace(struct trial *trial)
{
	CHECK(!ptrace(PTRACE_DETACH, trial->subject, NULL, NULL));
}

static bool is_frozen(void)
{
	char text[64];

	CHECK(read_file(CGROUP "/cgroup.events", text, sizeof(text)));
	return strstr(text, "populated 1") && strstr(text, "frozen 1");
}

/* A threaded cgroup takes single threads from the processes of its parent. */
bool trial_freeze(struct trial *trial)
{
	char id[16];

	CHECK(may_change_machine());
	snprintf(id, sizeof(id), "%d", trial->subject);
	if (access(CGROUP_ROOT "/cgroup.threads", W_OK) ||
	    (mkdir(CGROUP, 0755) && errno != EEXIST) ||
	    write_file(CGROUP "/cgroup.type", "threaded") ||
	    write_file(CGROUP_ROOT "/cgroup.procs", id))
		return false;
	CHECK(!write_file(CGROUP "/cgroup.threads", id));
	CHECK(!write_file(CGROUP "/cgroup.freeze", "1"));
	WAIT_UNTIL(is_frozen());
	return true;
}

void trial_thaw(struct trial *trial __attribute__((unused)))
{
	CHECK(!write_file(CGROUP "/cgroup.freeze", "0"));
}

/* The child of a test that failed may still be dying in it. */
void trial_remove_cgroup(void)
{
	if (may_change_machine())
		WAIT_UNTIL(!rmdir(CGROUP) || errno != EBUSY);
}
