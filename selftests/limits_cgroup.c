// SPDX-License-Identifier: MIT
/*
 * The module's memory is charged to the caller's cgroup.  A member of a region
 * that runs into its cgroup's cap, inside a transaction, fails or is killed; the
 * other members find the data whole and go on.
 */

#include <sys/stat.h>

#include <kselftest_harness.h>

#include "lib/raw.h"
#include "lib/stage.h"

#define CGROUP_ROOT	"/sys/fs/cgroup"
#define CGROUP		CGROUP_ROOT "/tm-limits"
#define CAP		"4M"
#define KB		1024L
#define MB		(1024 * KB)
#define CONTEXTS	32
#define ARRAY_BYTES	(STAGE_CELLS * sizeof(struct cell))

FIXTURE(cgroup) {};
BACKEND_VARIANT(cgroup);
ON_BACKEND(cgroup, kernel);

static bool remove_cgroup(void)
{
	return !rmdir(CGROUP) || errno != EBUSY;
}

FIXTURE_SETUP(cgroup)
{
	REQUIRE_BACKEND(variant->backend);
	REQUIRE_MACHINE();
	REQUIRE(!write_file(CGROUP_ROOT "/cgroup.subtree_control", "+memory"),
		"needs the memory controller");
	ASSERT_TRUE(!mkdir(CGROUP, 0755) || errno == EEXIST);
	/* An OOM report has a call trace, which reads as a fault.  Errors still show. */
	ASSERT_EQ(0, change_setting("/proc/sys/kernel/printk", "4"));
	stage_set_up(true);
}

FIXTURE_TEARDOWN_PARENT(cgroup)
{
	if (may_change_machine())
		WAIT_UNTIL(remove_cgroup());
	restore_settings();
}

static void enter_cgroup(void)
{
	CHECK(!write_file(CGROUP "/cgroup.procs", "0"));
}

static void cap_memory(const char *swap)
{
	CHECK(!write_file(CGROUP "/memory.max", CAP));
	CHECK(!write_file(CGROUP "/memory.swap.max", swap));
}

/* The number after @key in one of the cgroup's files. */
static long charged(void)
{
	return number_in_file(CGROUP "/memory.current", "");
}

/* Log twice @bytes, without touching a new page of data. */
static void overwrite(long bytes)
{
	static char ones[ARRAY_BYTES];

	memset(ones, 1, sizeof(ones));
	for (; bytes > 0; bytes -= sizeof(ones))
		tm_write(stage.cells, ones, sizeof(ones));
}

static int check_whole(void *unused)
{
	for (int i = 0; i < STAGE_CELLS; i++)
		CHECK(!tm_load(&stage.cells[i].value));
	return stage_increment(stage.x);
}

static void expect_unharmed(void)
{
	CHECK(!stage_run(0, check_whole, NULL) && *stage.x == 1);
	usage_of(stage.region);
}

/* The kernel charges each CPU a batch in advance. */
static void use_and_count(void *unused)
{
	const long slack = 256 * KB;
	long start;
	int fd;

	pin(0);
	enter_cgroup();
	start = charged();
	fd = raw_open_domain(NULL);
	CHECK(charged() - start >= (long)sizeof(struct tm_shared) - slack);

	start = charged();
	for (int i = 0; i < CONTEXTS; i++)
		CHECK(raw_attach(raw_open_domain(NULL)) > 0);
	CHECK(charged() - start >= CONTEXTS * (long)sizeof(struct tm_member) - slack);

	start = charged();
	CHECK(raw_attach(fd) > 0 && !raw_begin(fd));
	for (long bytes = 0; bytes < MB / 2; bytes += TM_ACCESS_MAX) {
		static char page[TM_ACCESS_MAX];

		CHECK(!raw_store(fd, page, page, sizeof(page)));
	}
	CHECK(charged() - start >= MB - slack);
}

TEST_F(cgroup, pays_for_domain_contexts_and_log)
{
	ASSERT_EQ(0, run_child(use_and_count, NULL));
	WAIT_UNTIL(charged() < MB);
}

static void *attach_and_stay(void *unused)
{
	for (int fd; (fd = raw_open_domain(NULL)) >= 0 && raw_attach(fd) > 0;)
		;
	sleep_ns(TEST_PATIENCE);
	return NULL;
}

static void grow_log(void)
{
	overwrite(64 * MB);
}

static void grow_contexts(void)
{
	for (int i = 0; i < 16; i++)
		pthread_detach(spawn(attach_and_stay, NULL));
	sleep_ns(TEST_PATIENCE);
}

static void grow_domains(void)
{
	for (int i = 0; i < 32; i++)
		if (!tm_region_from_fd(empty_memfd(), 64 * KB) && errno == ENOMEM)
			tm_abort(ENOMEM);
}

static void grow_depth(void)
{
	int err;

	while (!(err = tm_begin()))
		stage_increment(stage.x);
	tm_abort_to(1, -err);
}

static int write_and_grow(void *grow)
{
	overwrite(ARRAY_BYTES);
	(*(void (**)(void))grow)();
	return 0;
}

static void run_capped(void *grow)
{
	enter_cgroup();
	_exit(abs(stage_run(0, write_and_grow, grow)));
}

static void expect_only_self_harm(void (*grow)(void))
{
	int status;

	cap_memory("0");
	status = run_child(run_capped, &grow);
	CHECK(status == -SIGKILL || status == ENOMEM);
	CHECK(number_in_file(CGROUP "/memory.events", "\nmax ") > 0);
	expect_unharmed();
	WAIT_UNTIL(charged() < MB);
}

TEST_F(cgroup, caps_the_log)
{
	expect_only_self_harm(grow_log);
}

TEST_F(cgroup, caps_contexts)
{
	expect_only_self_harm(grow_contexts);
}

TEST_F(cgroup, caps_domains)
{
	expect_only_self_harm(grow_domains);
}

TEST_F(cgroup, caps_nesting)
{
	expect_only_self_harm(grow_depth);
}

static void grow_log_and_stop(void)
{
	overwrite(5 * MB / 2);
	raise(SIGSTOP);
}

/* The revoker brings the log back from swap, into a cgroup that has no room for it. */
TEST_F(cgroup, log_larger_than_the_cap_is_replayed)
{
	void (*grow)(void) = grow_log_and_stop;
	pid_t pid;

	REQUIRE(number_in_file("/proc/meminfo", "SwapFree:") > 16 * KB, "needs swap");
	cap_memory("max");
	pid = start_member(run_capped, &grow);
	wait_stopped(pid);
	EXPECT_GT(number_in_file(CGROUP "/memory.swap.current", ""), MB);
	expect_unharmed();
	strike(pid, SIGKILL);
}

TEST_HARNESS_MAIN
