// SPDX-License-Identifier: MIT
/* Opening, SETUP, ATTACH, DETACH and mmap: what they give and what they refuse. */

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "kselftest_harness.h"
#include "lib/raw.h"
#include "lib/test.h"

#define PAGE			4096UL
#define CONTEXTS_PER_THREAD	64

static struct cell cell;

static int try_map(int fd, uint64_t offset, uint64_t size, int prot, int flags)
{
	void *map = mmap(NULL, size, prot, flags, fd, offset);

	return map == MAP_FAILED ? -errno : munmap(map, size);
}

static int adopt(int fd, uint32_t id)
{
	struct tm_attach_args args = { .flags = TM_ATTACH_ADOPT, .id = id };

	return raw_ioctl(fd, TM_IOC_ATTACH, &args);
}

FIXTURE(setup) {
	int fd;
	struct tm_setup_args args;
};

FIXTURE_SETUP(setup)
{
	REQUIRE_MODULE();
	self->fd = raw_open();
	ASSERT_LE(0, self->fd);
}

FIXTURE_TEARDOWN_PARENT(setup)
{
	restore_settings();
}

TEST_F(setup, open_mode)
{
	EXPECT_EQ(-1, open(RAW_DEVICE, O_RDONLY));
	EXPECT_EQ(EACCES, errno);
	EXPECT_EQ(-1, open(RAW_DEVICE, O_WRONLY));
	EXPECT_EQ(EACCES, errno);
}

TEST_F(setup, version_and_layout)
{
	struct tm_setup_args args = { .abi_version = TM_ABI_VERSION + 1 };

	EXPECT_EQ(-EPROTO, raw_ioctl(self->fd, TM_IOC_SETUP, &args));
	EXPECT_EQ((uint32_t)TM_ABI_VERSION, args.abi_version);
	EXPECT_EQ(-EBADFD, raw_attach(self->fd));

	ASSERT_EQ(0, raw_ioctl(self->fd, TM_IOC_SETUP, &args));
	EXPECT_EQ(TM_FEATURE_MAPPED | TM_FEATURE_REGIONS | TM_FEATURE_COMPOSITION, args.features);
	EXPECT_LE(sizeof(struct tm_sched), args.sched.size);
	EXPECT_LE(sizeof(struct tm_shared), args.shared.size);
	EXPECT_EQ(TM_MAX_CONTEXTS * sizeof(struct tm_member), args.members.size);
	EXPECT_LE(sizeof(struct tm_log) + get_param("max_log_kb") * 1024, args.log.size);
}

TEST_F(setup, result_cannot_be_written)
{
	struct tm_setup_args *args = map_private(2 * PAGE);
	void *zeroes = (char *)args + PAGE;

	args->abi_version = TM_ABI_VERSION;
	ASSERT_EQ(0, mprotect(args, 2 * PAGE, PROT_READ));
	EXPECT_EQ(-EFAULT, raw_ioctl(self->fd, TM_IOC_SETUP, zeroes));
	EXPECT_EQ(-EFAULT, raw_ioctl(self->fd, TM_IOC_SETUP, args));
	ASSERT_EQ(0, raw_setup(self->fd, -1, &self->args));

	EXPECT_EQ(-EFAULT, raw_ioctl(self->fd, TM_IOC_ATTACH, zeroes));
	EXPECT_EQ(-ESRCH, raw_begin(self->fd));
	EXPECT_EQ(1, raw_attach(self->fd));
}

TEST_F(setup, mmap)
{
	const struct tm_setup_args *args = &self->args;
	const struct tm_extent *all[] = { &args->sched, &args->shared, &args->members, &args->log };
	const int fd = self->fd, rw = PROT_READ | PROT_WRITE;
	void *sched;

	EXPECT_EQ(-EBADFD, try_map(fd, 0, PAGE, PROT_READ, MAP_SHARED));
	ASSERT_EQ(0, raw_setup(fd, -1, &self->args));
	EXPECT_EQ(-ESRCH, try_map(fd, args->log.offset, PAGE, rw, MAP_SHARED));
	ASSERT_EQ(1, raw_attach(fd));

	for (size_t i = 0; i < ARRAY_SIZE(all); i++) {
		uint64_t offset = all[i]->offset, size = all[i]->size;

		EXPECT_EQ(0, try_map(fd, offset, size, PROT_READ, MAP_SHARED));
		EXPECT_EQ(i ? 0 : -EPERM, try_map(fd, offset, PAGE, rw, MAP_SHARED));
		EXPECT_EQ(-EINVAL, try_map(fd, offset, size, PROT_READ, MAP_PRIVATE));
		EXPECT_EQ(-EINVAL, try_map(fd, offset, size + 1, PROT_READ, MAP_SHARED));
		EXPECT_EQ(-EINVAL, try_map(fd, offset + PAGE, PAGE, PROT_READ, MAP_SHARED));
	}

	sched = raw_map(fd, &args->sched, PROT_READ);
	ASSERT_NE(NULL, sched);
	EXPECT_EQ(-1, mprotect(sched, PAGE, rw));
	EXPECT_EQ(EACCES, errno);
	EXPECT_EQ(MAP_FAILED, mremap(sched, args->sched.size, 2 * args->sched.size, MREMAP_MAYMOVE));
	EXPECT_EQ(EFAULT, errno);
}

/* System calls report with EFAULT what would be SIGBUS or SIGSEGV. */
TEST_F(setup, what_is_not_mapped)
{
	struct tm_view view;
	int status, ends[2];
	pid_t child;

	ASSERT_EQ(0, pipe(ends));
	ASSERT_EQ(0, raw_setup(self->fd, -1, &self->args));
	ASSERT_EQ(1, raw_attach(self->fd));
	ASSERT_EQ(0, raw_map_view(self->fd, &self->args, &view));
	for (int id = 0; id < 3; id++)
		EXPECT_EQ(id == 1 ? 1 : -1, write(ends[1], &view.members[id], 1));

	child = fork();
	if (!child) {
		CHECK(write(ends[1], view.sched, 1) == -1 && errno == EFAULT);
		CHECK(try_map(self->fd, self->args.sched.offset, PAGE, PROT_READ, MAP_SHARED) ==
		      -EPERM);
		_exit(0);
	}
	ASSERT_EQ(child, waitpid(child, &status, 0));
	EXPECT_EQ(0, status);
}

TEST_F(setup, detach_and_close_roll_back)
{
	ASSERT_EQ(0, raw_setup(self->fd, -1, &self->args));
	for (int closing = 0; closing < 2; closing++) {
		ASSERT_EQ(1, raw_attach(self->fd));
		ASSERT_EQ(0, raw_begin(self->fd));
		ASSERT_EQ(0, raw_store_long(self->fd, &cell.value, 1));
		EXPECT_EQ(1, cell.value);
		EXPECT_EQ(0, closing ? close(self->fd) : raw_detach(self->fd));
		EXPECT_EQ(0, cell.value);
	}
}

static void *adopt_first(void *fd)
{
	return (void *)(long)adopt(*(int *)fd, 1);
}

TEST_F(setup, adopt)
{
	int second = raw_open_domain(NULL);

	ASSERT_EQ(0, raw_setup(self->fd, -1, &self->args));
	ASSERT_EQ(1, raw_attach(self->fd));
	ASSERT_EQ(0, raw_begin(self->fd));
	ASSERT_EQ(0, raw_store_long(self->fd, &cell.value, 1));

	EXPECT_EQ(-EINVAL, adopt(second, 0));
	EXPECT_EQ(-EINVAL, adopt(second, 2));
	EXPECT_EQ(-ESRCH, (long)join(spawn(adopt_first, &second)));
	EXPECT_EQ(-ESRCH, raw_commit(second));

	ASSERT_EQ(0, adopt(second, 1));
	EXPECT_EQ(-ESRCH, raw_commit(self->fd));
	ASSERT_EQ(0, close(self->fd));
	EXPECT_EQ(0, raw_commit(second));
	EXPECT_EQ(1, cell.value);

	ASSERT_EQ(0, raw_detach(second));
	EXPECT_EQ(-ESRCH, adopt(second, 1));
}

TEST_F(setup, contexts_of_a_thread)
{
	int fd = -1;

	for (int id = 1; id <= CONTEXTS_PER_THREAD; id++) {
		fd = raw_open_domain(NULL);
		ASSERT_EQ(id, raw_attach(fd));
	}
	ASSERT_EQ(0, raw_setup(self->fd, -1, &self->args));
	EXPECT_EQ(-EUSERS, raw_attach(self->fd));
	EXPECT_EQ(-ESRCH, raw_begin(self->fd));
	ASSERT_EQ(0, raw_detach(fd));
	EXPECT_EQ(CONTEXTS_PER_THREAD, raw_attach(self->fd));
}

TEST_F(setup, limits_of_a_user)
{
	REQUIRE_MACHINE();
	set_param("max_user_kb", 1);
	EXPECT_EQ(-EDQUOT, raw_setup(self->fd, -1, &self->args));
	restore_settings();
	ASSERT_EQ(0, raw_setup(self->fd, -1, &self->args));

	set_param("max_user_kb", 1);
	EXPECT_EQ(-EDQUOT, raw_attach(self->fd));
	restore_settings();
	set_param("max_user_contexts", 0);
	EXPECT_EQ(-EUSERS, raw_attach(self->fd));
	restore_settings();
	EXPECT_EQ(1, raw_attach(self->fd));
}

TEST_HARNESS_MAIN
