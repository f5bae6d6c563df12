// SPDX-License-Identifier: MIT
/* Creating a region: in a race, killed or stopped half way, and without room. */

#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <sys/mount.h>
#include <sys/statvfs.h>

#include <kselftest_harness.h>
#include <tm/inject.h>

#include "lib/ledger.h"
#include "lib/member.h"

#define RACERS		4
#define RACES		6
#define CREATION_STEPS	4

static struct {
	struct flag ready;
	uint64_t sizes[RACERS];
	int winners;
} *race;

static int strike_point, strike_signal;

/* Each worker asks for a size of its own. */
static size_t size_for(int worker)
{
	return LEDGER_SIZE * (1 + worker);
}

static struct ledger create(int worker)
{
	return ledger_of(tm_region_open(region_name, size_for(worker), O_CREAT, 0600));
}

static void create_and_step(void *arg)
{
	int worker = (intptr_t)arg;
	struct ledger ledger = create(worker);

	ledger_step(&ledger, worker);
	race->sizes[worker] = usage_of(ledger.region).size;
}

static void line_up(void)
{
	flag_raise(&race->ready);
	flag_wait(&race->ready, RACERS);
}

static void line_up_at_point(int point)
{
	if (point == strike_point)
		line_up();
}

static void run_racer(void *worker)
{
	if (strike_point)
		tm_inject_hook = line_up_at_point;
	else
		line_up();
	create_and_step(worker);
}

static void run_race(void (*fn)(void *))
{
	pid_t racers[RACERS];

	race = map_shared(sizeof(*race));
	for (intptr_t i = 0; i < RACERS; i++)
		racers[i] = start_member(fn, (void *)i);
	for (int i = 0; i < RACERS; i++)
		CHECK(!wait_child(racers[i]));
}

/* Then removes the region. */
static void expect_one_region(int workers)
{
	struct ledger ledger = ledger_of(tm_region_open(region_name, 0, 0, 0));
	uint64_t size = usage_of(ledger.region).size;

	for (int i = 0; i < workers; i++)
		CHECK(race->sizes[i] == size && PEEK(&ledger.root->steps[i].value) == 1);
	ledger_audit(&ledger, 0);
	CHECK(!tm_region_close(ledger.region) && !tm_region_unlink(region_name));
}

REGION_FIXTURE(create);

/* In half of the races, all are held at one step until all have found the file blank. */
TEST_F(create, racers_get_one_region)
{
	for (int i = 0; i < RACES; i++) {
		strike_point = i < CREATION_STEPS - 1 ? TM_POINT_REGION + i : 0;
		run_race(run_racer);
		ASSERT_EQ(RACERS, flag_get(&race->ready));
		expect_one_region(RACERS);
	}
}

static void run_exclusive_racer(void *arg)
{
	line_up();
	if (tm_region_open(region_name, LEDGER_SIZE, O_CREAT | O_EXCL, 0600))
		__atomic_add_fetch(&race->winners, 1, __ATOMIC_SEQ_CST);
	else
		CHECK(errno == EEXIST);
}

TEST_F(create, one_exclusive_racer_wins)
{
	run_race(run_exclusive_racer);
	EXPECT_EQ(1, race->winners);
}

static void strike_at_point(int point)
{
	if (point != strike_point)
		return;
	tm_inject_hook = NULL;
	raise(strike_signal);
}

static void run_victim(void *arg)
{
	tm_inject_hook = strike_at_point;
	create_and_step((void *)1);
}

static void strike_creator(int point, int signal)
{
	pid_t victim;

	race = map_shared(sizeof(*race));
	strike_point = point;
	strike_signal = signal;
	victim = start_member(run_victim, NULL);
	wait_struck(victim, signal);
	if (point >= TM_POINT_REGION && point < TM_POINT_REGION + CREATION_STEPS - 1)
		CHECK(!tm_region_open(region_name, 0, 0, 0) && errno == ENOENT);
	CHECK(!wait_child(start_member(create_and_step, NULL)));
	if (signal == SIGSTOP)
		CHECK(!kill(victim, SIGCONT) && !wait_child(victim));
	expect_one_region(signal == SIGSTOP ? 2 : 1);
}

/* The first commit is that of the root object. */
static void strike_creators(int signal)
{
	for (int i = 0; i < CREATION_STEPS; i++)
		strike_creator(TM_POINT_REGION + i, signal);
	strike_creator(TM_POINT_COMMIT, signal);
}

TEST_F(create, creator_killed)
{
	strike_creators(SIGKILL);
}

TEST_F(create, creator_stopped)
{
	strike_creators(SIGSTOP);
}

static int open_error(size_t size, int oflag)
{
	return tm_region_open(region_name, size, oflag, 0600) ? 0 : errno;
}

TEST_F(create, bad_arguments_leave_no_file)
{
	EXPECT_EQ(ENOENT, open_error(LEDGER_SIZE, 0));
	EXPECT_EQ(EINVAL, open_error(0, O_CREAT));
	EXPECT_EQ(EINVAL, open_error(LEDGER_SIZE, O_CREAT | O_TRUNC));
	EXPECT_EQ(EFBIG, open_error(SIZE_MAX, O_CREAT));
	EXPECT_EQ(-ENOENT, tm_region_unlink(region_name));
}

/* On a small tmpfs that only this process sees. */
TEST_F(create, full_file_system)
{
	struct tm_region *region;
	static const char block[4096];
	struct statvfs fs;
	int filler;

	REQUIRE(!unshare(CLONE_NEWNS), "needs a mount namespace");
	ASSERT_EQ(0, mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
	ASSERT_EQ(0, mount("tmpfs", "/dev/shm", "tmpfs", 0, "size=256k"));
	EXPECT_EQ(ENOSPC, open_error(1 << 20, O_CREAT));
	EXPECT_NE(NULL, strstr(tm_last_error(), "no room"));
	EXPECT_EQ(-ENOENT, tm_region_unlink(region_name));

	region = tm_region_open(region_name, 2 * LEDGER_SIZE, O_CREAT, 0600);
	ASSERT_NE(NULL, region);
	filler = open("/dev/shm/filler", O_WRONLY | O_CREAT, 0600);
	while (write(filler, block, sizeof(block)) > 0)
		;
	ASSERT_EQ(0, statvfs("/dev/shm", &fs));
	ASSERT_EQ(0, fs.f_bfree);

	/* A page that the region did not get at its creation would raise SIGBUS. */
	ASSERT_EQ(0, tm_begin_with(region, 0));
	for (int i = 0; i < 20; i++) {
		char *page = tm_region_alloc(region, 4096);

		CHECK_TM(page);
		tm_store(page, 1);
	}
	tm_commit();
	EXPECT_EQ(20, usage_of(region).objects);
}

TEST_HARNESS_MAIN
