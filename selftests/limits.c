// SPDX-License-Identifier: MIT
/*
 * Past a limit, tm_begin() returns its errno, the data is whole, and the next
 * transaction that fits commits.  nesting.c has TM_MAX_DEPTH, and limits_size.c
 * the contexts of a domain.
 */

#include <sched.h>

#include <kselftest_harness.h>

#include "lib/raw.h"
#include "lib/stage.h"

#define DOMAINS_PER_THREAD	64
#define REGION_SIZE		(64UL << 10)
#define LOG_KB			64
#define LOG_RECORDS		(LOG_KB * 1024L / (long)sizeof(struct tm_undo))
#define WORDS			1000
#define CONTEXTS		4

FIXTURE(limits) {};
BACKEND_VARIANT(limits);
ON_MODULE_BACKENDS(limits);

/* Limits go by the real user id: take one that nothing else is charged to. */
static void become_new_user(void)
{
	CHECK(!setresuid(2000000000 + gettid(), -1, -1));
}

FIXTURE_SETUP(limits)
{
	REQUIRE_BACKEND(variant->backend);
	REQUIRE_MACHINE();
}

FIXTURE_TEARDOWN_PARENT(limits)
{
	restore_settings();
}

static long words[WORDS], stores, counter;
static int runs, compensations;

static void compensate(void *unused)
{
	compensations++;
}

static int store_many(void *count)
{
	runs++;
	tm_on_abort(compensate, NULL);
	for (stores = 0; stores < *(long *)count; stores++)
		tm_store(&words[stores % WORDS], stores + 1);
	return 0;
}

static int store_many_in_child(void *count)
{
	stage_increment(&counter);
	tm_run(NULL, 0, store_many, count);
	return 0;
}

/* The size is rounded up to a page, and the library keeps room for one block. */
TEST_F(limits, log)
{
	long endless = LONG_MAX, fits = LOG_RECORDS - 8;

	set_param("max_log_kb", LOG_KB);
	ASSERT_EQ(-ENOBUFS, tm_run(NULL, 0, store_many_in_child, &endless));
	EXPECT_STREQ("the undo log is full", tm_last_error());
	EXPECT_TRUE(runs == 1 && compensations == 1 && !counter && !tm_depth());
	EXPECT_GE(stores, fits);
	EXPECT_LE(stores, LOG_RECORDS + 4096 / sizeof(struct tm_undo));
	for (int i = 0; i < WORDS; i++)
		ASSERT_EQ(0, words[i]);
	EXPECT_TRUE(stage_writable(&counter) && stage_writable(&words[0]));

	ASSERT_EQ(0, tm_run(NULL, 0, store_many, &fits));
	EXPECT_EQ(fits, words[(fits - 1) % WORDS]);
}

TEST_F(limits, log_of_an_irrevocable_transaction)
{
	long endless = LONG_MAX;

	set_param("max_log_kb", 1);
	ASSERT_EQ(-ENOBUFS, tm_run(NULL, TM_IRREVOCABLE, store_many, &endless));
	EXPECT_TRUE(runs == 1 && !words[0] && !tm_irrevocable());
	EXPECT_EQ(0, tm_run(NULL, TM_IRREVOCABLE, stage_increment, &counter));
	EXPECT_EQ(1, counter);
}

struct visitor {
	pthread_t thread;
	struct flag tried, leave;
	int err;
	bool named;		/* the message has the name of max_user_kb */
};

static void *visit(void *arg)
{
	struct visitor *visitor = arg;

	visitor->err = tm_run(NULL, 0, stage_increment, &counter);
	visitor->named = strstr(tm_last_error(), "max_user_kb");
	flag_raise(&visitor->tried);
	flag_wait(&visitor->leave, 1);
	return NULL;
}

/* Returns what a new thread's transaction does.  The thread stays. */
static int arrive(struct visitor *visitor)
{
	*visitor = (struct visitor){};
	visitor->thread = spawn(visit, visitor);
	flag_wait(&visitor->tried, 1);
	return visitor->err;
}

static void leave(struct visitor *visitor)
{
	flag_raise(&visitor->leave);
	join(visitor->thread);
}

static void be_another_user(void *unused)
{
	become_new_user();
	attach_thread();
}

static void be_refused(void *err)
{
	CHECK(tm_run(NULL, 0, stage_increment, &counter) == *(int *)err);
}

TEST_F(limits, contexts_of_a_user)
{
	static struct visitor visitors[CONTEXTS + 1];

	set_param("max_user_contexts", CONTEXTS);
	become_new_user();
	for (int i = 0; i < CONTEXTS; i++)
		ASSERT_EQ(0, arrive(&visitors[i]));
	EXPECT_EQ(-EUSERS, arrive(&visitors[CONTEXTS]));
	EXPECT_EQ(-EUSERS, tm_run(NULL, 0, stage_increment, &counter));
	EXPECT_EQ(CONTEXTS, counter);
	EXPECT_EQ(0, run_child(be_refused, &(int){ -EUSERS }));
	EXPECT_EQ(0, run_child(be_another_user, NULL));

	leave(&visitors[0]);
	EXPECT_EQ(0, tm_run(NULL, 0, stage_increment, &counter));
	EXPECT_EQ(CONTEXTS + 1, counter);
}

#define MAKER		1900000000

/* Takes a context under each of two ids of its own namespace. */
static void change_ids(void *step)
{
	static struct visitor visitors[2];

	CHECK(!setresuid(-1, MAKER, -1) && !unshare(CLONE_NEWUSER));
	flag_wait(step, flag_raise(step) + 1);
	for (int id = 0; id < 2; id++) {
		CHECK(!setresuid(id + 1, -1, -1));
		CHECK(arrive(&visitors[id]) == (id ? -EUSERS : 0));
	}
}

TEST_F(limits, user_namespace)
{
	struct flag *step = map_shared(sizeof(*step));
	char path[64];
	pid_t child;

	set_param("max_user_contexts", 1);
	child = start_member(change_ids, step);
	flag_wait(step, 1);
	snprintf(path, sizeof(path), "/proc/%d/uid_map", child);
	ASSERT_EQ(0, write_file(path, "1 1900000001 2"));
	flag_raise(step);
	EXPECT_EQ(0, wait_child(child));
}

#define SHMEM_HUGE	"/sys/kernel/mm/transparent_hugepage/shmem_enabled"

/* The resident page of a log keeps all of its huge page in memory. */
TEST_F(limits, huge_log_page)
{
	static struct visitor visitor;

	REQUIRE(!access(SHMEM_HUGE, W_OK), "needs transparent huge pages");
	set_param("max_user_kb", (sizeof(struct tm_sched) + sizeof(struct tm_shared)) / 1024 + 512);
	ASSERT_EQ(0, change_setting(SHMEM_HUGE, "never"));
	become_new_user();
	attach_thread();
	ASSERT_EQ(0, write_file(SHMEM_HUGE, "always"));
	EXPECT_EQ(-EDQUOT, arrive(&visitor));
}

TEST_F(limits, memory_of_a_user)
{
	const long limit_kb = (sizeof(struct tm_sched) + sizeof(struct tm_shared)) / 1024 + 512;
	static struct visitor visitors[32];
	long n = 0;

	set_param("max_user_kb", limit_kb);
	become_new_user();
	while (!arrive(&visitors[n]))
		ASSERT_LT(++n, ARRAY_SIZE(visitors));
	EXPECT_EQ(-EDQUOT, visitors[n].err);
	EXPECT_TRUE(visitors[n].named);
	ASSERT_GT(n, 0);
	EXPECT_LE(sizeof(struct tm_shared) + n * sizeof(struct tm_member), limit_kb * 1024);
	EXPECT_EQ(n, counter);

	EXPECT_EQ(NULL, tm_region_from_fd(empty_memfd(), REGION_SIZE));
	EXPECT_EQ(EDQUOT, errno);
	EXPECT_EQ(0, run_child(be_refused, &(int){ -EDQUOT }));
	EXPECT_EQ(0, run_child(be_another_user, NULL));

	leave(&visitors[0]);
	EXPECT_EQ(0, tm_run(NULL, 0, stage_increment, &counter));
	EXPECT_EQ(n + 1, counter);
}

FIXTURE(thread) {};
FIXTURE_SETUP(thread) { REQUIRE_BACKEND("kernel"); }
FIXTURE_TEARDOWN(thread) {}

TEST_F(thread, domains)
{
	struct tm_region *region = NULL;

	for (int i = 0; i < DOMAINS_PER_THREAD; i++) {
		long *root;

		region = tm_region_from_fd(empty_memfd(), REGION_SIZE);
		ASSERT_NE(NULL, region);
		root = tm_region_root(region, sizeof(*root));
		ASSERT_NE(NULL, root);
		ASSERT_EQ(0, tm_run(region, 0, stage_increment, root));
	}
	EXPECT_EQ(-EUSERS, tm_run(NULL, 0, stage_increment, &counter));
	EXPECT_EQ(0, counter);

	ASSERT_EQ(0, tm_region_close(region));
	EXPECT_EQ(0, tm_run(NULL, 0, stage_increment, &counter));
	EXPECT_EQ(1, counter);
}

static struct tm_log *sleeper_log;
static struct flag asked, answered;
static pid_t sleeper_tid;

static void *sleep_on_request(void *arg)
{
	const struct tm_extent *log = arg;
	int fd = raw_open_domain(NULL);

	CHECK(raw_attach(fd) > 0);
	sleeper_log = raw_map(fd, log, PROT_READ | PROT_WRITE);
	sleeper_tid = gettid();
	for (;;)
		flag_wait(&asked, flag_raise(&answered));
}

static long summary_total(const struct tm_sched *sched)
{
	long total = 0;

	for (__u32 i = 0; i < TM_NR_SLOTS; i++)
		total += sched->summary[i];
	return total;
}

/* What a switch folds is at most TM_FOLD_MAX slots, and the next takes out just those. */
TEST_F(thread, fold_whatever_the_log_says)
{
	const __u32 lengths[] = {
		TM_FOLD_MAX, TM_FOLD_MAX + 1, 1, 0x10001, TM_NR_SLOTS, 0x80000000, 3, UINT32_MAX, 0,
	};
	struct tm_setup_args setup;
	struct tm_view view;

	ASSERT_EQ(0, raw_map_view(raw_open_domain(&setup), &setup, &view));
	spawn(sleep_on_request, &setup.log);
	flag_wait(&answered, 1);
	ASSERT_NE(NULL, sleeper_log);

	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		long folded = lengths[i] <= TM_FOLD_MAX ? lengths[i] : 0;

		for (__u32 n = 0; n < TM_FOLD_MAX; n++)
			sleeper_log->reads[n] = n % 2 ? UINT32_MAX : random();
		POKE(&sleeper_log->top.nr_reads, lengths[i]);
		flag_wait(&answered, flag_raise(&asked) + 1);
		WAIT_UNTIL(thread_state(sleeper_tid) == 'S' && PEEK(&view.members[1].off_cpu) &&
			   summary_total(view.sched) == folded);
		EXPECT_EQ(lengths[i] > TM_FOLD_MAX, PEEK(&view.sched->nr_running));
	}
}

TEST_HARNESS_MAIN
