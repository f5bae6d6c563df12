// SPDX-License-Identifier: MIT
/*
 * Another thread closes the descriptor of /dev/tm.  The library opens the
 * device again, and each transaction still takes effect exactly once.  For a
 * program that uses the ioctls, the last close rolls back what is open.
 */
#include <kselftest_harness.h>
#include <fcntl.h>

#include "lib/raw.h"
#include "lib/test.h"

#define MAX_FD		64
#define NR_WORKERS	4
#define NR_CLOSES	30

static struct cell counter;
static struct flag inside, closed;

BACKEND_FIXTURE(closing);
ON_MODULE_BACKENDS(closing);

/* The descriptor that the library holds, or -1. */
static int find_device(void)
{
	for (int fd = 0; fd < MAX_FD; fd++) {
		char path[32], target[32] = {};

		snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
		if (readlink(path, target, sizeof(target) - 1) > 0 && !strcmp(target, RAW_DEVICE))
			return fd;
	}
	return -1;
}

static int increment(void *unused)
{
	tm_store(&counter.value, tm_load(&counter.value) + 1);
	return 0;
}

static void *increment_once(void *unused)
{
	CHECK(!tm_run(NULL, 0, increment, NULL));
	return NULL;
}

TEST_F(closing, between_transactions)
{
	increment_once(NULL);
	ASSERT_EQ(0, close(find_device()));
	increment_once(NULL);
	join(spawn(increment_once, NULL));
	ASSERT_EQ(3, counter.value);
	ASSERT_EQ(2, my_stats().commits);
	ASSERT_LE(0, find_device());
}

TEST_F(closing, number_is_reused)
{
	int other = open("/dev/null", O_RDWR), fd;

	increment_once(NULL);
	fd = find_device();
	ASSERT_EQ(fd, dup2(other, fd));
	increment_once(NULL);
	join(spawn(increment_once, NULL));
	ASSERT_EQ(3, counter.value);
	ASSERT_EQ(1, write(fd, "", 1));
}

static void *hold(void *unused)
{
	CHECK(!tm_begin());
	increment(NULL);
	flag_raise(&inside);
	flag_wait(&closed, 1);
	increment(NULL);
	tm_commit();
	return NULL;
}

TEST_F(closing, inside_a_transaction)
{
	pthread_t holder = spawn(hold, NULL);

	flag_wait(&inside, 1);
	ASSERT_EQ(1, PEEK(&counter.value));
	ASSERT_EQ(0, close(find_device()));
	flag_raise(&closed);
	join(holder);
	ASSERT_EQ(2, counter.value);
}

/* The newcomer must join the holder's domain, and revoke it there. */
TEST_F(closing, isolation_survives)
{
	pthread_t holder = spawn(hold, NULL);

	flag_wait(&inside, 1);
	ASSERT_EQ(0, close(find_device()));
	increment_once(NULL);
	ASSERT_EQ(1, counter.value);
	flag_raise(&closed);
	join(holder);
	ASSERT_EQ(2, flag_get(&inside));
	ASSERT_EQ(3, counter.value);
}

static int increment_slowly(void *unused)
{
	increment(NULL);
	sched_yield();
	return 0;
}

static void *work(void *result)
{
	long *commits = result;

	for (; flag_get(&closed) < NR_CLOSES; ++*commits)
		CHECK(!tm_run(NULL, 0, increment_slowly, NULL));
	return NULL;
}

TEST_F(closing, under_contention)
{
	long commits[NR_WORKERS] = {}, total = 0;
	pthread_t workers[NR_WORKERS];
	int fd;

	for (int i = 0; i < NR_WORKERS; i++)
		workers[i] = spawn(work, &commits[i]);
	WAIT_UNTIL(PEEK(&counter.value) > 1);
	do {
		sleep_ns(MSEC);
		WAIT_UNTIL((fd = find_device()) >= 0);
		ASSERT_EQ(0, close(fd));
	} while (flag_raise(&closed) < NR_CLOSES);
	for (int i = 0; i < NR_WORKERS; i++) {
		join(workers[i]);
		total += commits[i];
	}
	ASSERT_EQ(total, counter.value);
}

/* It stays on its CPU, where only the closing of its file allows a rollback. */
static void *raw_hold(void *arg)
{
	int fd = *(int *)arg;

	CHECK(raw_attach(fd) > 0 && !raw_begin(fd) && !raw_store_long(fd, &counter.value, 1));
	flag_raise(&inside);
	flag_spin(&closed, 1);
	CHECK(raw_commit(fd) == -EBADF);
	return NULL;
}

TEST(last_close_rolls_back)
{
	pthread_t holder;
	int fd, copy;

	REQUIRE_MODULE();
	fd = raw_open_domain(NULL);
	copy = dup(fd);
	holder = spawn(raw_hold, &fd);
	flag_wait(&inside, 1);
	ASSERT_EQ(0, close(fd));
	ASSERT_EQ(1, PEEK(&counter.value));
	ASSERT_EQ(0, close(copy));
	WAIT_UNTIL(!PEEK(&counter.value));
	flag_raise(&closed);
	join(holder);
	ASSERT_EQ(0, counter.value);
}

TEST_HARNESS_MAIN
