// SPDX-License-Identifier: MIT
/*
 * tm_begin() in a signal handler.  If the signal interrupted a transaction it
 * returns -EDEADLK and that transaction goes on; otherwise it works.
 */
#include <kselftest_harness.h>
#include <sys/time.h>

#include "lib/test.h"

static struct cell by_thread, by_handler;
static volatile sig_atomic_t nr_committed, nr_refused;

BACKEND_FIXTURE(handler);
ON_EVERY_BACKEND(handler);

static void count(long *counter)
{
	tm_store(counter, tm_load(counter) + 1);
}

static void on_signal(int sig)
{
	int saved_errno = errno;
	int err = tm_begin();

	if (err) {
		CHECK(err == -EDEADLK);
		nr_refused++;
	} else {
		CHECK(tm_depth() == 1);
		count(&by_handler.value);
		tm_commit();
		nr_committed++;
	}
	errno = saved_errno;
}

static void install(void (*handler)(int), int flags)
{
	struct sigaction action = { .sa_handler = handler, .sa_flags = flags };
	stack_t stack = { .ss_size = 1 << 16 };

	stack.ss_sp = map_private(stack.ss_size);
	CHECK(!sigaltstack(&stack, NULL) && !sigaction(SIGALRM, &action, NULL));
}

static void interrupt_transaction(int flags)
{
	install(on_signal, flags);
	CHECK(!tm_begin());
	count(&by_thread.value);
	raise(SIGALRM);
	CHECK(tm_depth() == 1);
	count(&by_thread.value);
	tm_commit();
	CHECK(by_thread.value == 2 && !by_handler.value && !my_stats().aborts);
}

TEST_F(handler, inside)
{
	interrupt_transaction(0);
	ASSERT_EQ(1, nr_refused);
}

TEST_F(handler, inside_on_another_stack)
{
	interrupt_transaction(SA_ONSTACK);
	ASSERT_EQ(1, nr_refused);
}

TEST_F(handler, inside_with_no_signal_blocked)
{
	interrupt_transaction(SA_NODEFER);
	ASSERT_EQ(1, nr_refused);
}

TEST_F(handler, outside)
{
	install(on_signal, 0);
	attach_thread();
	raise(SIGALRM);
	ASSERT_EQ(1, nr_committed);
	ASSERT_EQ(1, by_handler.value);
}

static void nest_and_count(int sig)
{
	CHECK(!tm_begin());
	CHECK(!tm_begin());
	count(&by_handler.value);
	tm_commit();
	tm_commit();
}

TEST_F(handler, nests_in_its_own_transaction)
{
	attach_thread();
	install(nest_and_count, 0);
	raise(SIGALRM);
	ASSERT_EQ(1, by_handler.value);
}

/* A timer lands anywhere, the library's own begin and commit included. */
TEST_F(handler, at_any_instant)
{
	struct itimerval timer = { .it_interval.tv_usec = 700, .it_value.tv_usec = 700 };
	int64_t deadline = now_ns() + TEST_PATIENCE;
	volatile long commits = 0;

	install(on_signal, 0);
	attach_thread();
	ASSERT_EQ(0, setitimer(ITIMER_REAL, &timer, NULL));
	while (nr_refused < 100 || nr_committed < 10) {
		ASSERT_EQ(0, tm_begin());
		count(&by_thread.value);
		tm_commit();
		commits++;
		ASSERT_LT(now_ns(), deadline);
	}
	signal(SIGALRM, SIG_IGN);
	ASSERT_EQ(commits, by_thread.value);
	ASSERT_EQ(nr_committed, by_handler.value);
}

TEST_HARNESS_MAIN
