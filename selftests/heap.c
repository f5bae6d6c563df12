// SPDX-License-Identifier: MIT
/*
 * tm_malloc(), tm_free() and tm_quiesce().  Each block is large enough to be a
 * mapping of its own, so the C library counts them, and a use after free faults.
 */

#include <kselftest_harness.h>
#include <malloc.h>

#include "lib/party.h"

#define BLOCK_BYTES	(192 << 10)
#define NR_CHURNS	1000
#define ABORTED		7

DOMAIN_FIXTURE(heap);
IN_EVERY_DOMAIN(heap);
DOMAIN_FIXTURE(heap_readers);
ON_EVERY_BACKEND(heap_readers);

static long *current;
static struct flag stop;

/* Setting the threshold keeps it from adapting. */
static void __attribute__((constructor)) map_each_block(void)
{
	CHECK(mallopt(M_MMAP_THRESHOLD, BLOCK_BYTES) && mallopt(M_TOP_PAD, 0));
}

static size_t nr_blocks(void)
{
	return mallinfo2().hblks;
}

static long *new_block(void)
{
	static long serial;
	long *block = tm_malloc(BLOCK_BYTES);

	CHECK(block);
	block[0] = BLOCK_BYTES;
	block[1] = __atomic_add_fetch(&serial, 1, __ATOMIC_RELAXED);
	return block;
}

static int allocate(void *result)
{
	*(long **)result = new_block();
	tm_store(CELL(0), 1);
	return 0;
}

static int release(void *block)
{
	size_t before = nr_blocks();

	tm_free(block);
	CHECK(nr_blocks() == before);
	return 0;
}

/* A committed child frees the old block and allocates, and then all is aborted. */
static int exchange_and_abort(void *block)
{
	long *fresh;

	CHECK(!domain_run(0, release, block) && !domain_run(0, allocate, &fresh));
	tm_free(new_block());
	CHECK(nr_blocks() == 3);
	tm_abort(ABORTED);
}

static int commit_after_a_child_aborts(void *block)
{
	CHECK(domain_run(0, exchange_and_abort, block) == ABORTED);
	tm_free(new_block());
	return 0;
}

TEST_F(heap, blocks_follow_the_transaction)
{
	long *block = NULL;

	ASSERT_EQ(0, domain_run(0, allocate, &block));
	ASSERT_EQ(1, nr_blocks());
	ASSERT_EQ(ABORTED, domain_run(0, exchange_and_abort, block));
	ASSERT_EQ(1, nr_blocks());
	ASSERT_EQ(0, domain_run(0, commit_after_a_child_aborts, block));
	ASSERT_EQ(1, nr_blocks());
	ASSERT_EQ(BLOCK_BYTES, *block);
	ASSERT_EQ(0, domain_run(0, release, block));
	ASSERT_EQ(0, nr_blocks());

	tm_free(NULL);
	tm_free(new_block());
	EXPECT_EQ(0, nr_blocks());
}

/* Undoing the store after the free would fault. */
static int fill_and_await(void *unused)
{
	tm_store(new_block(), 1);
	if (!tm_load(CELL(0)))
		tm_retry();
	return 0;
}

TEST_F(heap_readers, restart_frees_the_last_runs_blocks)
{
	struct party *waiter = party_run(0, fill_and_await, NULL);

	party_wait_watching(waiter, 1);
	EXPECT_EQ(0, nr_blocks());
	ASSERT_EQ(0, domain_run(0, increment_word, CELL(0)));
	ASSERT_EQ(0, party_wait(waiter));
	EXPECT_EQ(1, nr_blocks());
}

static int replace(void *unused)
{
	tm_free(tm_load(&current));
	tm_store(&current, new_block());
	return 0;
}

static void churn(int count)
{
	while (count--)
		CHECK(!domain_run(0, replace, NULL));
}

static int follow_pausing(void *unused)
{
	long *block = tm_load(&current);

	party_pause_once();
	return tm_load(block) != BLOCK_BYTES;
}

TEST_F(heap_readers, stalled_snapshot_keeps_its_block_and_hangs_no_writer)
{
	/* Enough to pass the backlog at which writers are slowed. */
	const int count = (20 << 20) / BLOCK_BYTES;
	struct party *reader;

	churn(1);
	reader = party_run_to_pause(TM_SNAPSHOT, follow_pausing, NULL);
	churn(count);
	sleep_ns(30 * MSEC);
	EXPECT_EQ(count + 1, nr_blocks());
	ASSERT_EQ(0, party_finish(reader));
	tm_quiesce();
	WAIT_UNTIL(nr_blocks() == 1);
}

static int replace_and_quiesce(void *unused)
{
	churn(1);
	party_pause();
	tm_quiesce();
	return (int)nr_blocks();
}

TEST_F(heap_readers, quiesce_waits_for_snapshots_and_then_frees)
{
	struct party *reader, *writer;

	churn(1);
	reader = party_run_to_pause(TM_SNAPSHOT, follow_pausing, NULL);
	writer = party_call(replace_and_quiesce, NULL);
	flag_wait(&writer->pauses, 1);
	party_resume(writer);
	sleep_ns(20 * MSEC);
	EXPECT_EQ(0, flag_get(&writer->done));
	EXPECT_EQ(2, nr_blocks());
	ASSERT_EQ(0, party_finish(reader));
	EXPECT_EQ(1, party_wait(writer));
}

TEST_F(heap_readers, thread_that_exits_leaves_no_block_behind)
{
	struct party *reader;

	churn(1);
	reader = party_run_to_pause(TM_SNAPSHOT, follow_pausing, NULL);
	ASSERT_EQ(0, party_wait(party_run(0, replace, NULL)));
	EXPECT_EQ(2, nr_blocks());
	ASSERT_EQ(0, party_finish(reader));
	WAIT_UNTIL(nr_blocks() == 1);
}

/* A new block may get the address of a freed one, but not its serial. */
static int follow(void *unused)
{
	long *block = tm_load(&current), serial = tm_load(&block[1]);

	spin_ns(20 * USEC);
	return tm_load(&block[1]) != serial;
}

static int keep_following(void *unused)
{
	party_pause();
	do
		CHECK(!domain_run(TM_SNAPSHOT, follow, NULL));
	while (!flag_get(&stop));
	return 0;
}

static struct party *start_follower(void)
{
	struct party *reader;

	restore_settings();
	churn(1);
	CHECK(!domain_run(TM_SNAPSHOT, follow, NULL));
	reader = party_call(keep_following, NULL);
	flag_wait(&reader->pauses, 1);
	party_resume(reader);
	return reader;
}

TEST_F(heap_readers, churn_is_bounded)
{
	struct party *reader = start_follower();

	for (int i = 0; i < NR_CHURNS; i += 10) {
		churn(10);
		ASSERT_LT(nr_blocks(), NR_CHURNS * 3 / 4);
	}
	/* The reader never rests.  One block may wait for its batch to fill. */
	WAIT_UNTIL(nr_blocks() <= 2);
	flag_raise(&stop);
	ASSERT_EQ(0, party_wait(reader));
}

static void churn_and_drain(void *unused)
{
	churn(10);
	CHECK(!domain_run(TM_SNAPSHOT, follow, NULL));
	tm_quiesce();
	WAIT_UNTIL(nr_blocks() == 1);
}

/* The child inherits batches, and the trace of a reader that it does not have. */
TEST_F(heap_readers, both_sides_of_a_fork_reclaim)
{
	struct party *reader = start_follower();

	churn(11);
	EXPECT_EQ(0, run_child(churn_and_drain, NULL));
	churn_and_drain(NULL);
	flag_raise(&stop);
	ASSERT_EQ(0, party_wait(reader));
}

static void do_nothing(void *unused)
{
}

static int pause_and_fork(void *unused)
{
	party_pause();
	return run_child(do_nothing, NULL);
}

/* The fork waits for liburcu, and that for the reader. */
TEST_F(heap_readers, fork_behind_a_stalled_snapshot_hangs_no_new_writer)
{
	struct party *reader, *forker = party_call(pause_and_fork, NULL);

	churn(1);
	reader = party_run_to_pause(TM_SNAPSHOT, follow_pausing, NULL);
	churn(2);
	sleep_ns(30 * MSEC);
	party_resume(forker);
	sleep_ns(10 * MSEC);
	ASSERT_EQ(0, party_wait(party_run(0, replace, NULL)));
	EXPECT_EQ(4, nr_blocks());
	ASSERT_EQ(0, party_finish(reader));
	EXPECT_EQ(0, party_wait(forker));
}

TEST_HARNESS_MAIN
