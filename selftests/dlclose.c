// SPDX-License-Identifier: MIT
/*
 * A program loads libtm.so, uses its exported calls and closes it, while a
 * thread is inside a transaction.  The library stays, so that the thread can
 * commit, or be rolled back by its destructor.
 */
#include <kselftest_harness.h>
#include <dlfcn.h>

#include "lib/child.h"
#include "lib/test.h"

#define LIBRARY		BUILD_DIR "/lib/libtm.so.1"

static __typeof__(tm_run) *run;
static __typeof__(tm_load_word) *load_word;
static __typeof__(tm_store_word) *store_word;

static struct cell counter;
static struct flag inside, closed;

BACKEND_FIXTURE(library);
ON_EVERY_BACKEND(library);

static void *load_library(void)
{
	void *handle = dlopen(LIBRARY, RTLD_NOW | RTLD_LOCAL);

	if (!handle)
		test_die(__FILE__, __LINE__, dlerror());
	run = dlsym(handle, "tm_run");
	load_word = dlsym(handle, "tm_load_word");
	store_word = dlsym(handle, "tm_store_word");
	CHECK(run && load_word && store_word && run != tm_run);
	return handle;
}

static int increment(void *unused)
{
	store_word(&counter.value, sizeof(long), load_word(&counter.value, sizeof(long)) + 1);
	return 0;
}

static int hold(void *exits)
{
	increment(NULL);
	flag_raise(&inside);
	flag_wait(&closed, 1);
	if (exits)
		pthread_exit(NULL);
	return 0;
}

static void *holder(void *exits)
{
	CHECK(!run(NULL, 0, hold, exits));
	return NULL;
}

static void close_under_holder(bool exits)
{
	void *handle = load_library();
	pthread_t thread = spawn(holder, exits ? &exits : NULL);

	flag_wait(&inside, 1);
	CHECK(PEEK(&counter.value) == 1 && !dlclose(handle));
	flag_raise(&closed);
	join(thread);
}

TEST_F(library, holder_commits)
{
	close_under_holder(false);
	ASSERT_EQ(1, counter.value);
}

TEST_F(library, holder_exits)
{
	close_under_holder(true);
	ASSERT_EQ(0, counter.value);
}

static void reload_and_increment(void *unused)
{
	void *handle = load_library();

	CHECK(!run(NULL, 0, increment, NULL) && !dlclose(handle));
}

/* fork() runs the handlers that the library has registered. */
TEST_F(library, reload_and_fork)
{
	reload_and_increment(NULL);
	ASSERT_NE(NULL, dlopen(LIBRARY, RTLD_NOW | RTLD_NOLOAD));
	ASSERT_EQ(0, run_child(reload_and_increment, NULL));
	reload_and_increment(NULL);
	ASSERT_EQ(2, counter.value);
}

TEST_HARNESS_MAIN
