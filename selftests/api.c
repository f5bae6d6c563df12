// SPDX-License-Identifier: MIT
/* The core calls of <tm/tm.h>, from one thread, on every backend. */
#include <kselftest_harness.h>
#include <float.h>

#include "lib/test.h"

#define PAGE		4096
#define FILL		0x5a
#define UNWANTED	42

static struct cell cell;

BACKEND_FIXTURE(api);
ON_EVERY_BACKEND(api);

/* Store @constant at each alignment around the end of a block, and load it. */
#define CHECK_TYPE(type, constant)						\
	for (size_t at = TM_BLOCK_SIZE - 8; at <= TM_BLOCK_SIZE; at++) {	\
		type value = (constant);					\
										\
		memset(expected, FILL, sizeof(expected));			\
		memset(bytes, FILL, sizeof(expected));				\
		memcpy(expected + at, &value, sizeof(type));			\
		CHECK(!tm_begin());						\
		tm_store((type *)(bytes + at), value);				\
		tm_commit();							\
		CHECK(!tm_begin());						\
		CHECK(tm_load((type const *)(bytes + at)) == value);		\
		tm_commit();							\
		ASSERT_EQ(0, memcmp(expected, bytes, sizeof(expected)));	\
	}

#pragma GCC diagnostic ignored "-Wclobbered"	/* one thread never restarts */

TEST_F(api, every_type_at_every_alignment)
{
	uint8_t expected[2 * TM_BLOCK_SIZE], *bytes = map_private(PAGE);

	CHECK_TYPE(bool, true);
	CHECK_TYPE(int8_t, INT8_MIN + 1);
	CHECK_TYPE(uint8_t, UINT8_MAX - 1);
	CHECK_TYPE(int16_t, INT16_MIN + 1);
	CHECK_TYPE(uint16_t, UINT16_MAX - 1);
	CHECK_TYPE(int32_t, INT32_MIN + 1);
	CHECK_TYPE(uint32_t, UINT32_MAX - 1);
	CHECK_TYPE(int64_t, INT64_MIN + 1);
	CHECK_TYPE(uint64_t, 0xfedcba9876543210);
	CHECK_TYPE(float, -FLT_MAX / 3);
	CHECK_TYPE(double, DBL_MIN * 3);
	CHECK_TYPE(long *, &cell.value);
	CHECK_TYPE(__typeof__(&tm_commit), tm_commit);
}

TEST_F(api, stores_convert_and_arguments_count_once)
{
	static double reals[2];
	double *p = reals;
	int n = 3;

	ASSERT_EQ(0, tm_begin());
	tm_store(p++, n++);
	tm_store(&reals[1], tm_load(--p) / 2);
	tm_commit();
	ASSERT_TRUE(p == reals && n == 4 && reals[0] == 3.0 && reals[1] == 1.5);
}

TEST_F(api, exported_twins)
{
	const uint64_t pattern = 0x8887868584838281;

	for (size_t size = 1; size <= 8; size *= 2) {
		uint64_t low = pattern & (UINT64_MAX >> (64 - 8 * size));

		cell.value = 0;
		ASSERT_EQ(0, tm_begin());
		tm_store_word(&cell.value, size, pattern);
		ASSERT_EQ(low, tm_load_word(&cell.value, size));
		ASSERT_EQ(low, tm_load_word_for_store(&cell.value, size));
		tm_commit();
		ASSERT_EQ(low, (uint64_t)cell.value);
	}
}

#define AREA	(4 * PAGE)

struct copy {
	uint8_t *shared;
	const uint8_t *source;
	size_t length;
	int result;
};

static int write_and_read_back(void *arg)
{
	static uint8_t back[AREA];
	const struct copy *copy = arg;

	memset(back, FILL, copy->length + 2);
	tm_write(copy->shared, copy->source, copy->length);
	tm_read(back + 1, copy->shared, copy->length);
	CHECK(!memcmp(back + 1, copy->source, copy->length));
	CHECK(back[0] == FILL && back[copy->length + 1] == FILL);
	return copy->result;
}

TEST_F(api, read_and_write_any_length)
{
	static const size_t lengths[] = {
		0, 1, 3, 7, 8, 9, 31, 32, 33, 100, PAGE - 1, PAGE, PAGE + 1, 3 * PAGE + 5
	};
	static const size_t offsets[] = { 0, 1, 7, 31 };
	static uint8_t source[AREA], expected[AREA];
	uint8_t *area = map_private(AREA);

	for (size_t i = 0; i < AREA; i++)
		source[i] = i % 251 + 1;
	for (size_t i = 0; i < ARRAY_SIZE(lengths) * ARRAY_SIZE(offsets); i++) {
		size_t offset = offsets[i % ARRAY_SIZE(offsets)];
		struct copy copy = {
			area + offset, source + 3, lengths[i / ARRAY_SIZE(offsets)], UNWANTED
		};

		memset(area, 0, AREA);
		memset(expected, 0, AREA);
		ASSERT_EQ(UNWANTED, tm_run(NULL, 0, write_and_read_back, &copy));
		ASSERT_EQ(0, memcmp(expected, area, AREA));

		copy.result = 0;
		memcpy(expected + offset, copy.source, copy.length);
		ASSERT_EQ(0, tm_run(NULL, 0, write_and_read_back, &copy));
		ASSERT_EQ(0, memcmp(expected, area, AREA));
	}
}

TEST_F(api, length_zero_touches_nothing)
{
	ASSERT_EQ(0, tm_begin());
	tm_read(NULL, NULL, 0);
	tm_write(NULL, NULL, 0);
	tm_commit();
	ASSERT_EQ(1, my_stats().commits);
}

static int store_and_return(void *result)
{
	tm_store(&cell.value, tm_load(&cell.value) + 1);
	return *(int *)result;
}

static int store_and_abort(void *code)
{
	tm_abort(store_and_return(code));
}

TEST_F(api, run_and_abort_return_the_code)
{
	ASSERT_EQ(0, tm_run(NULL, 0, store_and_return, &(int){ 0 }));
	ASSERT_EQ(UNWANTED, tm_run(NULL, 0, store_and_return, &(int){ UNWANTED }));
	ASSERT_EQ(-ENOSPC, tm_run(NULL, 0, store_and_return, &(int){ -ENOSPC }));
	ASSERT_EQ(1, tm_run(NULL, 0, store_and_abort, &(int){ 1 }));
	ASSERT_EQ(INT_MAX - 1, tm_run(NULL, 0, store_and_abort, &(int){ INT_MAX - 1 }));
	ASSERT_EQ(1, cell.value);
	ASSERT_EQ(0, tm_depth());
}

TEST_F(api, unknown_flag_starts_nothing)
{
	ASSERT_EQ(-EINVAL, tm_begin_with(NULL, 1U << 31));
	ASSERT_EQ(-EINVAL, tm_run(NULL, 1U << 31, store_and_return, &(int){ 0 }));
	ASSERT_EQ(0, tm_depth());
	ASSERT_EQ(0, cell.value);
	ASSERT_STRNE("", tm_last_error());
}

static int nest(void *result)
{
	CHECK(!tm_begin_with(NULL, 0));
	CHECK(tm_depth() == 2);
	CHECK(!tm_run(NULL, 0, store_and_return, &(int){ 0 }));
	tm_commit();
	CHECK(tm_depth() == 1);
	return *(int *)result;
}

TEST_F(api, inner_commit_shares_the_outer_fate)
{
	ASSERT_EQ(UNWANTED, tm_run(NULL, 0, nest, &(int){ UNWANTED }));
	ASSERT_EQ(0, cell.value);
	ASSERT_EQ(0, tm_run(NULL, 0, nest, &(int){ 0 }));
	ASSERT_EQ(1, cell.value);
	ASSERT_EQ(1, my_stats().commits);
}

static void *commit_once(void *unused)
{
	CHECK(!my_stats().commits);
	attach_thread();
	CHECK(my_stats().commits == 1 && !my_stats().aborts);
	return NULL;
}

TEST_F(api, stats_are_the_threads_own)
{
	struct tm_stats stats;

	for (int i = 0; i < 5; i++)
		tm_run(NULL, 0, store_and_return, &(int){ i % 2 });
	join(spawn(commit_once, NULL));
	stats = my_stats();
	ASSERT_EQ(3, stats.commits);
	ASSERT_EQ(2, stats.aborts);
	ASSERT_EQ(2, stats.aborts_explicit);
	ASSERT_EQ(0, stats.stalls + stats.revoked + stats.aborts_cycle);
}

/* A program may be older or newer than the library. */
TEST_F(api, stats_of_any_size)
{
	struct {
		struct tm_stats known;
		uint8_t future[512];
	} full = {}, seen, expected;

	attach_thread();
	full.known = my_stats();
	ASSERT_EQ(1, full.known.commits);
	for (size_t size = 0; size < sizeof(seen); size += sizeof(uint64_t)) {
		memset(&seen, FILL, sizeof(seen));
		memset(&expected, FILL, sizeof(expected));
		memcpy(&expected, &full, size);
		ASSERT_EQ(0, tm_stats(&seen.known, size));
		ASSERT_EQ(0, memcmp(&expected, &seen, sizeof(seen)))
			TH_LOG("size %zu", size);
	}
}

TEST_HARNESS_MAIN
