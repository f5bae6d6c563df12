// SPDX-License-Identifier: MIT
/* The contention handler, and the reasons that tm_stats() gives for aborts. */

#include <kselftest_harness.h>

#include "lib/party.h"

#define X		CELL(0)
#define Y		CELL(1)
#define MAX_CALLS	8
#define NR_NEAR		16
#define ABORTED		7

DOMAIN_FIXTURE(handler);
IN_EVERY_DOMAIN(handler);
DOMAIN_FIXTURE(reasons);
IN_EVERY_DOMAIN(reasons);

static struct {
	enum tm_decision answers[MAX_CALLS];
	struct tm_conflict conflicts[MAX_CALLS];
	int calls;
} *script;

static enum tm_decision follow_script(const struct tm_conflict *conflict)
{
	CHECK(script->calls < MAX_CALLS);
	script->conflicts[script->calls] = *conflict;
	return script->answers[script->calls++];
}

/* It backs off @back_offs times, and then answers @last. */
static void install(int back_offs, enum tm_decision last)
{
	script = map_shared(sizeof(*script));
	for (int i = 0; i < MAX_CALLS; i++)
		script->answers[i] = i < back_offs ? TM_BACK_OFF : last;
	CHECK(!tm_set_contention_handler(follow_script));
}

static bool was_told(int call, const long *word, bool write, unsigned int attempt)
{
	const struct tm_conflict *conflict = &script->conflicts[call];

	return (uintptr_t)conflict->address - (uintptr_t)word < TM_BLOCK_SIZE &&
	       !!conflict->write == write && conflict->attempt == attempt;
}

static int y_then_x_in_child(void *unused)
{
	increment_word(Y);
	CHECK(!domain_run(0, increment_word, X));
	return 0;
}

static int read_and_pause(void *word)
{
	load_word(word);
	party_pause_once();
	return 0;
}

TEST_F(handler, abort_ends_the_outermost)
{
	struct party *writer = party_hold(0, X);

	install(0, TM_ABORT);
	EXPECT_EQ(-EBUSY, domain_run(0, load_word, X));
	EXPECT_EQ(-EBUSY, domain_run(0, y_then_x_in_child, NULL));
	EXPECT_EQ(0, *Y);
	EXPECT_EQ(0, domain_run(0, increment_word, Y));
	ASSERT_EQ(2, script->calls);
	EXPECT_TRUE(was_told(0, X, false, 1));
	EXPECT_TRUE(was_told(1, X, true, 1));
	EXPECT_EQ(2, my_stats().aborts_explicit);
	ASSERT_EQ(0, party_finish(writer));
	EXPECT_EQ(1, *X);
}

TEST_F(handler, back_off_restarts_and_stall_waits)
{
	struct party *reader = party_run_to_pause(0, read_and_pause, X), *writer;

	install(3, TM_STALL);
	writer = party_run(0, y_then_x_in_child, NULL);
	party_wait_stalled(writer);
	ASSERT_EQ(0, party_finish(reader));
	ASSERT_EQ(0, party_wait(writer));
	ASSERT_EQ(4, script->calls);
	for (int i = 0; i < 4; i++)
		EXPECT_TRUE(was_told(i, X, true, i + 1));
	EXPECT_EQ(4, writer->runs);
	EXPECT_EQ(3, writer->stats.aborts_explicit);
	EXPECT_EQ(4, writer->stats.stalls);
	EXPECT_EQ(1, *X);
	EXPECT_EQ(1, *Y);
}

static void stall_unasked(unsigned int flags)
{
	struct party *holder = party_hold(0, X), *other = party_run(flags, increment_word, X);

	party_wait_stalled(other);
	CHECK(!party_finish(holder) && !party_wait(other));
	CHECK(!script->calls && other->stats.stalls == 1);
}

TEST_F(handler, is_not_asked_when_irrevocable_or_removed)
{
	install(0, TM_ABORT);
	stall_unasked(TM_IRREVOCABLE);
	ASSERT_TRUE(tm_set_contention_handler(NULL) == follow_script);
	stall_unasked(0);
	EXPECT_EQ(4, *X);
}

/* Whether there was one abort, and it is counted under @reason alone. */
static bool aborted_once(const struct tm_stats *stats, const uint64_t *reason)
{
	return stats->aborts == 1 && *reason == 1 &&
	       stats->revoked + stats->aborts_cycle + stats->aborts_explicit +
	       stats->aborts_retry + stats->aborts_snapshot == 1;
}

static int give_up(void *unused)
{
	tm_abort(ABORTED);
}

static int time_out(void *unused)
{
	tm_load(X);
	tm_retry_until(&(struct timespec){});
}

static int read_twice(void *word)
{
	read_and_pause(word);
	load_word(word);
	return 0;
}

TEST_F(reasons, explicit_retry_and_snapshot)
{
	struct party *party = party_run(0, give_up, NULL);

	ASSERT_EQ(ABORTED, party_wait(party));
	EXPECT_TRUE(aborted_once(&party->stats, &party->stats.aborts_explicit));

	party = party_run(0, time_out, NULL);
	ASSERT_EQ(-ETIMEDOUT, party_wait(party));
	EXPECT_TRUE(aborted_once(&party->stats, &party->stats.aborts_retry));

	party = party_run_to_pause(TM_SNAPSHOT, read_twice, X);
	ASSERT_EQ(0, domain_run(0, increment_word, X));
	ASSERT_EQ(0, party_finish(party));
	EXPECT_TRUE(aborted_once(&party->stats, &party->stats.aborts_snapshot));
}

/* A second run waits until the test lets it go on. */
static int upgrade(void *unused)
{
	static __thread int runs;

	if (runs++)
		party_pause();
	read_and_pause(X);
	return increment_word(X);
}

TEST_F(reasons, cycle)
{
	struct party *older = party_run_to_pause(0, upgrade, NULL);
	struct party *younger = party_run_to_pause(0, upgrade, NULL);

	party_resume(older);
	party_wait_stalled(older);
	party_resume(younger);
	ASSERT_EQ(0, party_wait(older));
	ASSERT_EQ(0, party_finish(younger));
	EXPECT_EQ(0, older->stats.aborts);
	EXPECT_TRUE(aborted_once(&younger->stats, &younger->stats.aborts_cycle));
	EXPECT_EQ(2, *X);
}

TEST_F(reasons, revoked)
{
	struct party *sleeper;

	REQUIRE(!on_backend("local"), "only the module revokes");
	restore_settings();
	sleeper = party_hold(0, X);
	EXPECT_EQ(0, domain_run(TM_SNAPSHOT, load_word, X));
	ASSERT_EQ(0, party_finish(sleeper));
	EXPECT_TRUE(aborted_once(&sleeper->stats, &sleeper->stats.revoked));
	EXPECT_EQ(1, *X);
}

static uint64_t false_hits_between(long *written, long *read)
{
	struct party *writer = party_hold(0, written), *reader = party_run(0, load_word, read);

	party_wait_stalled(reader);
	CHECK(!party_finish(writer) && party_wait(reader) == *read && reader->stats.stalls == 1);
	return reader->stats.false_hits;
}

/* One of the first few cells, and another with the same slot. */
static void find_twins(struct cell *cells, size_t count, long **near, long **far)
{
	for (size_t i = 0; i < NR_NEAR; i++) {
		for (size_t j = NR_NEAR; j < count; j++) {
			*near = &cells[i].value;
			*far = &cells[j].value;
			if (tm_slot(tm_key(*near)) == tm_slot(tm_key(*far)))
				return;
		}
	}
	test_die(__FILE__, __LINE__, "no two blocks share a slot");
}

TEST_F(reasons, false_hit)
{
	/* The hash passes each slot about once in TM_NR_SLOTS blocks. */
	const size_t count = 2UL * TM_NR_SLOTS, size = count * sizeof(struct cell);
	struct cell *cells = map_private(size);
	long *near, *far;

	if (domain_region) {
		domain_region = tm_region_from_fd(empty_memfd(), size);
		CHECK_TM(domain_region);
		cells = tm_region_root(domain_region, NR_NEAR * sizeof(*cells));
		ASSERT_EQ(0, domain_run(0, load_word, cells));
	}
	find_twins(cells, count * 3 / 4, &near, &far);
	EXPECT_EQ(0, false_hits_between(near, near));
	EXPECT_EQ(1, false_hits_between(near, far));
}

TEST_HARNESS_MAIN
