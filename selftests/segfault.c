// SPDX-License-Identifier: MIT
/*
 * A bad access in a transaction is the program's own fault, on every backend: the
 * signal comes during that access and names its address.  If the handler mends
 * the page, the transaction goes on.
 */

#include <sys/mman.h>

#include <kselftest_harness.h>

#include "lib/stage.h"

#define PAGE		4096
#define OLD		5
#define NEW		6
#define REFUSED		7

BACKEND_FIXTURE(segfault);
ON_EVERY_BACKEND(segfault);

/* The second page is the bad one. */
static char *pages;
#define BAD		((long *)(pages + PAGE))

static long before;
static volatile bool accessing;
static volatile int faults, runs;

static void mend(int signal, siginfo_t *info, void *context)
{
	CHECK(accessing && info->si_addr == BAD && !faults++);
	CHECK(!mprotect(BAD, PAGE, PROT_READ | PROT_WRITE));
}

static void set_trap(int prot)
{
	const struct sigaction action = { .sa_sigaction = mend, .sa_flags = SA_SIGINFO };

	pages = pages ?: map_private(2 * PAGE);
	*BAD = OLD;
	faults = 0;
	runs = 0;
	CHECK(!mprotect(BAD, PAGE, prot) && !sigaction(SIGSEGV, &action, NULL));
}

static int load(void *word)
{
	long value;

	runs++;
	accessing = true;
	value = tm_load((long *)word);
	accessing = false;
	return value != OLD;
}

static int store(void *word)
{
	runs++;
	stage_increment(&before);
	accessing = true;
	tm_store((long *)word, NEW);
	accessing = false;
	return 0;
}

static int store_and_refuse(void *word)
{
	store(word);
	return REFUSED;
}

static int write_across(void *unused)
{
	const long values[] = { NEW, NEW };

	accessing = true;
	tm_write(BAD - 1, values, sizeof(values));
	accessing = false;
	return REFUSED;
}

/* The first transaction of a thread takes the slow path, and later ones the inline one. */
TEST_F(segfault, load)
{
	for (int i = 0; i < 6; i++) {
		set_trap(PROT_NONE);
		ASSERT_EQ(0, tm_run(NULL, i % 2 ? TM_SNAPSHOT : 0, load, BAD));
		ASSERT_EQ(1, faults);
	}
}

TEST_F(segfault, store)
{
	for (int i = 1; i <= 4; i++) {
		set_trap(i % 2 ? PROT_READ : PROT_NONE);
		ASSERT_EQ(0, tm_run(NULL, 0, store, BAD));
		ASSERT_TRUE(faults == 1 && runs == 1 && *BAD == NEW && before == i);

		set_trap(i % 2 ? PROT_READ : PROT_NONE);
		ASSERT_EQ(REFUSED, tm_run(NULL, 0, store_and_refuse, BAD));
		ASSERT_TRUE(faults == 1 && runs == 1 && *BAD == OLD && before == i);
	}
}

TEST_F(segfault, write_into_the_next_page)
{
	set_trap(PROT_READ);
	EXPECT_EQ(REFUSED, tm_run(NULL, 0, write_across, NULL));
	EXPECT_TRUE(faults == 1 && BAD[-1] == 0 && BAD[0] == OLD);
}

static void store_unhandled(void *word)
{
	tm_run(NULL, 0, store, word);
}

/* Null, not canonical, the kernel's, and where regions go. */
TEST_F(segfault, ends_the_process)
{
	const uintptr_t addresses[] = { 0, 1UL << 60, -8UL, 0x380000000000 };

	for (size_t i = 0; i < ARRAY_SIZE(addresses); i++)
		EXPECT_EQ(-SIGSEGV, run_child(store_unhandled, (void *)addresses[i]));
}

TEST_HARNESS_MAIN
