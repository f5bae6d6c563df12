// SPDX-License-Identifier: MIT
/*
 * A rollback restores the bytes that were written and no others: beside bytes
 * that others own, across blocks and pages, and on the thread's own stack,
 * where frames that have returned must be left alone.  Each case is rolled back
 * by tm_abort(), and by a revocation, which replays the log in the module.
 */
#include <kselftest_harness.h>

#include "lib/test.h"

#define PAGE		4096
#define OLD		0x11
#define NEIGHBOUR	0x22
#define ROLLED_BACK	1

#define noinline	__attribute__((noinline))

static struct cell bait;
static bool by_revocation;

FIXTURE(undo) {};

FIXTURE_VARIANT(undo) {
	const char *backend;
	bool revoked;
};

ON_EVERY_BACKEND(undo);
FIXTURE_VARIANT_ADD(undo, kernel_revoked) { .backend = "kernel", .revoked = true };
FIXTURE_VARIANT_ADD(undo, ioctl_revoked) { .backend = "ioctl", .revoked = true };

FIXTURE_SETUP(undo)
{
	REQUIRE_BACKEND(variant->backend);
	by_revocation = variant->revoked;
}

FIXTURE_TEARDOWN(undo) {}

static int take_bait(void *unused)
{
	tm_store(&bait.value, 0);
	return 0;
}

static void *revoker(void *unused)
{
	CHECK(!tm_run(NULL, 0, take_bait, NULL));
	return NULL;
}

static bool all_are(const volatile uint8_t *bytes, size_t n, uint8_t value)
{
	while (n && bytes[n - 1] == value)
		n--;
	return !n;
}

/* Its frame takes the place of any that has returned. */
static noinline void roll_back(void)
{
	volatile uint8_t canary[PAGE];

	if (!by_revocation)
		tm_abort(ROLLED_BACK);
	for (size_t i = 0; i < sizeof(canary); i++)
		canary[i] = NEIGHBOUR;
	tm_store(&bait.value, 1);
	join(spawn(revoker, NULL));
	CHECK(all_are(canary, sizeof(canary), NEIGHBOUR));
	tm_commit();
}

static void write_and_roll_back(void (*write)(void *), void *arg)
{
	uint64_t revoked = my_stats().revoked;
	volatile int runs = 0;
	int err = tm_begin();

	if (!err) {
		if (runs++)
			tm_abort(ROLLED_BACK);
		write(arg);
		roll_back();
	}
	CHECK(err == ROLLED_BACK && my_stats().revoked == revoked + by_revocation);
}

/* Stores of @size bytes at each alignment, each across the start of a page. */
struct words {
	uint8_t *pages;
	size_t size;
};

#define NR_SHIFTS	9

static uint8_t *word_at(const struct words *words, size_t shift)
{
	return words->pages + (shift + 1) * PAGE - shift;
}

static void write_words(void *arg)
{
	const struct words *words = arg;

	for (size_t shift = 0; shift < NR_SHIFTS; shift++) {
		void *p = word_at(words, shift);

		if (words->size == 1)
			tm_store((uint8_t *)p, 0);
		else if (words->size == 2)
			tm_store((uint16_t *)p, 0);
		else if (words->size == 4)
			tm_store((uint32_t *)p, 0);
		else
			tm_store((uint64_t *)p, 0);
		CHECK(all_are(p, words->size, 0));
		memset(p - 8, NEIGHBOUR, 8);
		memset(p + words->size, NEIGHBOUR, 8);
	}
}

TEST_F(undo, only_the_bytes_written)
{
	struct words words = { .pages = map_private((NR_SHIFTS + 1) * PAGE) };

	for (words.size = 1; words.size <= 8; words.size *= 2) {
		memset(words.pages, OLD, (NR_SHIFTS + 1) * PAGE);
		write_and_roll_back(write_words, &words);
		for (size_t shift = 0; shift < NR_SHIFTS; shift++) {
			const uint8_t *p = word_at(&words, shift);

			ASSERT_TRUE(all_are(p, words.size, OLD) && all_are(p - 8, 8, NEIGHBOUR) &&
				    all_are(p + words.size, 8, NEIGHBOUR))
				TH_LOG("%zu bytes, %zu before a page", words.size, shift);
		}
	}
}

static void write_overlapping(void *p)
{
	tm_store((uint8_t *)(p + 3), 1);
	tm_store((uint64_t *)p, 2);
	tm_store((uint32_t *)(p + 6), 3);
	tm_write(p + 1, "over two blocks, and more than once", 36);
	tm_store((uint8_t *)(p + 3), 4);
}

TEST_F(undo, overlapping_stores)
{
	uint8_t *bytes = map_private(PAGE);

	memset(bytes, OLD, PAGE);
	write_and_roll_back(write_overlapping, bytes);
	ASSERT_TRUE(all_are(bytes, PAGE, OLD));
}

static volatile uint8_t word[8] __attribute__((aligned(8)));
static struct flag counting, stop;

/* A store or an undo wider than its byte would take back an increment. */
static void *count_in_odd_bytes(void *unused)
{
	flag_raise(&counting);
	for (uint8_t n = 0; !flag_get(&stop); n++)
		for (int i = 1; i < 8; i += 2)
			CHECK(word[i]++ == n);
	return NULL;
}

static void write_even_bytes(void *unused)
{
	uint8_t count = word[1];

	for (int i = 0; i < 8; i += 2)
		tm_store(&word[i], 1);
	WAIT_UNTIL(word[1] != count);
}

TEST_F(undo, beside_bytes_of_a_running_thread)
{
	pthread_t neighbour = spawn(count_in_odd_bytes, NULL);

	flag_wait(&counting, 1);
	for (int i = 0; i < 20; i++)
		write_and_roll_back(write_even_bytes, NULL);
	flag_raise(&stop);
	join(neighbour);
	ASSERT_EQ(0, word[0] | word[2] | word[4] | word[6]);
}

static noinline void clear_frame(void *frame)
{
	for (size_t i = 0; i < PAGE / sizeof(long); i++)
		tm_store((long *)frame + i, 0);
	CHECK(all_are(frame, PAGE, 0));
}

TEST_F(undo, frame_older_than_the_transaction)
{
	uint8_t frame[PAGE] __attribute__((aligned(8)));

	memset(frame, OLD, sizeof(frame));
	write_and_roll_back(clear_frame, frame);
	ASSERT_TRUE(all_are(frame, sizeof(frame), OLD));
}

static noinline void write_own_frame(void *outer)
{
	uint8_t frame[PAGE] __attribute__((aligned(8)));

	memset(frame, OLD, sizeof(frame));
	clear_frame(frame);
	tm_write(frame + 1, "unaligned", 9);
	tm_store((long *)outer, 1);
}

/* Replaying these records would overwrite the canary, or the library's frames. */
TEST_F(undo, frame_that_has_returned)
{
	long outer = OLD;

	write_and_roll_back(write_own_frame, &outer);
	ASSERT_EQ(OLD, outer);
}

TEST_HARNESS_MAIN
