// SPDX-License-Identifier: MIT
/*
 * The file's permissions decide who is a member, and a member that ruins its
 * region harms no other domain.
 */

#include <fcntl.h>
#include <grp.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <kselftest_harness.h>

#include "lib/ledger.h"
#include "lib/member.h"
#include "lib/raw.h"

#define NOBODY		65534
#define OWNER		0
#define OTHER		1
#define SCRIBBLES	4

static struct {
	struct flag entered, released, bystanding, over;
} *scene;

static struct ledger ledger;
static int file;

static int post_and_wait(void *arg)
{
	ledger_post(&ledger, OWNER);
	flag_raise(&scene->entered);
	flag_wait(&scene->released, 1);
	return 0;
}

static void own(void *arg)
{
	CHECK_TM(!tm_run(ledger.region, 0, post_and_wait, NULL));
}

static pid_t start_stopped_owner(void)
{
	int entered = flag_get(&scene->entered);
	pid_t owner = start_member(own, NULL);

	flag_wait(&scene->entered, entered + 1);
	strike(owner, SIGSTOP);
	return owner;
}

static void become_nobody(void)
{
	CHECK(!tm_region_close(ledger.region));
	CHECK(!setgroups(0, NULL) && !setgid(NOBODY) && !setuid(NOBODY));
}

static void can_be_nobody(void *arg)
{
	_exit(setuid(NOBODY) || !have_module());
}

static void be_refused(void *readable)
{
	struct tm_setup_args setup;
	int fd, device;

	become_nobody();
	CHECK(!tm_region_open(region_name, 0, 0, 0) && errno == EACCES);
	CHECK(!tm_region_open(region_name, LEDGER_SIZE, O_CREAT, 0666) && errno == EACCES);
	fd = shm_open(region_name, O_RDONLY, 0);
	CHECK((fd >= 0) == *(bool *)readable);
	if (fd < 0)
		return;
	CHECK(!tm_region_from_fd(fd, 0) && errno == EACCES);
	device = raw_open();
	CHECK(device >= 0 && raw_setup(device, fd, &setup) == -EACCES);
	CHECK(raw_attach(device) == -EBADFD);
}

static void be_admitted(void *arg)
{
	become_nobody();
	ledger = ledger_of(tm_region_open(region_name, 0, 0, 0));
	ledger_step(&ledger, OTHER);
}

static void set_mode(mode_t mode)
{
	int fd = shm_open(region_name, O_RDWR, 0);

	CHECK(fd >= 0 && !fchmod(fd, mode) && !close(fd));
}

REGION_FIXTURE(access);

/* The owner is stopped, so whoever got in would revoke it. */
TEST_F(access, permissions_decide)
{
	pid_t owner;

	REQUIRE(!geteuid() && !run_child(can_be_nobody, NULL), "needs root, and /dev/tm for all");
	scene = map_shared(sizeof(*scene));
	ledger = ledger_of(tm_region_open(region_name, LEDGER_SIZE, O_CREAT, 0600));
	owner = start_stopped_owner();
	EXPECT_EQ(0, run_child(be_refused, &(bool){ false }));
	set_mode(0644);
	EXPECT_EQ(0, run_child(be_refused, &(bool){ true }));
	EXPECT_EQ(1, PEEK(&ledger.root->steps[OWNER].value));

	set_mode(0666);
	EXPECT_EQ(0, run_child(be_admitted, NULL));
	EXPECT_EQ(0, PEEK(&ledger.root->steps[OWNER].value));
	strike(owner, SIGKILL);
	EXPECT_EQ(1, ledger_audit(&ledger, OTHER));
}

static int add_and_wait(void *word)
{
	tm_store((long *)word, tm_load((long *)word) + 1);
	flag_raise(&scene->bystanding);
	flag_wait(&scene->over, 1);
	return 0;
}

static void *stand_by_in_private(void *arg)
{
	static long word;

	CHECK_TM(!tm_run(NULL, 0, add_and_wait, &word));
	CHECK(word == 1 && !my_stats().aborts);
	return NULL;
}

static int post_and_stand_by(void *other)
{
	ledger_post(other, OWNER);
	flag_raise(&scene->bystanding);
	flag_wait(&scene->over, 1);
	return 0;
}

/* A member of the ruined region, with transactions open in two other domains. */
static void stand_by(void *arg)
{
	struct ledger other = ledger_from_fd(empty_memfd());
	pthread_t thread = spawn(stand_by_in_private, NULL);

	ledger_audit(&ledger, OWNER);
	CHECK_TM(!tm_run(other.region, 0, post_and_stand_by, &other));
	CHECK(!my_stats().aborts && ledger_audit(&other, OWNER) == 1);
	join(thread);
}

static pid_t start_bystander(void)
{
	pid_t pid;

	scene = map_shared(sizeof(*scene));
	file = empty_memfd();
	ledger = ledger_from_fd(file);
	pid = start_member(stand_by, NULL);
	flag_wait(&scene->bystanding, 2);
	return pid;
}

static void expect_no_other_harm(pid_t bystander)
{
	struct ledger fresh = ledger_from_fd(empty_memfd());

	flag_raise(&scene->over);
	CHECK(!wait_child(bystander));
	ledger_step(&fresh, OWNER);
	CHECK(ledger_audit(&fresh, OWNER) == 1);
}

static void step(void *arg)
{
	ledger_step(&ledger, OTHER);
}

/* The module has an undo log to replay into pages that are gone. */
TEST_F(access, truncation)
{
	pid_t bystander = start_bystander(), owner = start_stopped_owner();
	struct stat st;
	int status;

	ASSERT_EQ(0, ftruncate(file, 4096));
	status = wait_child(start_member(step, NULL));
	EXPECT_EQ(-SIGBUS, status);
	strike(owner, SIGKILL);
	expect_no_other_harm(bystander);
	EXPECT_EQ(NULL, tm_region_from_fd(file, 0));
	EXPECT_EQ(ENODATA, errno);
	ASSERT_EQ(0, fstat(file, &st));
	EXPECT_EQ(4096, st.st_size);
}

/* Small numbers pass for ids and large ones for held entries. */
static void scribble(void *start, size_t size, int round)
{
	uint64_t *words = start, state = round + 1;

	for (size_t i = 0; i < size / sizeof(*words); i++) {
		state = state * 6364136223846793005ULL + 1442695040888963407ULL;
		words[i] = round % 2 ? state : state & 0x8000000700000007;
	}
}

/* It may hang or fail in the ruins, but it must let itself be killed. */
static void step_in_ruins(void *arg)
{
	CHECK(!close(STDERR_FILENO));
	usage_of(ledger.region);
	flag_raise(&scene->entered);
	flag_wait(&scene->released, 1);
	for (;;)
		ledger_step(&ledger, OTHER);
}

static void ruin(int round)
{
	struct tm_setup_args setup;
	struct tm_view view;
	pid_t owner, user;
	int device;

	file = empty_memfd();
	ledger = ledger_from_fd(file);
	device = raw_open_region(file, &setup);
	CHECK(device >= 0 && !raw_map_view(device, &setup, &view));
	POKE(&scene->entered.value, 0);
	POKE(&scene->released.value, 0);
	user = start_member(step_in_ruins, NULL);
	flag_wait(&scene->entered, 1);
	owner = start_stopped_owner();

	scribble(view.shared, setup.shared.size, round);
	scribble(view.members + 1, (view.sched->nr_contexts - 1) * sizeof(*view.members), round);
	flag_raise(&scene->released);
	sleep_ns(20 * MSEC);
	strike(owner, SIGKILL);
	sleep_ns(10 * MSEC);
	CHECK(!kill(user, SIGKILL));
	wait_child(user);
	raw_unmap_view(&setup, &view);
	CHECK(!close(device));
}

TEST_F(access, scribbling_on_the_mapped_state)
{
	pid_t bystander = start_bystander();

	for (int round = 0; round < SCRIBBLES; round++)
		ruin(round);
	expect_no_other_harm(bystander);
}

TEST_F(access, scribbling_on_the_file)
{
	pid_t bystander = start_bystander();
	struct tm_region_usage usage;

	scribble(tm_region_pointer(ledger.region, 16), LEDGER_SIZE - 16, 1);
	EXPECT_EQ(-EUCLEAN, tm_region_check(ledger.region, &usage, sizeof(usage)));
	EXPECT_EQ(NULL, tm_region_root(ledger.region, sizeof(*ledger.root)));
	EXPECT_EQ(EUCLEAN, errno);
	expect_no_other_harm(bystander);
}

TEST_HARNESS_MAIN
