// SPDX-License-Identifier: MIT
/*
 * The module writes nowhere that a member could not, and shows it nothing of the
 * kernel's.  Each rollback ends by restoring a witness, which proves that it has
 * been through the records under test.  Runs only in a guest.
 */

#include <fcntl.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/socket.h>

#include <kselftest_harness.h>

#include "lib/member.h"
#include "lib/raw.h"

#define PAGE		4096UL
#define RW		(PROT_READ | PROT_WRITE)
/* The same address in a child, and after exec. */
#define FIXED		((long *)0x200000000000UL)
#define OLD		1L
#define NEW		2L
#define FORGED		3L
#define AFTER_EXEC	"TM_TEST_AFTER_EXEC"

static struct tm_setup_args setup;
static struct cell witness = { OLD };
static int fd;

static long *map_at(long *where, int prot, int flags, int file)
{
	long *p = mmap(where, PAGE, prot, flags | (where ? MAP_FIXED : 0), file, 0);

	CHECK(p != MAP_FAILED);
	return p;
}

static int file_of(long value)
{
	int file = memfd_of(&value, sizeof(value));

	CHECK(!ftruncate(file, PAGE));
	return file;
}

static long word_of(int file)
{
	long value;

	CHECK(pread(file, &value, sizeof(value), 0) == sizeof(value));
	return value;
}

static void join_and_begin(int region)
{
	fd = raw_open_region(region, &setup);
	CHECK(fd >= 0 && raw_attach(fd) > 0 && !raw_begin(fd));
}

/* List a store that was never made. */
static void forge(uintptr_t key)
{
	struct tm_log *log = raw_map(fd, &setup.log, RW);

	CHECK(log);
	log->undo[log->top.nr_undo++] =
		(struct tm_undo){ key << TM_UNDO_KEY_SHIFT | sizeof(long), FORGED };
	raw_unmap(log, &setup.log);
}

/* Stalls until the owner of @key is rolled back. */
static long load_anew(int region, uintptr_t key)
{
	int own = raw_open_region(region, NULL);
	long value = 0;

	CHECK(own >= 0 && raw_attach(own) > 0 && !raw_begin(own));
	CHECK(!raw_access(own, TM_IOC_LOAD, key, &value, sizeof(value), 0) && !close(own));
	return value;
}

static void *want_witness(void *unused)
{
	return (void *)load_anew(-1, (uintptr_t)&witness.value);
}

static void *want_first_word(void *region)
{
	return (void *)load_anew(*(int *)region, 0);
}

enum ending { REVOKED, ABORTED, CLOSED };

FIXTURE(rollback) {};
FIXTURE_VARIANT(rollback) { enum ending ending; };
FIXTURE_VARIANT_ADD(rollback, revoked) { REVOKED };
FIXTURE_VARIANT_ADD(rollback, aborted) { ABORTED };
FIXTURE_VARIANT_ADD(rollback, closed) { CLOSED };

FIXTURE_SETUP(rollback)
{
	REQUIRE_GUEST();
	join_and_begin(-1);
	ASSERT_EQ(0, raw_store_long(fd, &witness.value, NEW));
}

FIXTURE_TEARDOWN(rollback)
{
}

static void roll_back(enum ending ending)
{
	CHECK(PEEK(&witness.value) == NEW);
	if (ending != REVOKED)
		CHECK(!(ending == ABORTED ? raw_abort(fd) : close(fd)));
	CHECK((long)join(spawn(want_witness, NULL)) == OLD);
	CHECK(ending != REVOKED || raw_commit(fd) == -EAGAIN);
}

TEST_F(rollback, read_only_pages)
{
	const struct tm_sched *sched = raw_map(fd, &setup.sched, PROT_READ);
	long *protected = map_private(PAGE), *writable = map_private(PAGE);
	static const long constant = OLD;

	ASSERT_NE(NULL, sched);
	ASSERT_EQ(0, raw_store_long(fd, protected, NEW));
	ASSERT_EQ(0, mprotect(protected, PAGE, PROT_READ));
	forge((uintptr_t)writable);
	forge((uintptr_t)&constant);
	forge((uintptr_t)sched->reserved);
	roll_back(variant->ending);
	EXPECT_EQ(FORGED, *writable);
	EXPECT_EQ(NEW, *protected);
	EXPECT_EQ(OLD, PEEK(&constant));
	EXPECT_EQ(0, sched->reserved[0]);
}

TEST_F(rollback, file_backed_pages)
{
	int file = file_of(OLD);
	long *replaced = map_private(PAGE), *copy = map_at(NULL, RW, MAP_PRIVATE, file);

	ASSERT_EQ(0, raw_store_long(fd, replaced, NEW));
	map_at(replaced, PROT_READ, MAP_SHARED, file);
	ASSERT_EQ(OLD, PEEK(replaced));
	ASSERT_EQ(OLD, PEEK(copy));
	forge((uintptr_t)copy);
	roll_back(variant->ending);
	EXPECT_EQ(FORGED, *copy);
	EXPECT_EQ(OLD, word_of(file));
}

/* Whoever rolls back lacks a key that the store had, and keeps lacking it. */
TEST_F(rollback, protection_key)
{
	long *keyed = map_private(PAGE);
	int key = pkey_alloc(0, 0);

	REQUIRE(key >= 0, "needs protection keys");
	*keyed = OLD;
	ASSERT_EQ(0, pkey_mprotect(keyed, PAGE, RW, key));
	ASSERT_EQ(0, raw_store_long(fd, keyed, NEW));
	ASSERT_EQ(0, pkey_set(key, PKEY_DISABLE_ACCESS));
	roll_back(variant->ending);
	EXPECT_EQ(PKEY_DISABLE_ACCESS, pkey_get(key));
	ASSERT_EQ(0, pkey_set(key, 0));
	EXPECT_EQ(OLD, PEEK(keyed));
}

/* The page is the child's too, until one of them writes. */
static void keep_new_witness(void *arg)
{
	struct flag *step = arg;

	CHECK(!close(fd));
	flag_set(step, 1);
	flag_wait(step, 2);
	CHECK(PEEK(&witness.value) == NEW);
}

TEST_F(rollback, forked_child)
{
	struct flag *step = map_shared(sizeof(*step));
	pid_t child = start_member(keep_new_witness, step);

	flag_wait(step, 1);
	roll_back(variant->ending);
	flag_set(step, 2);
	EXPECT_EQ(0, wait_child(child));
}

FIXTURE(isolation) {};

FIXTURE_SETUP(isolation)
{
	REQUIRE_GUEST();
}

FIXTURE_TEARDOWN(isolation)
{
}

static void forge_in_region_and_stop(void *region)
{
	join_and_begin(*(int *)region);
	CHECK(!raw_store_long(fd, NULL, NEW));
	forge((uintptr_t)&witness.value);
	forge(PAGE);
	CHECK(!raise(SIGSTOP));
}

/* The revoker is another process, and a record names an address of its. */
TEST_F(isolation, revoker_in_another_process)
{
	int region = file_of(OLD);
	pid_t child = start_member(forge_in_region_and_stop, &region);

	wait_stopped(child);
	ASSERT_EQ(NEW, word_of(region));
	EXPECT_EQ(OLD, load_anew(region, 0));
	EXPECT_EQ(OLD, PEEK(&witness.value));
	EXPECT_EQ(PAGE, lseek(region, 0, SEEK_END));
	strike(child, SIGKILL);
}

/* The new program has the old one's file, and its own data at the old address. */
static void __attribute__((constructor)) after_exec(void)
{
	const char *inherited = getenv(AFTER_EXEC);

	if (!inherited)
		return;
	fd = strtol(inherited, NULL, 10);
	*map_at(FIXED, RW, MAP_PRIVATE | MAP_ANONYMOUS, -1) = NEW;
	CHECK(raw_abort(fd) == -EPERM && raw_attach(fd) == -EPERM);
	CHECK(!raise(SIGSTOP));
	CHECK(!close(fd));
	_exit(PEEK(FIXED) != NEW);
}

static int store_and_exec(void *environment)
{
	CHECK(raw_attach(fd) > 0 && !raw_begin(fd) && !fcntl(fd, F_SETFD, 0));
	CHECK(!raw_store_long(fd, &witness.value, NEW) && !raw_store_long(fd, FIXED, FORGED));
	/* With the page gone, the rollback must wait for a live thread. */
	CHECK(!madvise(FIXED, PAGE, MADV_DONTNEED));
	return execle("/proc/self/exe", "isolation_memory", NULL, environment);
}

/* The old address space is ours, so the rollback comes when the new one is in use. */
TEST_F(isolation, address_space_after_exec)
{
	char variable[64], *environment[] = { variable, NULL }, *stack = map_private(16 * PAGE);
	pid_t child;

	*map_at(FIXED, RW, MAP_PRIVATE | MAP_ANONYMOUS, -1) = OLD;
	fd = raw_open_domain(NULL);
	ASSERT_LE(0, fd);
	snprintf(variable, sizeof(variable), AFTER_EXEC "=%d", fd);
	child = clone(store_and_exec, stack + 16 * PAGE, CLONE_VM | CLONE_VFORK | SIGCHLD,
		      environment);
	ASSERT_LT(0, child);
	wait_stopped(child);
	ASSERT_EQ(NEW, PEEK(&witness.value));
	EXPECT_EQ(OLD, (long)want_witness(NULL));
	EXPECT_EQ(OLD, PEEK(FIXED));
	ASSERT_EQ(0, kill(child, SIGCONT));
	EXPECT_EQ(0, wait_child(child));
}

/* Send @file, or if it is -1 receive one. */
static int pass(int socket, int file)
{
	char control[CMSG_SPACE(sizeof(int))] __attribute__((aligned(8))) = {}, byte = 0;
	struct msghdr message = {
		.msg_iov = &(struct iovec){ &byte, 1 },
		.msg_iovlen = 1,
		.msg_control = control,
		.msg_controllen = sizeof(control),
	};
	struct cmsghdr *header = CMSG_FIRSTHDR(&message);

	*header = (struct cmsghdr){ CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS };
	memcpy(CMSG_DATA(header), &file, sizeof(file));
	CHECK((file < 0 ? recvmsg(socket, &message, 0) : sendmsg(socket, &message, 0)) == 1);
	memcpy(&file, CMSG_DATA(header), sizeof(file));
	return file;
}

static void use_received_file(void *socket)
{
	struct tm_attach_args adopt = { .flags = TM_ATTACH_ADOPT, .id = 1 };
	int received = pass(*(int *)socket, -1), own = raw_open_domain(&setup);
	const struct tm_extent *extents[] = { &setup.sched, &setup.shared, &setup.members, &setup.log };
	struct tm_setup_args again;
	long value = 0;

	CHECK(raw_setup(received, -1, &again) == -EBUSY && raw_attach(received) == -EPERM);
	CHECK(raw_ioctl(received, TM_IOC_ATTACH, &adopt) == -EPERM);
	CHECK(own >= 0 && raw_ioctl(own, TM_IOC_ATTACH, &adopt) == -EINVAL);
	CHECK(raw_load(received, &witness.value, &value, sizeof(value)) == -EPERM && !value);
	CHECK(raw_store_long(received, &witness.value, FORGED) == -EPERM);
	CHECK(raw_abort(received) == -EPERM && raw_detach(received) == -EPERM);
	for (size_t i = 0; i < ARRAY_SIZE(extents); i++)
		CHECK(!raw_map(received, extents[i], PROT_READ) && errno == EPERM);
}

TEST_F(isolation, passed_descriptor)
{
	int sockets[2];
	pid_t child;

	ASSERT_EQ(0, socketpair(AF_UNIX, SOCK_STREAM, 0, sockets));
	child = start_member(use_received_file, &sockets[1]);
	join_and_begin(-1);
	ASSERT_EQ(0, raw_store_long(fd, &witness.value, NEW));
	pass(sockets[0], fd);
	EXPECT_EQ(0, wait_child(child));
	EXPECT_EQ(0, raw_commit(fd));
	EXPECT_EQ(NEW, witness.value);
}

/* Like a shared mapping, a member keeps its region open for writing. */
TEST_F(isolation, read_only_file_system)
{
	const unsigned long read_only = MS_REMOUNT | MS_RDONLY;
	int region;

	ASSERT_EQ(0, unshare(CLONE_NEWNS));
	ASSERT_EQ(0, mount("region", "/dev/shm", "tmpfs", 0, NULL));
	region = open("/dev/shm/region", O_RDWR | O_CREAT, 0700);
	ASSERT_EQ(0, ftruncate(region, PAGE));
	join_and_begin(region);
	ASSERT_EQ(0, close(region));
	EXPECT_EQ(-1, execl("/dev/shm/region", "region", NULL));
	EXPECT_EQ(ETXTBSY, errno);
	EXPECT_EQ(-1, mount(NULL, "/dev/shm", NULL, read_only, NULL));
	EXPECT_EQ(EBUSY, errno);
	EXPECT_EQ(0, raw_store_long(fd, NULL, NEW));
	ASSERT_EQ(0, close(fd));
	WAIT_UNTIL(!mount(NULL, "/dev/shm", NULL, read_only, NULL));
}

/* A new domain holds only small numbers: no pointer, and nothing left over. */
static size_t count_strange_words(const void *map, size_t size)
{
	size_t n = 0;

	for (const __u32 *word = map; word < (const __u32 *)map + size / sizeof(*word); word++)
		n += *word >= 1U << 20;
	return n;
}

TEST_F(isolation, no_kernel_data_in_mappings)
{
	const size_t dirty = 8 << 20, log_size = sizeof(struct tm_log) + 2 * PAGE;
	int region = file_of(-1);
	struct tm_view view;
	struct tm_log *log;

	/* The pages that the module gets next are these, unless the kernel clears them. */
	pin(0);
	ASSERT_EQ(0, munmap(memset(map_private(dirty), 0xa5, dirty), dirty));
	join_and_begin(region);
	ASSERT_EQ(0, raw_map_view(fd, &setup, &view));
	log = raw_map(fd, &setup.log, PROT_READ);
	ASSERT_NE(NULL, log);
	ASSERT_EQ(0, raw_access(fd, TM_IOC_STORE, 0, "", 1, 0));
	EXPECT_EQ(-1, (long)join(spawn(want_first_word, &region)));

	EXPECT_EQ(0xff, log->undo[0].old);
	EXPECT_EQ(1, log->revoked);
	EXPECT_EQ(0, count_strange_words(view.sched, setup.sched.size));
	EXPECT_EQ(0, count_strange_words(view.shared, setup.shared.size));
	EXPECT_EQ(0, count_strange_words(&view.members[1], 2 * sizeof(struct tm_member)));
	EXPECT_EQ(0, count_strange_words(log, log_size));
}

TEST_HARNESS_MAIN
