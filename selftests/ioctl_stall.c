// SPDX-License-Identifier: MIT
/*
 * The ioctls that sleep, and what ends the sleep: a commit, a signal, a
 * deadline, a cycle or a revocation.  An owner that must not be revoked while
 * it sleeps is irrevocable.
 */

#include <errno.h>
#include <signal.h>
#include <sys/mman.h>
#include <linux/tm_protocol.h>

#include "kselftest_harness.h"
#include "lib/raw.h"
#include "lib/test.h"

/* The first thread's context, and that of the one thread it starts at a time. */
enum { FIRST = 1, PEER };

static int fd;
static struct tm_view view;
static struct tm_log *tm_log;
static struct cell a, b;

static int (*peer_body)(void);
static pid_t peer_tid;

static void *peer_main(void *unused __attribute__((unused)))
{
	long result;

	CHECK(raw_attach(fd) == PEER && !raw_begin(fd));
	POKE(&peer_tid, gettid());
	result = peer_body();
	CHECK(!raw_detach(fd));
	return (void *)result;
}

/* Run @body in a transaction of another thread.  Joining gives its result. */
static pthread_t start_peer(int (*body)(void))
{
	peer_body = body;
	return spawn(peer_main, NULL);
}

static pthread_t start_stalled_peer(int (*body)(void))
{
	pthread_t peer = start_peer(body);

	WAIT_UNTIL(PEEK(&view.sched->nr_stalled) == 1);
	return peer;
}

static void on_signal(int signal __attribute__((unused)))
{
}

static int make_irrevocable(void)
{
	return raw_ioctl(fd, TM_IOC_IRREVOCABLE, &(struct tm_irrevocable_args){});
}

static int retry(unsigned int flags, int64_t deadline)
{
	return raw_ioctl(fd, TM_IOC_RETRY, &(struct tm_retry_args){ flags, 0, deadline });
}

static int store_keep(struct cell *cell, long value)
{
	return raw_access(fd, TM_IOC_STORE, (uintptr_t)cell, &value, sizeof(value), TM_ACCESS_KEEP);
}

static int read_a(void)
{
	long value;

	return raw_load(fd, &a, &value, sizeof(value)) ?: raw_commit(fd) ?: (int)value;
}

static int write_a(void)
{
	return raw_store_long(fd, &a.value, 2) ?: raw_commit(fd);
}

FIXTURE(stall) {};

FIXTURE_SETUP(stall)
{
	struct tm_setup_args setup;

	REQUIRE_MODULE();
	ASSERT_EQ(0, sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = on_signal }, NULL));
	fd = raw_open_domain(&setup);
	ASSERT_EQ(FIRST, raw_attach(fd));
	ASSERT_EQ(0, raw_map_view(fd, &setup, &view));
	tm_log = raw_map(fd, &setup.log, PROT_READ | PROT_WRITE);
	ASSERT_NE(NULL, tm_log);
	ASSERT_EQ(0, raw_begin(fd));
	ASSERT_EQ(0, raw_store_long(fd, &a.value, 1));
}

FIXTURE_TEARDOWN_PARENT(stall)
{
	restore_settings();
}

TEST_F(stall, irrevocable_owner_is_waited_for)
{
	pthread_t peer;

	ASSERT_EQ(0, make_irrevocable());
	peer = start_stalled_peer(read_a);
	sleep_ns(20 * USEC * get_param("grace_us"));
	ASSERT_EQ(0, raw_store_long(fd, &a.value, 3));
	ASSERT_EQ(0, raw_commit(fd));
	EXPECT_EQ(3, (long)join(peer));
}

static int read_a_irrevocably(void)
{
	return make_irrevocable() ?: read_a();
}

TEST_F(stall, one_is_irrevocable_at_a_time)
{
	pthread_t peer;

	ASSERT_EQ(0, make_irrevocable());
	peer = start_stalled_peer(read_a_irrevocably);
	EXPECT_EQ(TM_SLOT_TOKEN, PEEK(&view.members[PEER].wait_slot));
	ASSERT_EQ(0, raw_commit(fd));
	EXPECT_EQ(1, (long)join(peer));
}

static int write_b_then_a(void)
{
	int err;

	CHECK(!raw_store_long(fd, &b.value, 2));
	err = raw_store_long(fd, &a.value, 2);
	CHECK(!raw_commit(fd));
	return err;
}

static int wait_for_first(void)
{
	struct tm_wait_args args = { .owner = FIRST, .serial = PEEK(&view.members[FIRST].serial) };

	return raw_ioctl(fd, TM_IOC_WAIT, &args);
}

TEST_F(stall, signal_leaves_the_transaction_open)
{
	int (*const bodies[])(void) = { write_b_then_a, read_a, make_irrevocable, wait_for_first };

	ASSERT_EQ(0, make_irrevocable());
	for (size_t i = 0; i < ARRAY_SIZE(bodies); i++) {
		pthread_t peer = start_stalled_peer(bodies[i]);

		ASSERT_EQ(0, pthread_kill(peer, SIGUSR1));
		EXPECT_EQ(-EINTR, (long)join(peer));
	}
	EXPECT_EQ(0, raw_commit(fd));
	EXPECT_EQ(1, a.value);
	EXPECT_EQ(2, b.value);
}

/* The owner moves as the mapped fast path does: in user space. */
TEST_F(stall, wait_and_wake)
{
	struct tm_member *member = &view.members[FIRST];
	pthread_t peer;

	ASSERT_EQ(0, make_irrevocable());
	peer = start_stalled_peer(wait_for_first);
	WAIT_UNTIL(PEEK(&member->wanted) && thread_state(PEEK(&peer_tid)) == 'S');
	POKE(&member->serial, member->serial + 2);
	EXPECT_EQ(0, raw_ioctl(fd, TM_IOC_WAKE, NULL));
	EXPECT_EQ(0, (long)join(peer));
	EXPECT_EQ(0, raw_ioctl(fd, TM_IOC_WAKE, NULL));
	EXPECT_EQ(0U, member->wanted);
}

TEST_F(stall, wait_revokes)
{
	EXPECT_EQ(0, (long)join(start_peer(wait_for_first)));
	EXPECT_EQ(0, a.value);
	EXPECT_EQ(-EAGAIN, raw_commit(fd));
}

static int first_commits(void)
{
	return raw_commit(fd);
}

static int first_retries(void)
{
	return retry(0, 0);
}

TEST_F(stall, revoked_owner_is_told)
{
	int (*const calls[])(void) = {
		read_a, write_a, make_irrevocable, first_commits, first_retries,
	};

	for (size_t i = 0; i < ARRAY_SIZE(calls); i++) {
		EXPECT_EQ(0, (long)join(start_peer(read_a)));
		EXPECT_EQ(-EAGAIN, calls[i]());
		EXPECT_EQ(0, a.value);
		EXPECT_EQ(i + 1, tm_log->counters.revoked);
		EXPECT_EQ(i + 1, tm_log->patience);
		ASSERT_EQ(0, raw_begin(fd));
		ASSERT_EQ(0, raw_store_long(fd, &a.value, 1));
	}
	EXPECT_EQ(0, raw_commit(fd));
	EXPECT_EQ(0U, tm_log->patience);
}

TEST_F(stall, revoked_owner_keeps_its_transaction)
{
	ASSERT_EQ(0, (long)join(start_peer(write_a)));
	EXPECT_EQ(-EAGAIN, store_keep(&b, 1));
	EXPECT_EQ(-EAGAIN, raw_end(fd, TM_IOC_COMMIT, TM_END_NESTED, NULL));
	EXPECT_EQ(-EAGAIN, raw_end(fd, TM_IOC_ABORT, TM_END_NESTED, NULL));
	EXPECT_EQ(0, b.value);
	EXPECT_EQ(0, store_keep(&b, 3));
	EXPECT_EQ(0, raw_commit(fd));
	EXPECT_EQ(2, a.value);
	EXPECT_EQ(3, b.value);
}

/* The peer stalls first, so it is the older. */
TEST_F(stall, cycle)
{
	REQUIRE_MACHINE();
	set_param("grace_us", GRACE_FOREVER_US);
	for (int keep = 1; keep >= 0; keep--) {
		pthread_t peer = start_stalled_peer(write_b_then_a);

		if (keep) {
			EXPECT_EQ(-EDEADLK, store_keep(&b, 1));
			EXPECT_EQ(1, a.value);
			EXPECT_EQ(0, raw_abort(fd));
		} else {
			EXPECT_EQ(-EAGAIN, raw_store_long(fd, &b.value, 1));
		}
		EXPECT_EQ(0, (long)join(peer));
		EXPECT_EQ(2, a.value);
		EXPECT_EQ(2, b.value);
		ASSERT_EQ(0, raw_begin(fd));
		ASSERT_EQ(0, raw_store_long(fd, &a.value, 1));
	}
	EXPECT_EQ(1U, tm_log->counters.aborts_cycle);
}

TEST_F(stall, revoked_victim_waits_no_more)
{
	pthread_t peer;

	REQUIRE_MACHINE();
	set_param("grace_us", GRACE_FOREVER_US);
	peer = start_stalled_peer(write_b_then_a);
	ASSERT_EQ(-EDEADLK, store_keep(&b, 1));
	restore_settings();
	EXPECT_EQ(0, (long)join(peer));
	EXPECT_EQ(0, raw_abort(fd));
	EXPECT_EQ(1U, tm_log->counters.revoked);
	EXPECT_EQ(0U, view.members[FIRST].waits_for);
}

TEST_F(stall, retry_until_a_deadline)
{
	int64_t deadline = now_ns() + 20 * MSEC;

	EXPECT_EQ(-ETIMEDOUT, retry(TM_RETRY_DEADLINE, deadline));
	EXPECT_LE(deadline, now_ns());
	EXPECT_EQ(0, a.value);
	ASSERT_EQ(0, raw_begin(fd));
	EXPECT_EQ(-ETIMEDOUT, retry(TM_RETRY_DEADLINE, 0));
	EXPECT_EQ(2U, tm_log->counters.aborts_retry);
}

static int watch_a(void)
{
	long value;
	int err;

	CHECK(!raw_load(fd, &a, &value, sizeof(value)));
	err = retry(0, 0);
	CHECK(!raw_begin(fd));
	return err ?: read_a();
}

static pthread_t start_watcher(void)
{
	pthread_t peer;

	POKE(&peer_tid, 0);
	peer = start_peer(watch_a);
	WAIT_UNTIL(PEEK(&peer_tid) && PEEK(&view.members[PEER].reads) == TM_READS_WATCH);
	return peer;
}

TEST_F(stall, retry_until_a_write)
{
	pthread_t peer;

	ASSERT_EQ(0, raw_commit(fd));
	peer = start_watcher();

	/* Neither a write that is undone nor one elsewhere wakes it. */
	ASSERT_EQ(0, raw_begin(fd));
	ASSERT_EQ(0, raw_store_long(fd, &a.value, 5));
	ASSERT_EQ(0, raw_abort(fd));
	ASSERT_EQ(0, raw_begin(fd));
	ASSERT_EQ(0, raw_store_long(fd, &b.value, 5));
	ASSERT_EQ(0, raw_commit(fd));
	EXPECT_EQ((uint32_t)TM_READS_WATCH, PEEK(&view.members[PEER].reads));

	ASSERT_EQ(0, raw_begin(fd));
	ASSERT_EQ(0, make_irrevocable());
	ASSERT_EQ(0, write_a());
	EXPECT_EQ(2, (long)join(peer));
}

TEST_F(stall, retry_until_a_wake_or_signal)
{
	pthread_t peer;

	ASSERT_EQ(0, raw_commit(fd));
	peer = start_watcher();
	tm_log->watchers[0] = tm_bit(PEER);
	tm_log->watched = 1;
	EXPECT_EQ(0, raw_ioctl(fd, TM_IOC_WAKE, NULL));
	EXPECT_EQ(1, (long)join(peer));
	EXPECT_EQ(0U, tm_log->watched);

	peer = start_watcher();
	ASSERT_EQ(0, pthread_kill(peer, SIGUSR1));
	EXPECT_EQ(-EINTR, (long)join(peer));
}

TEST_HARNESS_MAIN
