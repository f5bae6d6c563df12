// SPDX-License-Identifier: MIT
/* Regions by ioctl: which files serve, their bounds, and two processes in one. */

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "kselftest_harness.h"
#include "lib/raw.h"
#include "lib/test.h"

#define SIZE		4096L
#define INCREMENTS	300L

static int new_region(void)
{
	int memfd = memfd_create("region", MFD_ALLOW_SEALING);

	CHECK(memfd >= 0 && !ftruncate(memfd, SIZE));
	return memfd;
}

static int reopen(int fd, int flags)
{
	char path[32];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	fd = open(path, flags);
	CHECK(fd >= 0);
	return fd;
}

static int attach_to(int memfd)
{
	int fd = raw_open_region(memfd, NULL);

	CHECK(raw_attach(fd) > 0);
	return fd;
}

static int load(int fd, uint64_t offset, long *value)
{
	return raw_access(fd, TM_IOC_LOAD, offset, value, sizeof(*value), 0);
}

static int store(int fd, uint64_t offset, long value)
{
	return raw_access(fd, TM_IOC_STORE, offset, &value, sizeof(value), 0);
}

static long in_file(int memfd, off_t offset)
{
	long value = 0;

	CHECK(pread(memfd, &value, sizeof(value), offset) == sizeof(value));
	return value;
}

FIXTURE(region) {
	int memfd;
	int fd;
};

FIXTURE_SETUP(region)
{
	REQUIRE_MODULE();
	self->memfd = new_region();
	self->fd = attach_to(self->memfd);
}

FIXTURE_TEARDOWN(region)
{
	EXPECT_EQ(0, raw_detach(self->fd));
}

TEST_F(region, unfit_files)
{
	const int seals[] = { F_SEAL_WRITE, F_SEAL_FUTURE_WRITE };
	int fd = raw_open(), closed, ends[2];
	struct tm_setup_args args;

	ASSERT_EQ(0, pipe(ends));
	closed = ends[1];
	ASSERT_EQ(0, close(closed));
	EXPECT_EQ(-EBADF, raw_setup(fd, closed, &args));
	EXPECT_EQ(-EBADF, raw_setup(fd, -2, &args));
	EXPECT_EQ(-EBADF, raw_setup(fd, reopen(self->memfd, O_PATH), &args));

	EXPECT_EQ(-EOPNOTSUPP, raw_setup(fd, ends[0], &args));
	EXPECT_EQ(-EOPNOTSUPP, raw_setup(fd, fd, &args));
	EXPECT_EQ(-EOPNOTSUPP, raw_setup(fd, open("/proc/self/comm", O_RDWR), &args));

	EXPECT_EQ(-EACCES, raw_setup(fd, reopen(self->memfd, O_RDONLY), &args));
	EXPECT_EQ(-EACCES, raw_setup(fd, reopen(self->memfd, O_WRONLY), &args));
	EXPECT_EQ(-EACCES, raw_setup(fd, reopen(self->memfd, O_RDWR | O_APPEND), &args));
	for (size_t i = 0; i < ARRAY_SIZE(seals); i++) {
		int sealed = new_region();

		ASSERT_EQ(0, fcntl(sealed, F_ADD_SEALS, seals[i]));
		EXPECT_EQ(-EACCES, raw_setup(fd, sealed, &args));
	}

	/* None of that bound the file, and another open file names the same domain. */
	ASSERT_EQ(0, raw_setup(fd, reopen(self->memfd, O_RDWR), &args));
	EXPECT_EQ(2, raw_attach(fd));
}

TEST_F(region, cannot_be_sealed_in_use)
{
	EXPECT_EQ(-1, fcntl(self->memfd, F_ADD_SEALS, F_SEAL_WRITE));
	EXPECT_EQ(EBUSY, errno);
}

TEST_F(region, bounds)
{
	const uint64_t outside[] = { SIZE - 7, SIZE, TM_KEY_LIMIT, -4ULL };
	long value = 0;

	ASSERT_EQ(0, raw_begin(self->fd));
	ASSERT_EQ(0, store(self->fd, SIZE - 8, 1));
	for (size_t i = 0; i < ARRAY_SIZE(outside); i++) {
		EXPECT_EQ(-EXDEV, load(self->fd, outside[i], &value));
		EXPECT_EQ(-EXDEV, store(self->fd, outside[i], -1));
	}
	EXPECT_EQ(0, value);
	EXPECT_EQ(1, in_file(self->memfd, SIZE - 8));

	/* A rollback skips what was cut off, and does not grow the file. */
	ASSERT_EQ(0, ftruncate(self->memfd, 2 * SIZE));
	ASSERT_EQ(0, store(self->fd, SIZE, 1));
	ASSERT_EQ(0, ftruncate(self->memfd, SIZE));
	EXPECT_EQ(0, raw_abort(self->fd));
	EXPECT_EQ(0, in_file(self->memfd, SIZE - 8));
	EXPECT_EQ(SIZE, lseek(self->memfd, 0, SEEK_END));
}

/* Add one to each of two words, starting with the one at *@arg. */
static int increment(int fd, void *arg)
{
	uint64_t first = *(uint64_t *)arg, second = first ^ TM_BLOCK_SIZE;
	long x = 0, y = 0;
	int err = load(fd, first, &x) ?: store(fd, first, x + 1);

	if (err)
		return err;
	sched_yield();
	err = load(fd, second, &y);
	if (err)
		return err;
	CHECK(x == y);
	return store(fd, second, y + 1);
}

TEST_F(region, two_processes)
{
	struct flag *ready = map_shared(sizeof(*ready));
	pid_t child = fork();
	int fd = child ? self->fd : attach_to(self->memfd), status;
	uint64_t first = child ? 0 : TM_BLOCK_SIZE;

	flag_raise(ready);
	flag_wait(ready, 2);
	for (int i = 0; i < INCREMENTS; i++)
		CHECK(!raw_run(fd, increment, &first));
	if (!child)
		_exit(0);

	ASSERT_EQ(child, waitpid(child, &status, 0));
	EXPECT_EQ(0, status);
	EXPECT_EQ(2 * INCREMENTS, in_file(self->memfd, 0));
	EXPECT_EQ(2 * INCREMENTS, in_file(self->memfd, TM_BLOCK_SIZE));
}

TEST_F(region, killed_member_is_rolled_back)
{
	struct flag *stored = map_shared(sizeof(*stored));
	pid_t child = fork();
	long value = 0;

	if (!child) {
		int fd = attach_to(self->memfd);

		CHECK(!raw_begin(fd) && !store(fd, 0, 1));
		flag_raise(stored);
		flag_wait(stored, 2);
	}
	ASSERT_LT(0, child);
	flag_wait(stored, 1);
	EXPECT_EQ(1, in_file(self->memfd, 0));
	ASSERT_EQ(0, raw_begin(self->fd));
	EXPECT_EQ(-EBUSY, raw_access(self->fd, TM_IOC_LOAD, 0, &value, sizeof(value),
				     TM_ACCESS_NOWAIT));

	ASSERT_EQ(0, kill(child, SIGKILL));
	ASSERT_EQ(child, waitpid(child, NULL, 0));
	ASSERT_EQ(0, load(self->fd, 0, &value));
	EXPECT_EQ(0, value);
}

/* The sweep runs in no member's cgroup, so a rollback must allocate no page. */
TEST_F(region, rollback_fills_no_hole)
{
	struct stat st;

	ASSERT_EQ(0, raw_begin(self->fd));
	ASSERT_EQ(0, store(self->fd, 0, 1));
	ASSERT_EQ(0, fallocate(self->memfd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, SIZE));
	ASSERT_EQ(0, raw_abort(self->fd));
	ASSERT_EQ(0, fstat(self->memfd, &st));
	EXPECT_EQ(0, st.st_blocks);
}

static size_t resident_pages(void *map, size_t size)
{
	unsigned char *resident = malloc(size / SIZE);
	size_t n = 0;

	CHECK(resident && !mincore(map, size, resident));
	for (size_t i = 0; i < size / SIZE; i++)
		n += resident[i] & 1;
	free(resident);
	return n;
}

/* Nor one of the log, which a mapping would keep, however long it claims to be. */
TEST_F(region, sweep_fills_no_hole_in_the_log)
{
	struct tm_setup_args setup;
	int fd = raw_open_region(self->memfd, &setup);
	struct tm_log *log;
	size_t before;

	ASSERT_LT(0, raw_attach(fd));
	log = raw_map(fd, &setup.log, PROT_READ | PROT_WRITE);
	ASSERT_NE(NULL, log);
	log->top = (struct tm_marks){ UINT32_MAX, UINT32_MAX, UINT32_MAX };
	before = resident_pages(log, setup.log.size);
	ASSERT_EQ(0, close(fd));
	ASSERT_EQ(1, log->revoked);
	EXPECT_EQ(before, resident_pages(log, setup.log.size));
}

TEST_HARNESS_MAIN
