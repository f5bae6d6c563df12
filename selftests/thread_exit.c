// SPDX-License-Identifier: MIT
/*
 * A thread ends inside a transaction: by pthread_exit(), by cancellation, by
 * the bare system call, which runs no destructor, or as the main thread.  Its
 * writes are undone and its isolation ends, with no conflict to prompt that.
 */
#include <kselftest_harness.h>
#include <sys/syscall.h>

#include "lib/child.h"
#include "lib/raw.h"
#include "lib/test.h"

#define OLD	1
#define DIRTY	2
#define LATER	3

static struct cell seen = { OLD }, written = { OLD };
static struct flag inside;

BACKEND_FIXTURE(thread_exit);
ON_EVERY_BACKEND(thread_exit);

static void by_pthread_exit(void)
{
	pthread_exit(&inside);
}

static void by_system_call(void)
{
	syscall(SYS_exit, 0);
}

static void asleep(void)
{
	for (;;)
		pause();
}

static void busy(void)
{
	CHECK(!pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
	flag_spin(&inside, INT_MAX);
}

/* The destructors reuse the stack, so rolling @local back would wreck them. */
static void *victim(void *end)
{
	char local[2048], zeroes[sizeof(local)] = {};

	memset(local, 0xa5, sizeof(local));
	CHECK(!tm_begin());
	tm_write(local, zeroes, sizeof(local));
	tm_store(&written.value, tm_load(&seen.value) + DIRTY - OLD);
	CHECK(PEEK(&written.value) == DIRTY);
	flag_raise(&inside);
	((void (*)(void))end)();
	return NULL;
}

static int overwrite(void *unused)
{
	CHECK(tm_load(&written.value) == OLD);
	tm_store(&written.value, LATER);
	tm_store(&seen.value, LATER);
	return 0;
}

static void check_isolation_ended(void)
{
	CHECK(flag_get(&inside) == 1);
	CHECK(!tm_run(NULL, 0, overwrite, NULL));
	CHECK(written.value == LATER && seen.value == LATER);
}

TEST_F(thread_exit, pthread_exit)
{
	ASSERT_EQ((void *)&inside, join(spawn(victim, by_pthread_exit)));
	ASSERT_EQ(OLD, written.value);
	check_isolation_ended();
	ASSERT_EQ(0, my_stats().stalls);
}

static int exit_in_snapshot(void *arg)
{
	CHECK(tm_load(&seen.value) == OLD);
	pthread_exit(&inside);
}

static void *snapshot_victim(void *arg)
{
	tm_run(NULL, TM_SNAPSHOT, exit_in_snapshot, NULL);
	return NULL;
}

/* tm_quiesce() would wait for a snapshot that had not ended. */
TEST_F(thread_exit, in_snapshot)
{
	ASSERT_EQ((void *)&inside, join(spawn(snapshot_victim, NULL)));
	tm_quiesce();
}

static void cancel_while(void (*wait)(void))
{
	pthread_t thread = spawn(victim, wait);

	flag_wait(&inside, 1);
	CHECK(!pthread_cancel(thread));
	CHECK(join(thread) == PTHREAD_CANCELED);
}

TEST_F(thread_exit, deferred_cancel)
{
	cancel_while(asleep);
	ASSERT_EQ(OLD, written.value);
	check_isolation_ended();
}

TEST_F(thread_exit, asynchronous_cancel)
{
	cancel_while(busy);
	ASSERT_EQ(OLD, written.value);
	check_isolation_ended();
}

static void *outlive(void *main_thread)
{
	join(*(pthread_t *)main_thread);
	WAIT_UNTIL(PEEK(&written.value) == OLD);
	check_isolation_ended();
	_exit(LATER);
}

static void end_main_thread(void *end)
{
	static pthread_t main_thread;

	main_thread = pthread_self();
	spawn(outlive, &main_thread);
	victim(end);
}

TEST_F(thread_exit, main_thread)
{
	ASSERT_EQ(LATER, run_child(end_main_thread, by_pthread_exit));
}

/* Only the module can see these. */
BACKEND_FIXTURE(bare_exit);
ON_MODULE_BACKENDS(bare_exit);

TEST_F(bare_exit, thread)
{
	join(spawn(victim, by_system_call));
	WAIT_UNTIL(PEEK(&written.value) == OLD);
	check_isolation_ended();
}

TEST_F(bare_exit, main_thread)
{
	ASSERT_EQ(LATER, run_child(end_main_thread, by_system_call));
}

static void *raw_victim(void *arg)
{
	int fd = *(int *)arg;
	long value;

	CHECK(raw_attach(fd) > 0 && !raw_begin(fd));
	CHECK(!raw_load(fd, &seen.value, &value, sizeof(value)));
	CHECK(!raw_store_long(fd, &written.value, DIRTY));
	CHECK(PEEK(&written.value) == DIRTY);
	flag_raise(&inside);
	return NULL;
}

TEST_F(bare_exit, raw_thread)
{
	int fd = raw_open_domain(NULL);

	ASSERT_LE(0, fd);
	join(spawn(raw_victim, &fd));
	WAIT_UNTIL(PEEK(&written.value) == OLD);
	check_isolation_ended();
}

TEST_HARNESS_MAIN
