// SPDX-License-Identifier: MIT
/*
 * The module refuses to unload while a descriptor, a mapping or a thread's
 * scheduler hook needs it, and leaves nothing behind when it does unload.
 * Runs only in a tmvm guest, with one CPU online: see development.md.
 */
#include <kselftest_harness.h>
#include <fcntl.h>
#include <glob.h>
#include <libgen.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "lib/child.h"
#include "lib/faults.h"
#include "lib/raw.h"

#define NR_PROCESSES	48

static struct cell counter;

FIXTURE(module) {
	char parameters[512];
};

static int unload(void)
{
	return syscall(SYS_delete_module, "tm", O_NONBLOCK) ? -errno : 0;
}

static int try_load(const char *parameters)
{
	int fd = open(getenv("TM_KO") ?: "", O_RDONLY), err;

	CHECK(fd >= 0);
	err = syscall(SYS_finit_module, fd, parameters, 0) ? -errno : 0;
	CHECK(!close(fd));
	return err;
}

static void load(const char *parameters)
{
	CHECK(!try_load(parameters) && !chmod(RAW_DEVICE, 0666));
}

FIXTURE_SETUP(module)
{
	char *end = self->parameters;
	glob_t files;

	REQUIRE_GUEST();
	REQUIRE_BACKEND("kernel");

	ASSERT_EQ(0, glob("/sys/module/tm/parameters/*", 0, NULL, &files));
	for (size_t i = 0; i < files.gl_pathc; i++) {
		const char *name = basename(files.gl_pathv[i]);

		end += sprintf(end, "%s=%ld ", name, get_param(name));
	}
	globfree(&files);

	glob("/sys/devices/system/cpu/cpu[1-9]*/online", 0, NULL, &files);
	for (size_t i = 0; i < files.gl_pathc; i++)
		ASSERT_EQ(0, change_setting(files.gl_pathv[i], "0"));
	globfree(&files);
}

FIXTURE_TEARDOWN_PARENT(module)
{
	if (access("/sys/module/tm", F_OK))
		load(self->parameters);
	restore_settings();
}

static int increment(int fd, void *unused)
{
	long value;

	return raw_load(fd, &counter.value, &value, sizeof(value)) ?:
	       raw_store_long(fd, &counter.value, value + 1);
}

TEST_F(module, stays_while_in_use)
{
	struct tm_setup_args setup;
	int fd = raw_open();
	const void *map;

	ASSERT_EQ(-EWOULDBLOCK, unload());
	ASSERT_EQ(0, raw_setup(fd, -1, &setup));
	ASSERT_LT(0, raw_attach(fd));
	ASSERT_EQ(0, raw_begin(fd));
	ASSERT_EQ(0, increment(fd, NULL));
	ASSERT_EQ(-EWOULDBLOCK, unload());
	ASSERT_EQ(0, raw_commit(fd));
	ASSERT_EQ(1, counter.value);
	ASSERT_EQ(0, raw_detach(fd));

	map = raw_map(fd, &setup.sched, PROT_READ);
	ASSERT_NE(NULL, map);
	ASSERT_EQ(0, close(fd));
	ASSERT_EQ(-EWOULDBLOCK, unload());
	raw_unmap(map, &setup.sched);
	WAIT_UNTIL(!unload());
	ASSERT_EQ(-ENOENT, raw_open());
}

static struct flag attached, woken;

static void *attach_and_sleep(void *fd)
{
	CHECK(raw_attach(*(int *)fd) > 0 && !raw_run(*(int *)fd, increment, NULL));
	flag_raise(&attached);
	flag_wait(&woken, 1);
	return NULL;
}

/* Only the sleeper can unlink its hook, and the scheduler calls it till then. */
TEST_F(module, stays_for_a_sleeping_thread)
{
	int fd = raw_open_domain(NULL);
	pthread_t sleeper = spawn(attach_and_sleep, &fd);

	flag_wait(&attached, 1);
	sleep_ns(10 * MSEC);
	ASSERT_EQ(0, close(fd));
	ASSERT_EQ(-EWOULDBLOCK, unload());
	flag_raise(&woken);
	join(sleeper);
	WAIT_UNTIL(!unload());
	ASSERT_EQ(1, counter.value);
}

/* Once the module is gone, its allocations have a bare address as their caller. */
static int nr_vmalloc_areas(void)
{
	FILE *file = fopen("/proc/vmallocinfo", "r");
	char line[256];
	int n = 0;

	CHECK(file);
	while (fgets(line, sizeof(line), file))
		n += strstr(line, " [tm]") || strstr(line, " 0x");
	fclose(file);
	return n;
}

/* What the module allocates from, or holds references to. */
static const char *const caches[] = {
	"kmalloc-cg-64", "kmalloc-cg-96", "kmalloc-cg-128", "kmalloc-cg-192", "kmalloc-cg-256",
	"kmalloc-cg-512", "kmalloc-cg-1k", "kmalloc-cg-2k", "kmalloc-cg-4k",
	"task_struct", "mm_struct", "filp", "shmem_inode_cache",
};

static long nr_objects(const char *cache)
{
	char path[128];

	/* Free objects in per-CPU slabs would count as used. */
	snprintf(path, sizeof(path), "/sys/kernel/slab/%s/shrink", cache);
	CHECK(!write_file(path, "1"));
	snprintf(path, sizeof(path), "/sys/kernel/slab/%s/objects", cache);
	return number_in_file(path, "");
}

static void *exit_inside(void *fd)
{
	CHECK(raw_attach(*(int *)fd) > 0 && !raw_begin(*(int *)fd) && !increment(*(int *)fd, NULL));
	return NULL;
}

/* A domain whose contexts end in each way: thread exit, detach and a kill. */
static void use_and_die(void *unused)
{
	int fd = raw_open_domain(NULL);

	join(spawn(exit_inside, &fd));
	CHECK(raw_attach(fd) > 0 && !raw_run(fd, increment, NULL) && !raw_detach(fd));
	CHECK(!tm_begin());
	tm_store(&counter.value, 0);
	raise(SIGKILL);
}

TEST_F(module, leaks_nothing)
{
	long before[ARRAY_SIZE(caches)];
	int areas, fd;

	WAIT_UNTIL(!unload());
	areas = nr_vmalloc_areas();
	for (size_t i = 0; i < ARRAY_SIZE(caches); i++)
		before[i] = nr_objects(caches[i]);

	load(self->parameters);
	fd = raw_open_domain(NULL);
	ASSERT_LT(areas, nr_vmalloc_areas());
	ASSERT_EQ(0, close(fd));
	for (int i = 0; i < NR_PROCESSES; i++)
		ASSERT_EQ(-SIGKILL, run_child(use_and_die, NULL));
	WAIT_UNTIL(!unload());

	/*
	 * Others use these caches too, but a leak is at least one object a process.
	 * kfree_rcu() may hold its batch for seconds.
	 */
	for (size_t i = 0; i < ARRAY_SIZE(caches); i++) {
		int64_t deadline = now_ns() + TEST_PATIENCE;
		long growth;

		while ((growth = nr_objects(caches[i]) - before[i]) >= NR_PROCESSES / 2 &&
		       now_ns() < deadline)
			sleep_ns(20 * MSEC);
		EXPECT_LT(growth, NR_PROCESSES / 2)
			TH_LOG("in %s", caches[i]);
	}
	ASSERT_EQ(areas, nr_vmalloc_areas());
}

/* Each allocation of the module's initialisation fails in turn. */
TEST_F_TIMEOUT(module, fails_to_load_cleanly, 120)
{
	int nr_refused = 0, n = 0;

	REQUIRE_FAULTS();
	limit_faults_to_modules();
	WAIT_UNTIL(!unload());
	do {
		int err;

		fail_nth(gettid(), ++n);
		err = try_load(self->parameters);
		ASSERT_TRUE(!err || err == -ENOMEM);
		nr_refused += !!err;
		ASSERT_EQ(err ? -ENOENT : 0, unload());
		ASSERT_EQ(-ENOENT, raw_open());
	} while (!fail_nth(gettid(), 0));
	TH_LOG("%d tries: %d ENOMEM", n, nr_refused);
	EXPECT_GE(nr_refused, 3);
}

TEST_HARNESS_MAIN
