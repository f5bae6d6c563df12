// SPDX-License-Identifier: MIT
/*
 * Transactions by ioctl in one thread: data, isolation, nesting and a full log.
 * A second context in the same thread probes the isolation with NOWAIT.
 */

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

#include "kselftest_harness.h"
#include "lib/raw.h"
#include "lib/test.h"

enum isolation { FREE, READ, WRITTEN };

static int fd, probe_fd;
static const struct tm_log *tm_log;
static struct cell a, b, c;
static char data[2 * TM_ACCESS_MAX] __attribute__((aligned(TM_BLOCK_SIZE)));
static char old[sizeof(data)], buf[TM_ACCESS_MAX];

static int load(int file, const void *addr, unsigned int flags)
{
	long value = 0;

	return raw_access(file, TM_IOC_LOAD, (uintptr_t)addr, &value, sizeof(value), flags);
}

/* What the first context holds on @addr. */
static enum isolation probe(const void *addr)
{
	int reading, writing;

	CHECK(!raw_begin(probe_fd));
	reading = load(probe_fd, addr, TM_ACCESS_NOWAIT);
	writing = load(probe_fd, addr, TM_ACCESS_NOWAIT | TM_ACCESS_FOR_STORE);
	CHECK(!raw_commit(probe_fd));
	CHECK(!reading || reading == -EBUSY);
	CHECK(writing == -EBUSY || (!writing && !reading));
	return reading ? WRITTEN : writing ? READ : FREE;
}

static void begin_in_new_context(void)
{
	struct tm_setup_args setup;

	fd = raw_open_domain(&setup);
	CHECK(raw_attach(fd) > 0);
	tm_log = raw_map(fd, &setup.log, PROT_READ);
	CHECK(tm_log && !raw_begin(fd));
}

FIXTURE(transaction) {};

FIXTURE_SETUP(transaction)
{
	REQUIRE_MODULE();
	probe_fd = raw_open_domain(NULL);
	ASSERT_LT(0, raw_attach(probe_fd));
	begin_in_new_context();
	for (size_t i = 0; i < sizeof(data); i++)
		data[i] = old[i] = (char)(1 + i % 101);
}

FIXTURE_TEARDOWN_PARENT(transaction)
{
	restore_settings();
}

TEST_F(transaction, sizes_and_alignments)
{
	const size_t sizes[] = { 0, 1, 3, 8, 9, 32, 33, 100, TM_ACCESS_MAX };
	const size_t offsets[] = { 0, 1, 29, TM_ACCESS_MAX - 1 };
	static const char zeroes[TM_ACCESS_MAX];
	static char expected[sizeof(data)];

	for (size_t i = 0; i < ARRAY_SIZE(sizes) * ARRAY_SIZE(offsets); i++) {
		size_t size = sizes[i / ARRAY_SIZE(offsets)], at = offsets[i % ARRAY_SIZE(offsets)];

		memcpy(expected, old, sizeof(old));
		memset(expected + at, 0, size);
		ASSERT_EQ(0, raw_load(fd, data + at, buf, size));
		ASSERT_EQ(0, memcmp(buf, old + at, size));
		ASSERT_EQ(0, raw_store(fd, data + at, zeroes, size));
		ASSERT_EQ(0, memcmp(data, expected, sizeof(data)));
		ASSERT_EQ(0, raw_abort(fd));
		ASSERT_EQ(0, memcmp(data, old, sizeof(data)));
		ASSERT_EQ(0, raw_begin(fd));
	}
}

TEST_F(transaction, isolation_until_the_end)
{
	for (int commit = 0; commit < 2; commit++) {
		ASSERT_EQ(0, load(fd, &a, 0));
		ASSERT_EQ(0, load(fd, &b, TM_ACCESS_FOR_STORE));
		ASSERT_EQ(0, raw_store_long(fd, &c.value, 1));
		ASSERT_EQ(0, raw_store_long(fd, &c.value, 2));
		EXPECT_EQ(READ, probe(&a));
		EXPECT_EQ(WRITTEN, probe(&b));
		EXPECT_EQ(WRITTEN, probe(&c));

		ASSERT_EQ(0, commit ? raw_commit(fd) : raw_abort(fd));
		EXPECT_EQ(commit ? 2 : 0, c.value);
		EXPECT_EQ(FREE, probe(&a));
		EXPECT_EQ(FREE, probe(&b));
		EXPECT_EQ(FREE, probe(&c));
		ASSERT_EQ(0, raw_begin(fd));
	}
	EXPECT_EQ(1U, tm_log->counters.commits);
	EXPECT_EQ(1U, tm_log->counters.aborts);
	EXPECT_EQ(1U, tm_log->counters.aborts_explicit);
}

TEST_F(transaction, nowait_undoes_its_own_part)
{
	const size_t size = 2UL * TM_BLOCK_SIZE;

	ASSERT_EQ(0, raw_store_long(fd, &a.value, 1));
	ASSERT_EQ(0, raw_begin(probe_fd));
	ASSERT_EQ(0, load(probe_fd, data + TM_BLOCK_SIZE, 0));
	EXPECT_EQ(-EBUSY, raw_access(fd, TM_IOC_STORE, (uintptr_t)data, buf, size,
				     TM_ACCESS_NOWAIT));
	ASSERT_EQ(0, raw_commit(probe_fd));

	EXPECT_EQ(0, memcmp(data, old, size));
	EXPECT_EQ(FREE, probe(data));
	EXPECT_EQ(FREE, probe(data + TM_BLOCK_SIZE));
	EXPECT_EQ(0, raw_commit(fd));
	EXPECT_EQ(1, a.value);
}

TEST_F(transaction, frame_is_not_restored)
{
	const long one = 1;

	ASSERT_EQ(0, raw_access(fd, TM_IOC_STORE, (uintptr_t)&a, &one, sizeof(one),
				TM_ACCESS_FRAME));
	ASSERT_EQ(0, raw_store_long(fd, &b.value, 1));
	ASSERT_EQ(0, raw_abort(fd));
	EXPECT_EQ(1, a.value);
	EXPECT_EQ(0, b.value);
}

/* The outer part writes @a.  The inner one reads @b and writes @c, both to 1. */
static int nest(unsigned long request, unsigned int flags)
{
	struct tm_marks marks;

	CHECK(!raw_store_long(fd, &a.value, 1));
	marks = tm_log->top;
	CHECK(!load(fd, &b, 0) && !raw_store_long(fd, &c.value, 1));
	return raw_end(fd, request, TM_END_NESTED | flags, &marks);
}

TEST_F(transaction, nested_abort)
{
	for (int keep = 0; keep < 2; keep++) {
		ASSERT_EQ(0, nest(TM_IOC_ABORT, keep ? TM_END_KEEP_READS : 0));
		EXPECT_EQ(0, c.value);
		EXPECT_EQ(WRITTEN, probe(&a));
		EXPECT_EQ(keep ? READ : FREE, probe(&b));
		EXPECT_EQ(keep ? READ : FREE, probe(&c));
	}
	ASSERT_EQ(0, raw_commit(fd));
	EXPECT_EQ(1, a.value);
	EXPECT_EQ(FREE, probe(&c));
	EXPECT_EQ(0U, tm_log->counters.aborts);
}

TEST_F(transaction, nested_commit_outlives_abort)
{
	ASSERT_EQ(0, nest(TM_IOC_COMMIT, 0));
	EXPECT_EQ(WRITTEN, probe(&a));
	EXPECT_EQ(FREE, probe(&b));
	EXPECT_EQ(FREE, probe(&c));
	ASSERT_EQ(0, raw_abort(fd));
	EXPECT_EQ(0, a.value);
	EXPECT_EQ(1, c.value);
	EXPECT_EQ(0U, tm_log->counters.commits);
}

/* The smallest log holds fewer than the 512 records of the largest store. */
TEST_F(transaction, log_full)
{
	REQUIRE_MACHINE();
	set_param("max_log_kb", 1);
	begin_in_new_context();
	ASSERT_EQ(0, raw_store_long(fd, &a.value, 1));

	EXPECT_EQ(-ENOBUFS, raw_access(fd, TM_IOC_STORE, (uintptr_t)data, buf, sizeof(buf),
				       TM_ACCESS_KEEP));
	EXPECT_EQ(0, memcmp(data, old, sizeof(data)));
	EXPECT_EQ(1, a.value);
	EXPECT_EQ(WRITTEN, probe(&a));

	EXPECT_EQ(-ENOBUFS, raw_store(fd, data, buf, sizeof(buf)));
	EXPECT_EQ(0, memcmp(data, old, sizeof(data)));
	EXPECT_EQ(0, a.value);
	EXPECT_EQ(FREE, probe(&a));
	EXPECT_EQ(-ENOENT, raw_commit(fd));
}

TEST_HARNESS_MAIN
