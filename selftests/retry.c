// SPDX-License-Identifier: MIT
/* What wakes a transaction from tm_retry(), alone, nested and with alternatives. */

#include <kselftest_harness.h>

#include "lib/party.h"

#define X	CELL(0)
#define Y	CELL(1)
#define MARK	CELL(2)

DOMAIN_FIXTURE(retry);
IN_EVERY_DOMAIN(retry);

static struct timespec time_at(int64_t ns)
{
	return (struct timespec){ .tv_sec = ns / SEC, .tv_nsec = ns % SEC };
}

/* The mark shows how many runs left their writes behind. */
static int take(void *arg)
{
	long *word = arg;

	increment_word(MARK);
	if (!tm_load(word))
		tm_retry();
	tm_store(word, tm_load(word) - 1);
	return 0;
}

static int take_x_until(void *deadline)
{
	increment_word(MARK);
	if (!tm_load(X))
		tm_retry_until(deadline);
	return 0;
}

/* The grace period is endless, so a writer that it held up would hang. */
TEST_F(retry, sleeper_holds_nothing)
{
	struct party *waiter = party_run(0, take, X);

	party_wait_watching(waiter, 1);
	EXPECT_EQ(0, PEEK(MARK));
	ASSERT_EQ(0, domain_run(0, increment_word, MARK));
	party_wait_watching(waiter, 2);
	ASSERT_EQ(0, domain_run(0, increment_word, X));
	ASSERT_EQ(0, party_wait(waiter));
	EXPECT_EQ(0, *X);
	EXPECT_EQ(2, *MARK);
	EXPECT_EQ(waiter->runs - 1, waiter->stats.aborts_retry);
	EXPECT_EQ(waiter->runs - 1, waiter->stats.aborts);
	EXPECT_EQ(0, my_stats().stalls);
}

static int read_pause_retry(void *unused)
{
	if (tm_load(X))
		return 0;
	party_pause_once();
	tm_retry();
}

/* The writer has met the signature before it came to mean "wake me". */
TEST_F(retry, woken_by_a_writer_that_was_stalled_on_it)
{
	struct party *waiter = party_run_to_pause(0, read_pause_retry, NULL);
	struct party *writer = party_run(0, increment_word, X);

	party_wait_stalled(writer);
	ASSERT_EQ(0, party_finish(waiter));
	ASSERT_EQ(0, party_wait(writer));
	EXPECT_EQ(2, waiter->runs);
	EXPECT_EQ(1, *X);
}

TEST_F(retry, deadlines)
{
	int64_t end = now_ns() + 10 * MSEC;
	struct timespec deadline = time_at(end);
	struct party *waiter;

	EXPECT_EQ(-ETIMEDOUT, domain_run(0, take_x_until, &deadline));
	EXPECT_GE(now_ns(), end);
	EXPECT_EQ(-ETIMEDOUT, domain_run(0, take_x_until, &(struct timespec){}));
	EXPECT_EQ(-ETIMEDOUT, domain_run(0, take_x_until, &(struct timespec){ .tv_sec = -1 }));
	EXPECT_EQ(-EINVAL, domain_run(0, take_x_until, &(struct timespec){ .tv_nsec = SEC }));
	EXPECT_EQ(-EINVAL, domain_run(0, take_x_until, &(struct timespec){ .tv_nsec = -1 }));
	EXPECT_EQ(0, *MARK);

	deadline.tv_sec = LONG_MAX;
	waiter = party_run(0, take_x_until, &deadline);
	party_wait_watching(waiter, 1);
	ASSERT_EQ(0, domain_run(0, increment_word, X));
	EXPECT_EQ(0, party_wait(waiter));
	EXPECT_EQ(1, *MARK);
}

static int take_in_child_unless_y(void *unused)
{
	increment_word(MARK);
	return tm_load(Y) ? 0 : domain_run(0, take, X);
}

static int take_either(void *unused)
{
	int err = domain_run(TM_OR_ELSE, take, X);

	return err == TM_RETRIED ? take(Y) : err;
}

/* TM_OR_ELSE means nothing at the top. */
static void wake_by(long *word, int (*body)(void *))
{
	struct party *waiter = party_run(TM_OR_ELSE, body, NULL);

	party_wait_watching(waiter, 1);
	CHECK(!domain_run(0, increment_word, word));
	CHECK(!party_wait(waiter) && waiter->runs == 2);
}

TEST_F(retry, in_a_child_watches_the_reads_of_both)
{
	wake_by(X, take_in_child_unless_y);
	EXPECT_EQ(0, *X);
	EXPECT_EQ(2, *MARK);
	wake_by(Y, take_in_child_unless_y);
	EXPECT_EQ(3, *MARK);
}

TEST_F(retry, or_else_takes_from_either)
{
	*X = 1;
	*Y = 1;
	ASSERT_EQ(0, domain_run(0, take_either, NULL));
	EXPECT_EQ(0, *X);
	EXPECT_EQ(1, *Y);
	ASSERT_EQ(0, domain_run(0, take_either, NULL));
	EXPECT_EQ(0, *Y);
	EXPECT_EQ(2, *MARK);
	EXPECT_EQ(1, my_stats().aborts_retry);

	wake_by(X, take_either);
	wake_by(Y, take_either);
	EXPECT_EQ(0, *X + *Y);
	EXPECT_EQ(4, *MARK);
}

static int take_x_until_or_y(void *deadline)
{
	CHECK(domain_run(TM_OR_ELSE, take_x_until, deadline) == TM_RETRIED);
	return take(Y);
}

TEST_F(retry, deadline_of_an_alternative_binds_the_parent)
{
	int64_t end = now_ns() + 5 * MSEC;
	struct timespec deadline = time_at(end);

	EXPECT_EQ(-ETIMEDOUT, party_wait(party_run(0, take_x_until_or_y, &deadline)));
	EXPECT_GE(now_ns(), end);
	EXPECT_EQ(0, *MARK);
}

static int add_one(void *word)
{
	tm_add((long *)word, 1);
	return 0;
}

/* One addition stays delayed, and the load promotes the other. */
static int add_and_await_x(void *unused)
{
	tm_add(Y, 10);
	tm_add(X, 10);
	if (tm_load(X) == 10)
		tm_retry();
	return 0;
}

TEST_F(retry, additions_are_dropped_and_wake)
{
	struct party *waiter = party_run(0, add_and_await_x, NULL);

	party_wait_watching(waiter, 1);
	EXPECT_EQ(0, PEEK(X));
	EXPECT_EQ(0, PEEK(Y));
	ASSERT_EQ(0, domain_run(0, add_one, X));
	ASSERT_EQ(0, party_wait(waiter));
	EXPECT_EQ(11, *X);
	EXPECT_EQ(10, *Y);
}

static void on_signal(int sig)
{
}

TEST_F(retry, signal_restarts_the_body)
{
	struct sigaction action = { .sa_handler = on_signal, .sa_flags = SA_RESTART };
	struct party *waiter;

	ASSERT_EQ(0, sigaction(SIGUSR1, &action, NULL));
	waiter = party_run(0, take, X);
	party_wait_watching(waiter, 1);
	ASSERT_EQ(0, tgkill(domain_region ? waiter->tid : getpid(), waiter->tid, SIGUSR1));
	party_wait_watching(waiter, 2);
	ASSERT_EQ(0, domain_run(0, increment_word, X));
	EXPECT_EQ(0, party_wait(waiter));
	EXPECT_EQ(1, *MARK);
}

/* A process is killed and a thread cancelled.  The next may get its context. */
TEST_F(retry, lost_waiter_takes_no_wake_up_with_it)
{
	struct party *lost = party_run(0, take, X), *waiter, *next;

	party_wait_watching(lost, 1);
	waiter = party_run(0, take, X);
	party_wait_watching(waiter, 1);
	if (domain_region) {
		strike(lost->tid, SIGKILL);
	} else {
		ASSERT_EQ(0, pthread_cancel(lost->thread));
		ASSERT_EQ(PTHREAD_CANCELED, join(lost->thread));
	}
	next = party_run(0, take, Y);
	party_wait_watching(next, 1);
	ASSERT_EQ(0, domain_run(0, increment_word, X));
	EXPECT_EQ(0, party_wait(waiter));
	ASSERT_EQ(0, domain_run(0, increment_word, Y));
	EXPECT_EQ(0, party_wait(next));
	EXPECT_EQ(0, *X + *Y);
	EXPECT_EQ(2, *MARK);
}

TEST_HARNESS_MAIN
