// SPDX-License-Identifier: MIT
/*
 * Misuse that no call can report prints one line that names the call, and
 * raises SIGABRT before any data changes.
 */
#include <kselftest_harness.h>

#include "lib/child.h"
#include "lib/test.h"

static long *word;
static int output[2];

static void load(void)
{
	tm_load(word);
}

static void store(void)
{
	tm_store(word, 1);
}

static void read_bytes(void)
{
	tm_read(word, "x", 1);
}

static void write_bytes(void)
{
	tm_write(word, "x", 1);
}

static void abort_outside(void)
{
	tm_abort(1);
}

static void abort_with_zero(void)
{
	CHECK(!tm_begin());
	tm_abort(0);
}

static void store_three_bytes(void)
{
	CHECK(!tm_begin());
	tm_store_word(word, 3, 1);
}

static const struct misuse {
	const char *call;
	void (*fn)(void);
} misuses[] = {
	{ "tm_load", load },
	{ "tm_store", store },
	{ "tm_read", read_bytes },
	{ "tm_write", write_bytes },
	{ "tm_commit", tm_commit },
	{ "tm_abort", abort_outside },
	{ "tm_abort", abort_with_zero },
	{ "tm_store_word", store_three_bytes },
};

static int (*earlier)(void *);

static void misbehave(void *misuse)
{
	CHECK(dup2(output[1], STDERR_FILENO) == STDERR_FILENO);
	if (earlier)
		CHECK(tm_run(NULL, 0, earlier, NULL) >= 0);
	((struct misuse *)misuse)->fn();
}

static void check_all(struct __test_metadata *_metadata)
{
	word = map_shared(sizeof(*word));
	for (const struct misuse *m = misuses; m < misuses + ARRAY_SIZE(misuses); m++) {
		char text[512] = {};

		ASSERT_EQ(0, pipe(output));
		EXPECT_EQ(-SIGABRT, run_child(misbehave, (void *)m));
		close(output[1]);
		EXPECT_LT(0, read(output[0], text, sizeof(text) - 1));
		close(output[0]);
		EXPECT_TRUE(strstr(text, m->call) && strcspn(text, "\n") + 1 == strlen(text))
			TH_LOG("%s printed \"%s\"", m->call, text);
		ASSERT_EQ(0, *word);
	}
}

BACKEND_FIXTURE(misuse);
ON_EVERY_BACKEND(misuse);

TEST_F(misuse, before_any_transaction)
{
	check_all(_metadata);
}

static int touch(void *unused)
{
	tm_store(word, tm_load(word));
	return 0;
}

TEST_F(misuse, after_a_commit)
{
	earlier = touch;
	check_all(_metadata);
}

static int touch_and_abort(void *unused)
{
	return !touch(NULL);
}

TEST_F(misuse, after_an_abort)
{
	earlier = touch_and_abort;
	check_all(_metadata);
}

TEST_HARNESS_MAIN
