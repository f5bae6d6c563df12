// SPDX-License-Identifier: MIT
/*
 * One member holds a transaction open, and another wants its data.  Either is
 * killed or held: the owner, or the requester while it waits or revokes.
 */

#include <fcntl.h>
#include <signal.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <kselftest_harness.h>
#include <tm/inject.h>

#include "lib/ledger.h"
#include "lib/member.h"

#define OWNER		0
#define REQUESTER	1
#define SURVIVOR	2
#define BULK_WORDS	(32 * 1024)
#define TRIES		20
#define CGROUP		"/sys/fs/cgroup/tm-selftest-region"

static struct {
	struct flag entered, released, ready;
	int runs;
	pid_t heir;
} *scene;

static struct ledger ledger;
static int file;
/* If set, the owner also fills these words of the region, to make its rollback long. */
static long *bulk;

static void prepare(void)
{
	scene = map_shared(sizeof(*scene));
	file = empty_memfd();
	ledger = ledger_of(tm_region_from_fd(file, LEDGER_SIZE + BULK_WORDS * sizeof(long)));
	prefer_endless_grace();
}

static int post_and_wait(void *arg)
{
	static long ones[BULK_WORDS];

	ledger_post(&ledger, OWNER);
	if (bulk) {
		memset(ones, -1, sizeof(ones));
		tm_write(bulk, ones, sizeof(ones));
	}
	if (++scene->runs > 1)
		return 0;
	flag_raise(&scene->entered);
	flag_wait(&scene->released, 1);
	return 0;
}

static void own(void *arg)
{
	CHECK_TM(!tm_run(ledger.region, 0, post_and_wait, NULL));
	CHECK(my_stats().revoked == scene->runs - 1U);
}

static pid_t start_owner(void (*fn)(void *))
{
	pid_t pid = start_member(fn, NULL);

	flag_wait(&scene->entered, 1);
	CHECK(PEEK(&ledger.root->steps[OWNER].value) == 1);
	return pid;
}

static void finish_owner(pid_t owner, int runs)
{
	flag_raise(&scene->released);
	CHECK(!wait_child(owner));
	CHECK(scene->runs == runs);
	CHECK(ledger_audit(&ledger, OWNER) == 1);
}

static void expect_owner_undone(void)
{
	CHECK(ledger_audit(&ledger, OWNER) == 0);
	ledger_step(&ledger, SURVIVOR);
	CHECK(ledger_audit(&ledger, SURVIVOR) == 1);
}

FIXTURE(conflict) {};
BACKEND_VARIANT(conflict);
ON_MODULE_BACKENDS(conflict);

FIXTURE_SETUP(conflict)
{
	REQUIRE_BACKEND(variant->backend);
	prepare();
}

FIXTURE_TEARDOWN_PARENT(conflict)
{
	restore_settings();
	if (may_change_machine())
		WAIT_UNTIL(!rmdir(CGROUP) || errno != EBUSY);
}

TEST_F(conflict, owner_stopped)
{
	pid_t owner = start_owner(own);

	strike(owner, SIGSTOP);
	expect_owner_undone();
	ASSERT_EQ(0, kill(owner, SIGCONT));
	finish_owner(owner, 2);
}

TEST_F(conflict, owner_traced)
{
	pid_t owner = start_owner(own);

	REQUIRE(!ptrace(PTRACE_SEIZE, owner, NULL, NULL), "needs ptrace");
	ASSERT_EQ(0, ptrace(PTRACE_INTERRUPT, owner, NULL, NULL));
	wait_stopped(owner);
	expect_owner_undone();
	ASSERT_EQ(0, ptrace(PTRACE_DETACH, owner, NULL, NULL));
	finish_owner(owner, 2);
}

TEST_F(conflict, owner_frozen)
{
	char text[64];
	pid_t owner;

	REQUIRE_MACHINE();
	REQUIRE(!mkdir(CGROUP, 0755) && !access(CGROUP "/cgroup.freeze", W_OK), "needs cgroup2");
	owner = start_owner(own);
	snprintf(text, sizeof(text), "%d", owner);
	ASSERT_EQ(0, write_file(CGROUP "/cgroup.procs", text));
	ASSERT_EQ(0, write_file(CGROUP "/cgroup.freeze", "1"));
	WAIT_UNTIL(read_file(CGROUP "/cgroup.events", text, sizeof(text)) &&
		   strstr(text, "frozen 1"));
	expect_owner_undone();
	ASSERT_EQ(0, write_file(CGROUP "/cgroup.freeze", "0"));
	finish_owner(owner, 2);
}

/* The bare system call runs no fork handler, so the child closes nothing. */
static void own_with_heir(void *arg)
{
	pid_t heir;

	ledger_audit(&ledger, OWNER);
	heir = syscall(SYS_fork);
	CHECK(heir >= 0);
	if (!heir) {
		sleep_ns(2 * TEST_PATIENCE);
		_exit(0);
	}
	scene->heir = heir;
	own(NULL);
}

static bool has_device_open(pid_t pid)
{
	for (int fd = 0; fd < 64; fd++) {
		char path[64], target[16] = {};

		snprintf(path, sizeof(path), "/proc/%d/fd/%d", pid, fd);
		if (readlink(path, target, sizeof(target) - 1) > 0 && !strcmp(target, "/dev/tm"))
			return true;
	}
	return false;
}

TEST_F(conflict, owner_killed_and_child_keeps_descriptors)
{
	strike(start_owner(own_with_heir), SIGKILL);
	expect_owner_undone();
	EXPECT_TRUE(has_device_open(scene->heir));
	EXPECT_EQ(0, kill(scene->heir, SIGKILL));
}

static void own_alone(void *arg)
{
	ledger = ledger_from_fd(file);
	own(NULL);
}

static void kill_last_member(void)
{
	pid_t owner;

	CHECK(!tm_region_close(ledger.region));
	owner = start_member(own_alone, NULL);
	flag_wait(&scene->entered, 1);
	strike(owner, SIGKILL);
}

TEST_F(conflict, last_member_killed)
{
	kill_last_member();
	ledger = ledger_from_fd(file);
	expect_owner_undone();
}

/* The file is put right with nobody there to ask for it. */
TEST_F(conflict, last_member_killed_long_ago)
{
	static char before[LEDGER_SIZE + BULK_WORDS * sizeof(long)];

	ASSERT_EQ(sizeof(before), pread(file, before, sizeof(before), 0));
	kill_last_member();
	WAIT_UNTIL(file_holds(file, before, sizeof(before)));
	ledger = ledger_from_fd(file);
	expect_owner_undone();
}

static int stall_signal;

static void at_point(int point)
{
	if (point != TM_POINT_STALL)
		return;
	tm_inject_hook = NULL;
	raise(stall_signal);
}

/* Writes a block of its own first, so that the requester too has something to undo. */
static int claim_and_post(void *arg)
{
	long *steps = &ledger.root->steps[REQUESTER].value, old = tm_load(steps);

	tm_store(steps, -1);
	flag_set(&scene->ready, 1);
	(void)tm_load(&ledger.root->steps[OWNER].value);
	tm_store(steps, old);
	ledger_post(&ledger, REQUESTER);
	return 0;
}

static void request(void *arg)
{
	tm_inject_hook = stall_signal ? at_point : NULL;
	CHECK_TM(!tm_run(ledger.region, 0, claim_and_post, NULL));
}

static void finish_requester(pid_t requester, int signal)
{
	if (signal == SIGSTOP) {
		CHECK(!kill(requester, SIGCONT));
		CHECK(!wait_child(requester));
	}
	CHECK(ledger_audit(&ledger, REQUESTER) == (signal == SIGSTOP));
}

static void strike_waiter(struct __test_metadata *_metadata, int signal, bool asleep)
{
	pid_t owner, requester;

	REQUIRE_MACHINE();
	owner = start_owner(own);
	stall_signal = asleep ? 0 : signal;
	requester = start_member(request, NULL);
	if (asleep) {
		flag_wait(&scene->ready, 1);
		WAIT_UNTIL(thread_state(requester) == 'S');
		ASSERT_EQ(0, kill(requester, signal));
	}
	wait_struck(requester, signal);
	finish_owner(owner, 1);
	EXPECT_EQ(0, ledger_audit(&ledger, REQUESTER));
	finish_requester(requester, signal);
}

TEST_F(conflict, waiter_killed)
{
	strike_waiter(_metadata, SIGKILL, true);
}

TEST_F(conflict, waiter_stopped)
{
	strike_waiter(_metadata, SIGSTOP, true);
}

/* Returns whether the signal was sent while the owner's stores were half undone. */
static bool strike_revoker_once(int signal)
{
	pid_t owner, requester;
	bool midway;

	prepare();
	/* The heap never grows this far. */
	bulk = tm_region_pointer(ledger.region, LEDGER_SIZE);
	owner = start_owner(own);
	strike(owner, SIGSTOP);
	pin(1);
	requester = start_member(request, NULL);
	pin(0);
	WAIT_UNTIL(!PEEK(&bulk[BULK_WORDS - 1]));
	CHECK(!kill(requester, signal));
	midway = PEEK(&bulk[0]);
	if (midway) {
		wait_struck(requester, signal);
		expect_owner_undone();
		for (int i = 0; i < BULK_WORDS; i++)
			CHECK(!PEEK(&bulk[i]));
		finish_requester(requester, signal);
	} else {
		CHECK(!kill(requester, SIGKILL));
		wait_child(requester);
	}
	CHECK(!kill(owner, SIGCONT));
	finish_owner(owner, 2);
	for (int i = 0; i < BULK_WORDS; i++)
		CHECK(PEEK(&bulk[i]) == -1);
	return midway;
}

static void strike_revoker(int signal)
{
	for (int i = 1; !strike_revoker_once(signal); i++)
		CHECK(i < TRIES);
}

TEST_F(conflict, revoker_killed)
{
	strike_revoker(SIGKILL);
}

TEST_F(conflict, revoker_stopped)
{
	strike_revoker(SIGSTOP);
}

/* Only the kernel backend passes TM_POINT_STALL. */
BACKEND_FIXTURE(stall_point);
ON_BACKEND(stall_point, kernel);

TEST_F(stall_point, killed)
{
	prepare();
	strike_waiter(_metadata, SIGKILL, false);
}

TEST_F(stall_point, stopped)
{
	prepare();
	strike_waiter(_metadata, SIGSTOP, false);
}

TEST_HARNESS_MAIN
