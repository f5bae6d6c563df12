// SPDX-License-Identifier: MIT
/*
 * A transaction that meets no conflict commits on its first run, whatever the
 * system does to its thread, and stays isolated all the while.
 *
 * Each test holds a trial (lib/trial.h) open, causes one event, proves that it
 * happened, and has the observer try for the data in the midst of it.
 */

#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <sched.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#include <kselftest_harness.h>

#include "lib/trial.h"

#define PAGE		4096UL
#define PAGE_WORDS	(PAGE / sizeof(long))
#define TIMES		10
/* Many grace periods: only a requester that waits may set one running. */
#define A_WHILE		(30 * MSEC)

FIXTURE(survive) {};
BACKEND_VARIANT(survive);
ON_EVERY_BACKEND(survive);

FIXTURE_SETUP(survive)
{
	REQUIRE_BACKEND(variant->backend);
}

FIXTURE_TEARDOWN_PARENT(survive)
{
	restore_settings();
	trial_remove_cgroup();
}

/* Only the module counts switches and migrations. */
static void expect_commit(struct __test_metadata *_metadata, struct trial *trial,
			  uint64_t switches, uint64_t migrations)
{
	ASSERT_TRUE(trial_finish(trial));
	EXPECT_EQ(1, trial->runs);
	EXPECT_EQ(TRIAL_INCREMENT, trial->increment);
	EXPECT_EQ(1, trial->stats.commits);
	EXPECT_EQ(0, trial->stats.aborts);
	EXPECT_EQ(0, trial->stats.revoked);
	if (on_backend("local")) {
		EXPECT_EQ(0, trial->stats.switches + trial->stats.migrations);
	} else {
		EXPECT_LE(switches, trial->stats.switches);
		EXPECT_LE(migrations, trial->stats.migrations);
	}
}

static void wait_for_progress(struct trial *trial)
{
	long laps = PEEK(&trial->laps);

	WAIT_UNTIL(PEEK(&trial->laps) > laps);
}

static void move_subject(struct trial *trial, int cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	CHECK(!sched_setaffinity(trial->subject, sizeof(set), &set));
	wait_for_progress(trial);
	WAIT_UNTIL(PEEK(&trial->cpu) == cpu);
}

/* On one CPU, the observer runs only by preempting the subject. */
TEST_F(survive, preemption)
{
	struct trial *trial;

	pin(0);
	trial = trial_start(trial_busy);
	for (int i = 0; i < TIMES; i++) {
		wait_for_progress(trial);
		trial_observe(trial);
	}
	expect_commit(_metadata, trial, TIMES, 0);
	EXPECT_LE(TIMES, trial->exit.ru_nivcsw - trial->entry.ru_nivcsw);
}

TEST_F(survive, migration)
{
	struct trial *trial;

	REQUIRE(nr_cpus() > 1, "needs two CPUs");
	trial = trial_start(trial_busy);
	for (int i = 0; i <= TIMES; i++) {
		move_subject(trial, nth_cpu(i));
		trial_observe(trial);
	}
	expect_commit(_metadata, trial, TIMES, TIMES);
}

TEST_F(survive, sleep)
{
	struct trial *trial = trial_start(trial_asleep);

	WAIT_UNTIL(thread_state(trial->subject) == 'S');
	sleep_ns(A_WHILE);
	trial_observe(trial);
	expect_commit(_metadata, trial, 1, 0);
	EXPECT_LT(trial->entry.ru_nvcsw, trial->exit.ru_nvcsw);
}

/* Fault by a load and by a store in turn. */
static void touch_spare_pages(struct trial *trial)
{
	for (long i = 0; i < TRIAL_SPARE_PAGES; i++) {
		long *word = &trial->spare[i * PAGE_WORDS];

		if (i % 2)
			CHECK(!tm_load(word));
		tm_store(word, i + 1);
	}
	for (long i = 0; i < TRIAL_SPARE_PAGES; i++)
		CHECK(tm_load(&trial->spare[i * PAGE_WORDS]) == i + 1);
}

TEST_F(survive, page_fault)
{
	struct trial *trial = trial_start(touch_spare_pages);

	trial_observe(trial);
	expect_commit(_metadata, trial, 0, 0);
	EXPECT_LE(TRIAL_SPARE_PAGES, trial->exit.ru_minflt - trial->entry.ru_minflt);
}

static int fault_fd;

static int open_userfaultfd(void)
{
	struct uffdio_api api = { .api = UFFD_API };
	int fd = syscall(SYS_userfaultfd, O_CLOEXEC);

	CHECK(fd < 0 || !ioctl(fd, UFFDIO_API, &api));
	return fd;
}

static void *serve_faults(void *trial)
{
	for (int i = 0; i < TRIAL_SPARE_PAGES; i++) {
		struct uffdio_zeropage zero = { .range.len = PAGE };
		struct uffd_msg msg;

		CHECK(read(fault_fd, &msg, sizeof(msg)) == sizeof(msg));
		CHECK(msg.event == UFFD_EVENT_PAGEFAULT);
		trial_observe(trial);
		zero.range.start = msg.arg.pagefault.address & -PAGE;
		CHECK(!ioctl(fault_fd, UFFDIO_ZEROPAGE, &zero));
	}
	return NULL;
}

static void touch_slow_pages(struct trial *trial)
{
	struct uffdio_register pages = {
		.range = { (uintptr_t)trial->spare, TRIAL_SPARE_PAGES * PAGE },
		.mode = UFFDIO_REGISTER_MODE_MISSING,
	};
	pthread_t server;

	fault_fd = open_userfaultfd();
	CHECK(!ioctl(fault_fd, UFFDIO_REGISTER, &pages));
	server = spawn(serve_faults, trial);
	touch_spare_pages(trial);
	join(server);
}

/* The subject sleeps in each fault, in the middle of a barrier. */
TEST_F(survive, slow_page_fault)
{
	REQUIRE(open_userfaultfd() >= 0, "needs userfaultfd");
	expect_commit(_metadata, trial_start(touch_slow_pages), TRIAL_SPARE_PAGES, 0);
}

static void page_out_and_observe(struct trial *trial)
{
	trial_page_out(trial);
	trial_observe(trial);
}

TEST_F(survive, page_out)
{
	REQUIRE(have_swap(), "needs swap");
	expect_commit(_metadata, trial_start(page_out_and_observe), 0, 0);
}

/* A commit reads no undo record; an abort shows that they came back whole. */
TEST_F(survive, page_out_then_abort)
{
	struct trial *trial;

	REQUIRE(have_swap(), "needs swap");
	trial = trial_start(page_out_and_observe);
	trial->abort = true;
	ASSERT_TRUE(trial_finish(trial));
	EXPECT_EQ(1, trial->runs);
	EXPECT_EQ(1, trial->stats.aborts);
	EXPECT_EQ(1, trial->stats.aborts_explicit);
}

static struct {
	struct flag entered, may_return;
} *handler;

static void handle_signal(int signal __attribute__((unused)))
{
	int saved = errno;

	flag_wait(&handler->may_return, flag_raise(&handler->entered));
	errno = saved;
}

/* Most signals then land inside a restartable sequence. */
static void busy_in_wide_windows(struct trial *trial)
{
	tm_inject_spins = 10000;
	trial_busy(trial);
	tm_inject_spins = 0;
}

TEST_F(survive, signal_handler)
{
	struct sigaction action = { .sa_handler = handle_signal };
	struct trial *trial;

	handler = map_shared(sizeof(*handler));
	ASSERT_EQ(0, sigaction(SIGUSR1, &action, NULL));
	trial = trial_start(busy_in_wide_windows);
	for (int i = 1; i <= TIMES; i++) {
		wait_for_progress(trial);
		ASSERT_EQ(0, tgkill(trial->subject, trial->subject, SIGUSR1));
		flag_wait(&handler->entered, i);
		trial_observe(trial);
		flag_raise(&handler->may_return);
	}
	expect_commit(_metadata, trial, 1, 0);
}

TEST_F(survive, stop_and_continue)
{
	struct trial *trial = trial_start(trial_busy);
	int status;

	wait_for_progress(trial);
	ASSERT_EQ(0, kill(trial->subject, SIGSTOP));
	ASSERT_EQ(trial->subject, waitpid(trial->subject, &status, WUNTRACED));
	ASSERT_TRUE(WIFSTOPPED(status));
	sleep_ns(A_WHILE);
	ASSERT_EQ(0, kill(trial->subject, SIGCONT));
	trial_observe(trial);
	wait_for_progress(trial);
	expect_commit(_metadata, trial, 1, 0);
}

TEST_F(survive, stop_while_observed)
{
	struct trial *trial = trial_start(trial_busy);

	wait_for_progress(trial);
	REQUIRE(trial_stop(trial), "needs ptrace");
	trial_observe(trial);
	EXPECT_EQ('T', thread_state(trial->subject));
	trial_continue(trial);
	wait_for_progress(trial);
	expect_commit(_metadata, trial, 1, 0);
}

TEST_F(survive, ptrace_stop)
{
	struct trial *trial = trial_start(trial_busy);

	wait_for_progress(trial);
	REQUIRE(trial_trace(trial), "needs ptrace");
	sleep_ns(A_WHILE);
	trial_observe(trial);
	EXPECT_EQ('t', thread_state(trial->subject));
	trial_untrace(trial);
	wait_for_progress(trial);
	expect_commit(_metadata, trial, 1, 0);
}

static struct flag *stepping;

static void busy_once_traced(struct trial *trial)
{
	while (!flag_get(stepping))
		POKE(&trial->cpu, -1);
	trial_busy(trial);
}

/* Every step interrupts a restartable sequence; loads and stores still end. */
TEST_F(survive, single_step)
{
	struct trial *trial;
	int steps;

	stepping = map_shared(sizeof(*stepping));
	trial = trial_start(busy_once_traced);
	WAIT_UNTIL(PEEK(&trial->cpu) == -1);
	REQUIRE(trial_trace(trial), "needs ptrace");
	flag_raise(stepping);
	for (steps = 0; !PEEK(&trial->laps); steps++) {
		ASSERT_GT(20000, steps);
		trial_step(trial);
	}
	trial_observe(trial);
	trial_untrace(trial);
	expect_commit(_metadata, trial, steps, 0);
}

TEST_F(survive, cgroup_freezer)
{
	struct trial *trial;
	long laps;

	REQUIRE_MACHINE();
	trial = trial_start(trial_busy);
	wait_for_progress(trial);
	REQUIRE(trial_freeze(trial), "needs cgroup2");
	laps = PEEK(&trial->laps);
	sleep_ns(A_WHILE);
	trial_observe(trial);
	EXPECT_EQ(laps, PEEK(&trial->laps));
	trial_thaw(trial);
	wait_for_progress(trial);
	expect_commit(_metadata, trial, 1, 0);
}

TEST_F(survive, cpu_offline)
{
	int cpu = nth_cpu(nr_cpus() - 1);
	struct trial *trial;
	char path[64];

	REQUIRE_MACHINE();
	snprintf(path, sizeof(path), "/sys/devices/system/cpu/cpu%d/online", cpu);
	REQUIRE(nr_cpus() > 1 && !access(path, W_OK), "needs a CPU that can go offline");
	trial = trial_start(trial_busy);
	move_subject(trial, cpu);
	ASSERT_EQ(0, change_setting(path, "0"));
	WAIT_UNTIL(PEEK(&trial->cpu) != cpu);
	trial_observe(trial);
	restore_settings();
	move_subject(trial, cpu);
	expect_commit(_metadata, trial, 2, 2);
}

TEST_HARNESS_MAIN
