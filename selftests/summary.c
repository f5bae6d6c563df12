// SPDX-License-Identifier: MIT
/*
 * A descheduled thread's reads and writes still conflict.
 *
 * The module moves such a thread from the running set into the summary
 * signature, and takes it out again when it runs.  These tests watch both in
 * the mapped state, and try for the data with a handler that gives up where it
 * would stall, so that nobody is revoked unless the test means it.
 */

#include <kselftest_harness.h>

#include "lib/actor.h"

#define NR_READERS	8
#define NR_SWITCHES	1000

BACKEND_FIXTURE(summary);
ON_MODULE_BACKENDS(summary);

static struct cell cells[TM_FOLD_MAX + 1];
static struct cell * const x = &cells[0];

static enum tm_decision give_up(const struct tm_conflict *conflict __attribute__((unused)))
{
	return TM_ABORT;
}

static int load(void *cell)
{
	(void)tm_load(&((struct cell *)cell)->value);
	return 0;
}

static int store(void *cell)
{
	tm_store(&((struct cell *)cell)->value, 100);
	return 0;
}

/* 0, or -EBUSY on a conflict. */
static int try(int (*body)(void *), struct cell *cell)
{
	int err;

	tm_set_contention_handler(give_up);
	err = tm_run(NULL, 0, body, cell);
	tm_set_contention_handler(NULL);
	return err;
}

static __u32 slot_of(const struct cell *cell)
{
	return tm_slot((uintptr_t)cell);
}

static bool is_running(const struct actor *actor)
{
	const struct tm_sched *sched = actor->view.sched;

	for (__u32 i = 0; i < PEEK(&sched->nr_running); i++)
		if (PEEK(&sched->running[i]) == actor->id)
			return true;
	return false;
}

static bool is_folded(const struct actor *actor)
{
	return PEEK(&actor->view.sched->suspended[actor->id / 64]) & tm_bit(actor->id);
}

static bool is_off_cpu(const struct actor *actor)
{
	return PEEK(&tm_member(&actor->view, actor->id)->off_cpu);
}

static void wait_until_asleep(const struct actor *actor)
{
	WAIT_UNTIL(thread_state(actor->tid) == 'S' && is_off_cpu(actor));
}

static int summary_count(const struct actor *actor, const struct cell *cell)
{
	return PEEK(&actor->view.sched->summary[slot_of(cell)]);
}

static long summary_total(const struct actor *actor)
{
	long total = 0;

	for (__u32 i = 0; i < TM_NR_SLOTS; i++)
		total += PEEK(&actor->view.sched->summary[i]);
	return total;
}

/* The actor's thread lives on, asleep, so that its exit is not what cleans up. */
static void expect_empty(struct __test_metadata *_metadata, const struct actor *actor)
{
	wait_until_asleep(actor);
	EXPECT_EQ(0, PEEK(&actor->view.sched->nr_suspended));
	EXPECT_FALSE(is_folded(actor));
	EXPECT_EQ(0, summary_total(actor));
}

static void expect_commit(struct __test_metadata *_metadata, struct actor *actor)
{
	ASSERT_TRUE(actor_do(actor, STEP_COMMIT, NULL));
	EXPECT_EQ(1, actor->stats.commits);
	EXPECT_EQ(0, actor->stats.aborts);
}

static struct actor *sleeping_reader(struct cell *first, int count)
{
	struct actor *reader = actor_start(0);

	for (int i = 0; i < count; i++)
		CHECK(actor_do(reader, STEP_LOAD, &first[i]));
	wait_until_asleep(reader);
	return reader;
}

static void expect_found_in_summary(struct __test_metadata *_metadata, struct actor *reader)
{
	EXPECT_FALSE(is_running(reader));
	EXPECT_TRUE(is_folded(reader));
	EXPECT_EQ(1, summary_count(reader, x));
	EXPECT_EQ(1, summary_total(reader));

	EXPECT_EQ(-EBUSY, try(store, x));
	EXPECT_LE(1, my_stats().summary_hits);
	EXPECT_EQ(0, my_stats().summary_false_hits);
	EXPECT_EQ(0, x->value);
}

TEST_F(summary, sleeping_reader)
{
	struct actor *reader = sleeping_reader(x, 1);

	expect_found_in_summary(_metadata, reader);
	EXPECT_EQ(0, try(load, x));
	EXPECT_EQ(0, try(store, &cells[1]));

	expect_commit(_metadata, reader);
	expect_empty(_metadata, reader);
	EXPECT_EQ(0, try(store, x));
	EXPECT_EQ(100, x->value);
}

/* On one CPU, the reader is preempted whenever the test runs. */
TEST_F(summary, preempted_reader)
{
	struct actor *reader;

	pin(0);
	reader = actor_start(0);
	POKE(&reader->busy, true);
	ASSERT_TRUE(actor_do(reader, STEP_LOAD, x));
	EXPECT_EQ('R', thread_state(reader->tid));
	expect_found_in_summary(_metadata, reader);

	POKE(&reader->busy, false);
	expect_commit(_metadata, reader);
	expect_empty(_metadata, reader);
}

/* Its directory entry stays when it leaves the CPU. */
TEST_F(summary, sleeping_writer)
{
	struct actor *writer = actor_start(5);

	ASSERT_TRUE(actor_do(writer, STEP_ADD, x));
	wait_until_asleep(writer);
	EXPECT_FALSE(is_running(writer));
	EXPECT_EQ(-EBUSY, try(load, x));
	EXPECT_EQ(-EBUSY, try(store, x));

	expect_commit(_metadata, writer);
	expect_empty(_metadata, writer);
	EXPECT_EQ(0, try(load, x));
	EXPECT_EQ(5, x->value);
}

TEST_F(summary, writer_waits_for_reader)
{
	struct actor *reader, *writer;

	REQUIRE_MACHINE();
	set_param("grace_us", GRACE_FOREVER_US);
	reader = sleeping_reader(x, 1);
	writer = actor_start(5);
	actor_stall(writer, STEP_ADD, x, reader);
	ASSERT_TRUE(actor_do(reader, STEP_LOAD, x));
	EXPECT_EQ(0, reader->loaded);

	expect_commit(_metadata, reader);
	ASSERT_TRUE(actor_wait(writer));
	expect_commit(_metadata, writer);
	EXPECT_EQ(1, writer->stats.stalls);
	EXPECT_LE(1, writer->stats.summary_hits);
	EXPECT_EQ(5, x->value);
	expect_empty(_metadata, writer);
}

/* One reader's leaving does not take the others' bit with it. */
TEST_F(summary, counts_readers)
{
	struct actor *readers[NR_READERS];

	for (int i = 0; i < NR_READERS; i++)
		readers[i] = sleeping_reader(x, 1);
	for (int i = 0; i < NR_READERS; i++) {
		WAIT_UNTIL(summary_count(readers[i], x) == NR_READERS - i);
		EXPECT_EQ(-EBUSY, try(store, x));
		expect_commit(_metadata, readers[i]);
	}
	expect_empty(_metadata, readers[0]);
	EXPECT_EQ(0, try(store, x));
}

TEST_F(summary, empties_after_abort)
{
	struct actor *reader = sleeping_reader(cells, 10);

	EXPECT_EQ(10, summary_total(reader));
	ASSERT_TRUE(actor_do(reader, STEP_ABORT, NULL));
	EXPECT_EQ(1, reader->stats.aborts_explicit);
	expect_empty(_metadata, reader);
}

/* At once: the reader may never run again. */
TEST_F(summary, empties_after_revocation)
{
	struct actor *reader = sleeping_reader(cells, 10);

	EXPECT_EQ(10, summary_total(reader));
	ASSERT_EQ(0, tm_run(NULL, 0, store, x));
	expect_empty(_metadata, reader);

	EXPECT_FALSE(actor_do(reader, STEP_LOAD, x));
	EXPECT_EQ(1, reader->stats.revoked);
	ASSERT_TRUE(actor_do(reader, STEP_LOAD, x));
	EXPECT_EQ(100, reader->loaded);
}

static struct flag listed;

/* Sleep where a preemption can: with a slot listed, and its bit not yet set. */
static void *list_and_sleep(void *cell)
{
	struct tm_log *log;

	CHECK(!tm_begin());
	log = tm_fast.guard.log;
	log->reads[0] = slot_of(cell);
	POKE(&log->top.nr_reads, 1);
	flag_set(&listed, 1);
	flag_wait(&listed, 2);
	tm_commit();
	CHECK(!my_stats().aborts);
	return NULL;
}

TEST_F(summary, false_hit_aborts_nobody)
{
	pthread_t reader = spawn(list_and_sleep, x);
	struct tm_stats stats;

	attach_thread();
	flag_wait(&listed, 1);
	WAIT_UNTIL(PEEK(&tm_fast.view.sched->summary[slot_of(x)]));
	ASSERT_EQ(0, tm_run(NULL, 0, store, x));
	stats = my_stats();
	EXPECT_LE(1, stats.summary_false_hits);
	EXPECT_EQ(stats.summary_hits, stats.summary_false_hits);
	EXPECT_EQ(0, stats.stalls);
	EXPECT_EQ(0, stats.aborts);
	EXPECT_EQ(100, x->value);

	flag_set(&listed, 2);
	join(reader);
}

/* The scheduler's work is bounded: one more read, and nothing is folded. */
TEST_F(summary, large_reader_stays_running)
{
	struct actor *reader = sleeping_reader(cells, TM_FOLD_MAX);

	EXPECT_FALSE(is_running(reader));
	EXPECT_EQ(TM_FOLD_MAX, summary_total(reader));
	for (__u32 i = 0; i < TM_FOLD_MAX; i++)
		ASSERT_EQ(-EBUSY, try(store, &cells[i]));

	ASSERT_TRUE(actor_do(reader, STEP_LOAD, &cells[TM_FOLD_MAX]));
	expect_empty(_metadata, reader);
	EXPECT_TRUE(is_running(reader));
	for (__u32 i = 0; i <= TM_FOLD_MAX; i++)
		ASSERT_EQ(-EBUSY, try(store, &cells[i]));

	expect_commit(_metadata, reader);
	wait_until_asleep(reader);
	EXPECT_FALSE(is_running(reader));
}

static struct flag napper_state;

static int read_and_nap(void *arg __attribute__((unused)))
{
	load(x);
	flag_set(&napper_state, 1);
	while (my_stats().switches < NR_SWITCHES) {
		sleep_ns(USEC);
		spin_ns(20 * USEC);
	}
	flag_set(&napper_state, 2);
	flag_wait(&napper_state, 3);
	return 0;
}

static void *napper(void *arg)
{
	pin(1);
	CHECK(!tm_run(NULL, 0, read_and_nap, arg));
	CHECK(!my_stats().aborts);
	return NULL;
}

/* A writer finds the signature at every instant of its moves back and forth. */
TEST_F(summary, visible_while_moving)
{
	pthread_t thread;

	REQUIRE(nr_cpus() > 1, "needs two CPUs");
	pin(0);
	thread = spawn(napper, NULL);
	flag_wait(&napper_state, 1);
	while (flag_get(&napper_state) == 1)
		ASSERT_EQ(-EBUSY, try(store, x));
	flag_set(&napper_state, 3);
	join(thread);

	EXPECT_LT(0, my_stats().summary_hits);
	EXPECT_EQ(0, x->value);
}

TEST_HARNESS_MAIN
