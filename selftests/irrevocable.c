// SPDX-License-Identifier: MIT
/* TM_IRREVOCABLE, TM_EXCLUSIVE and tm_become(). */

#include <kselftest_harness.h>

#include "lib/party.h"

#define X		CELL(0)
#define Y		CELL(1)
#define Z		CELL(2)
#define NR_ROUNDS	100
#define ABORTED		7

DOMAIN_FIXTURE(irrevocable);
IN_EVERY_DOMAIN(irrevocable);
DOMAIN_FIXTURE(irrevocable_member);
IN_REGIONS(irrevocable_member);
DOMAIN_FIXTURE(exclusive);
ON_EVERY_BACKEND(exclusive);

static int journal[2];

static int x_then_y(void *unused)
{
	increment_word(X);
	party_pause_once();
	return increment_word(Y);
}

static int y_then_x(void *unused)
{
	increment_word(Y);
	party_pause_once();
	return increment_word(X);
}

static int become(void *flags)
{
	tm_become(*(unsigned int *)flags);
	CHECK(tm_irrevocable() == *(unsigned int *)flags);
	return 0;
}

TEST_F(irrevocable, others_go_on_but_not_a_second_one)
{
	struct party *first = party_hold(TM_IRREVOCABLE, X);
	struct party *second = party_run(TM_IRREVOCABLE, increment_word, Y);

	party_wait_stalled(second);
	ASSERT_EQ(0, domain_run(0, increment_word, Y));
	ASSERT_EQ(1, domain_run(TM_SNAPSHOT, load_word, Y));
	EXPECT_EQ(0, PEEK(&second->runs));
	ASSERT_EQ(0, party_finish(first));
	ASSERT_EQ(0, party_wait(second));
	EXPECT_EQ(1, *X);
	EXPECT_EQ(2, *Y);
}

/* The other waits first, which would make it the older. */
TEST_F(irrevocable, wins_a_cycle)
{
	struct party *other = party_run_to_pause(0, x_then_y, NULL);
	struct party *winner = party_run_to_pause(TM_IRREVOCABLE, y_then_x, NULL);

	party_resume(other);
	party_wait_stalled(other);
	ASSERT_EQ(0, party_finish(winner));
	ASSERT_EQ(0, party_wait(other));
	EXPECT_EQ(1, winner->runs);
	EXPECT_GE(other->stats.aborts_cycle, 1);
	EXPECT_EQ(2, *X);
	EXPECT_EQ(2, *Y);
}

static int x_then_become(void *unused)
{
	CHECK(!tm_irrevocable());
	increment_word(X);
	CHECK(!domain_run(0, become, &(unsigned int){ TM_IRREVOCABLE }));
	CHECK(tm_irrevocable() == TM_IRREVOCABLE);
	return increment_word(Z);
}

TEST_F(irrevocable, become_restarts_if_it_is_in_the_holders_way)
{
	struct party *holder = party_run_to_pause(TM_IRREVOCABLE, y_then_x, NULL);
	struct party *late = party_run(0, x_then_become, NULL);

	party_wait_stalled(late);
	ASSERT_EQ(0, party_finish(holder));
	ASSERT_EQ(0, party_wait(late));
	EXPECT_EQ(1, holder->runs);
	EXPECT_GE(late->runs, 2);
	EXPECT_EQ(2, *X);
	EXPECT_EQ(1, *Z);
}

TEST_F(irrevocable, is_not_revoked_asleep_or_stopped)
{
	struct party *holder = party_hold(TM_IRREVOCABLE, X), *other;

	if (!on_backend("local"))
		set_param("grace_us", 100);
	if (domain_region)
		strike(holder->tid, SIGSTOP);
	other = party_run(0, increment_word, X);
	party_wait_stalled(other);
	sleep_ns(20 * MSEC);
	EXPECT_EQ(0, flag_get(&other->done));
	if (domain_region)
		ASSERT_EQ(0, kill(holder->tid, SIGCONT));
	ASSERT_EQ(0, party_finish(holder));
	ASSERT_EQ(0, party_wait(other));
	EXPECT_EQ(1, holder->runs);
	EXPECT_EQ(2, *X);
}

static int write_and_retry(void *unused)
{
	increment_word(X);
	tm_retry();
}

static int write_and_abort(void *unused)
{
	increment_word(X);
	tm_abort(ABORTED);
}

TEST_F(irrevocable, failure_undoes_it_and_admits_the_next)
{
	EXPECT_EQ(-EDEADLK, domain_run(TM_IRREVOCABLE, write_and_retry, NULL));
	EXPECT_EQ(0, party_wait(party_run(TM_IRREVOCABLE, increment_word, X)));
	EXPECT_EQ(ABORTED, domain_run(TM_IRREVOCABLE, write_and_abort, NULL));
	EXPECT_EQ(0, party_wait(party_run(TM_IRREVOCABLE, increment_word, X)));
	EXPECT_EQ(0, tm_irrevocable());
	EXPECT_EQ(2, *X);
}

/* Each number goes to the journal once, and in order, unless a body runs twice. */
static int write_journal(void *unused)
{
	long number;

	increment_word(X);
	tm_become(TM_IRREVOCABLE);
	number = tm_load(Z);
	CHECK(write(journal[1], &number, sizeof(number)) == sizeof(number));
	sched_yield();
	increment_word(Y);
	return increment_word(Z);
}

static int oppose(void *unused)
{
	increment_word(Y);
	sched_yield();
	return increment_word(X);
}

static int keep_journal(void *unused)
{
	for (int i = 0; i < NR_ROUNDS; i++) {
		CHECK(!domain_run(i % 2 ? TM_IRREVOCABLE : 0, write_journal, NULL));
		CHECK(!domain_run(0, oppose, NULL));
	}
	return 0;
}

TEST_F(irrevocable, output_happens_once)
{
	long numbers[2 * NR_ROUNDS + 1];
	struct party *other;

	restore_settings();
	ASSERT_EQ(0, pipe(journal));
	other = party_call(keep_journal, NULL);
	keep_journal(NULL);
	ASSERT_EQ(0, party_wait(other));
	ASSERT_EQ(sizeof(numbers) - sizeof(long), read(journal[0], numbers, sizeof(numbers)));
	for (int i = 0; i < 2 * NR_ROUNDS; i++)
		ASSERT_EQ(i, numbers[i]);
	EXPECT_EQ(4 * NR_ROUNDS, *X);
	EXPECT_EQ(4 * NR_ROUNDS, *Y);
}

TEST_F(irrevocable_member, death_undoes_it_and_admits_the_next)
{
	struct party *victim = party_hold(TM_IRREVOCABLE, X);
	struct party *reader = party_run(0, load_word, X);
	struct party *next = party_run(TM_IRREVOCABLE, increment_word, Y);

	party_wait_stalled(reader);
	party_wait_stalled(next);
	ASSERT_EQ(1, PEEK(X));
	strike(victim->tid, SIGKILL);
	EXPECT_EQ(0, party_wait(reader));
	EXPECT_EQ(0, party_wait(next));
	EXPECT_EQ(0, *X);
	EXPECT_EQ(1, *Y);
}

TEST_F(irrevocable_member, cannot_be_exclusive)
{
	EXPECT_EQ(-EINVAL, domain_run(TM_EXCLUSIVE, increment_word, X));
	EXPECT_EQ(-EINVAL, domain_run(0, become, &(unsigned int){ TM_EXCLUSIVE }));
	EXPECT_EQ(0, domain_run(TM_IRREVOCABLE, increment_word, X));
	EXPECT_EQ(1, *X);
}

static int write_plainly(void *unused)
{
	CHECK(tm_irrevocable() == TM_EXCLUSIVE);
	POKE(X, *X + 1);
	party_pause();
	POKE(Y, *Y + 1);
	return 0;
}

static int difference(void *unused)
{
	return load_word(X) - load_word(Y);
}

static int pause_then_compare(void *flags)
{
	party_pause();
	return domain_run(*(unsigned int *)flags, difference, NULL);
}

TEST_F(exclusive, waits_for_others_and_keeps_them_out)
{
	unsigned int flags[] = { 0, TM_SNAPSHOT };
	struct party *late[2], *early, *alone;

	for (int i = 0; i < 2; i++) {
		late[i] = party_call(pause_then_compare, &flags[i]);
		flag_wait(&late[i]->pauses, 1);
	}
	early = party_hold(0, Z);
	alone = party_run(TM_EXCLUSIVE, write_plainly, NULL);
	party_wait_stalled(alone);
	EXPECT_EQ(0, PEEK(&alone->runs));
	ASSERT_EQ(0, party_finish(early));
	flag_wait(&alone->pauses, 1);

	for (int i = 0; i < 2; i++)
		party_resume(late[i]);
	sleep_ns(10 * MSEC);
	EXPECT_EQ(0, flag_get(&late[0]->done) + flag_get(&late[1]->done));
	ASSERT_EQ(0, party_finish(alone));
	for (int i = 0; i < 2; i++)
		EXPECT_EQ(0, party_wait(late[i]));
	EXPECT_EQ(1, *Y);
}

static int compare_slowly(void *unused)
{
	int x = load_word(X);

	party_pause_once();
	return x - load_word(Y);
}

TEST_F(exclusive, waits_for_a_snapshot)
{
	struct party *reader = party_run_to_pause(TM_SNAPSHOT, compare_slowly, NULL);
	struct party *alone = party_run(TM_EXCLUSIVE, write_plainly, NULL);

	WAIT_UNTIL(PEEK(&tm_fast.directory[TM_SLOT_GATE]));
	sleep_ns(10 * MSEC);
	EXPECT_EQ(0, PEEK(&alone->runs));
	EXPECT_EQ(0, party_finish(reader));
	EXPECT_EQ(0, party_finish(alone));
	EXPECT_EQ(1, *Y);
}

static int await_y(void *unused)
{
	if (!tm_load(Y))
		tm_retry();
	return 0;
}

TEST_F(exclusive, plain_write_wakes_a_waiter)
{
	struct party *waiter = party_run(0, await_y, NULL);

	party_wait_watching(waiter, 1);
	ASSERT_EQ(0, party_finish(party_run(TM_EXCLUSIVE, write_plainly, NULL)));
	EXPECT_EQ(0, party_wait(waiter));
	EXPECT_EQ(2, waiter->runs);
}

TEST_HARNESS_MAIN
