// SPDX-License-Identifier: MIT
/*
 * Random ioctls from the threads of two unprivileged processes, while another
 * thread of each scribbles on the mapped state and changes the address space.
 *
 * Every call must end in a documented way, every process must stop and die when
 * told to, read-only memory must not change, and a bystander's banks must stay
 * correct and keep running.  It runs only in a guest, which fails on any warning.
 *
 * TM_FUZZ_SECONDS sets the length.  TM_TEST_SEED repeats each thread's random
 * numbers, though not their timing.
 */

#include <kselftest_harness.h>

#include "fuzz/fuzz.h"

#define ACCOUNTS	8
#define BALANCE		1000
#define OVERTIME	(120 * SEC)

static const char *const event_names[EVENTS] = {
	"calls", "commits", "stalls", "revocations", "cycles", "refusals", "scribbles", "remaps",
	"truncations", "reopens", "forks", "execs", "thread exits", "kills",
};

static struct flag *audits;

/* The bystander: a bank in its own memory at the address of DATA, and one in a region. */

static struct bank {
	struct tm_region *region;
	struct cell *accounts;
} banks[2];

static int transfer_and_audit(void *arg)
{
	struct cell *accounts = arg;
	long *from = &accounts[below(ACCOUNTS)].value, *to = &accounts[below(ACCOUNTS)].value;
	long total = 0;

	tm_store(from, tm_load(from) - 1);
	tm_store(to, tm_load(to) + 1);
	for (int i = 0; i < ACCOUNTS; i++)
		total += tm_load(&accounts[i].value);
	CHECK(total == (long)ACCOUNTS * BALANCE);
	return 0;
}

static void *run_banks(void *seed)
{
	for (random_state = (uintptr_t)seed;; sleep_ns(2 * MSEC * test_slowness)) {
		for (int i = 0; i < 2; i++) {
			CHECK_TM(!tm_run(banks[i].region, 0, transfer_and_audit, banks[i].accounts));
			flag_raise(&audits[i]);
		}
	}
	return NULL;
}

static void stand_by(void *unused)
{
	CHECK(use_backend("kernel"));
	banks[0].accounts = (struct cell *)DATA;
	CHECK(mmap(DATA, PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == DATA);
	banks[1].region = tm_region_from_fd(empty_memfd(), DATA_SIZE);
	CHECK_TM(banks[1].region);
	banks[1].accounts = tm_region_root(banks[1].region, ACCOUNTS * sizeof(struct cell));
	CHECK_TM(banks[1].accounts);
	for (int i = 0; i < 2 * ACCOUNTS; i++)
		banks[i % 2].accounts[i / 2].value = BALANCE;
	spawn(run_banks, (void *)1);
	run_banks((void *)2);
}

static void await_audits(void)
{
	for (int i = 0; i < 2; i++)
		flag_wait(&audits[i], flag_get(&audits[i]) + 2);
}

/* The test itself. */

static int await_change(pid_t pid, int options)
{
	int status;

	WAIT_UNTIL(waitpid(pid, &status, options | WNOHANG) == pid);
	return status;
}

/* A process stops only once all its threads have left the module. */
static void end_fuzzer(pid_t pid)
{
	int status = 0;

	if (below(2)) {
		CHECK(!kill(pid, SIGSTOP));
		status = await_change(pid, WUNTRACED);
		if (!WIFSTOPPED(status)) {
			CHECK(!status);
			return;
		}
		await_audits();
	}
	CHECK(!kill(pid, SIGKILL));
	status = await_change(pid, 0);
	CHECK(!status || (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL));
	if (status)
		count(KILLS);
}

static bool saw_every_event(void)
{
	for (int i = 0; i < EVENTS; i++)
		if (!PEEK(&event_counts[i]))
			return false;
	return true;
}

FIXTURE(fuzz) {};

FIXTURE_SETUP(fuzz)
{
	REQUIRE_GUEST();
}

FIXTURE_TEARDOWN(fuzz)
{
}

TEST_F_TIMEOUT(fuzz, ioctls, 24 * 3600)
{
	long seed = env_number("TM_TEST_SEED", now_ns() % 1000000);
	int64_t end = now_ns() + env_number("TM_FUZZ_SECONDS", 30) * SEC;
	pid_t bystander, fuzzers[2] = {};
	static char pattern[PAGE];

	TH_LOG("TM_TEST_SEED=%ld", seed);
	random_state = seed;
	audits = map_shared(2 * sizeof(*audits));
	event_counts = map_shared(EVENTS * sizeof(*event_counts));
	memset(pattern, 0x5a, PAGE);
	read_only_fd = memfd_of(pattern, PAGE);
	bystander = start_member(stand_by, NULL);
	await_audits();

	/* A slow kernel gets more time to reach each kind of event. */
	for (unsigned int round = 0; now_ns() < end + (saw_every_event() ? 0 : OVERTIME); round++) {
		pid_t *fuzzer = &fuzzers[round % 2];

		if (*fuzzer)
			end_fuzzer(*fuzzer);
		/* Damage to a region's domain lasts as long as it has members. */
		if (round % 4 == 0) {
			CHECK(!round || !close(region_fd));
			region_fd = empty_memfd();
			CHECK(!ftruncate(region_fd, DATA_SIZE));
		}
		random_state = (uint64_t)seed << 32 | round;
		*fuzzer = start_child(fuzz, NULL);
		sleep_ns(100 * MSEC + some_lifetime(300 * MSEC));
		await_audits();
		ASSERT_TRUE(file_holds(read_only_fd, pattern, PAGE));
	}
	for (int i = 0; i < 2; i++)
		if (fuzzers[i])
			end_fuzzer(fuzzers[i]);
	await_audits();
	strike(bystander, SIGKILL);
	WAIT_UNTIL(module_is_unused());

	TH_LOG("%9d audits by the bystander", flag_get(&audits[0]));
	for (int i = 0; i < EVENTS; i++) {
		TH_LOG("%9ld %s", event_counts[i], event_names[i]);
		EXPECT_GT(event_counts[i], 0);
	}
}

TEST_HARNESS_MAIN
