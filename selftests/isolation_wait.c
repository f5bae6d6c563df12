// SPDX-License-Identifier: MIT
/*
 * A page that never faults in holds up nobody outside its domain, and each wait
 * in the module ends for SIGKILL and for the freezer.  Runs only in a guest.
 */

#include <fcntl.h>
#include <linux/fuse.h>
#include <linux/userfaultfd.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include <kselftest_harness.h>

#include "lib/member.h"
#include "lib/raw.h"

#define PAGE		4096UL
#define STACK_SIZE	(16 * PAGE)
#define CGROUP		"/sys/fs/cgroup/tm-isolation"
#define FUSE_FILE	"/dev/shm/tm-isolation"

static struct tm_setup_args setup;
static struct tm_view view;
static struct flag step, *ready;
static struct cell cell;
static long *page;
static int fd, region;

/* Pages that never come. */

static void fuse_reply(int device, __u64 unique, int error, void *body, size_t size)
{
	struct fuse_out_header header = { sizeof(header) + size, error, unique };

	CHECK(writev(device, (struct iovec[]){ { &header, sizeof(header) }, { body, size } }, 2) > 0);
}

/* A file system that is one file, and leaves every read unanswered. */
static void serve_fuse(void *arg)
{
	struct fuse_init_out init = {
		.major = FUSE_KERNEL_VERSION, .minor = 31, .max_readahead = 16 * PAGE,
		.flags = FUSE_ASYNC_READ,
	};
	struct fuse_attr_out attr = { .attr = { .size = PAGE, .mode = S_IFREG | 0600, .nlink = 1 } };
	static struct fuse_in_header in[2 * FUSE_MIN_READ_BUFFER / sizeof(struct fuse_in_header)];
	struct fuse_open_out opened = {};
	int device = *(int *)arg;

	while (read(device, in, sizeof(in)) > 0) {
		if (in->opcode == FUSE_INIT)
			fuse_reply(device, in->unique, 0, &init, sizeof(init));
		else if (in->opcode == FUSE_GETATTR)
			fuse_reply(device, in->unique, 0, &attr, sizeof(attr));
		else if (in->opcode == FUSE_OPEN)
			fuse_reply(device, in->unique, 0, &opened, sizeof(opened));
		else if (in->opcode != FUSE_READ && in->opcode != FUSE_INTERRUPT)
			fuse_reply(device, in->unique, -EOPNOTSUPP, NULL, 0);
	}
}

/* Returns the file, or -1 without FUSE.  The mount ends with the test. */
static int open_fuse_file(void)
{
	int device = open("/dev/fuse", O_RDWR), file;
	char options[128];
	struct stat st;

	if (device < 0)
		return -1;
	snprintf(options, sizeof(options), "fd=%d,rootmode=100600,user_id=0,group_id=0", device);
	CHECK(!unshare(CLONE_NEWNS) && !mount("tm", "/dev/shm", "tmpfs", 0, NULL));
	CHECK(!mknod(FUSE_FILE, S_IFREG | 0600, 0) && !mount("tm", FUSE_FILE, "fuse", 0, options));
	start_member(serve_fuse, &device);
	CHECK(!close(device));
	file = open(FUSE_FILE, O_RDONLY);
	CHECK(file >= 0 && !fstat(file, &st) && st.st_size == PAGE);
	return file;
}

/* Replace *page by one of @fuse_file, or if that is -1 by one that userfaultfd owes. */
static void withhold_page(int fuse_file)
{
	struct uffdio_register range = {
		.range = { (uintptr_t)page, PAGE },
		.mode = UFFDIO_REGISTER_MODE_MISSING,
	};
	int flags = MAP_PRIVATE | MAP_FIXED | (fuse_file < 0 ? MAP_ANONYMOUS : 0), uffd;

	CHECK(mmap(page, PAGE, PROT_READ | PROT_WRITE, flags, fuse_file, 0) == page);
	if (fuse_file >= 0)
		return;
	uffd = syscall(SYS_userfaultfd, 0);
	CHECK(uffd >= 0 && !ioctl(uffd, UFFDIO_API, &(struct uffdio_api){ .api = UFFD_API }));
	CHECK(!ioctl(uffd, UFFDIO_REGISTER, &range));
}

/* Watching a thread. */

static bool proc_has(pid_t tid, const char *name, const char *wanted)
{
	char path[64], text[2048];

	snprintf(path, sizeof(path), "/proc/%d/%s", tid, name);
	return read_file(path, text, sizeof(text)) && strstr(text, wanted);
}

/* Whether it sleeps in this ioctl. */
static bool is_in(pid_t tid, unsigned long request)
{
	char wanted[32];

	snprintf(wanted, sizeof(wanted), " %#lx ", request);
	return proc_has(tid, "syscall", wanted);
}

static bool is_in_fault(pid_t tid)
{
	return proc_has(tid, "stack", "handle_mm_fault") && thread_state(tid) != 'R';
}

static void kill_and_reap(pid_t pid)
{
	int status;

	CHECK(!kill(pid, SIGKILL));
	WAIT_UNTIL(waitpid(pid, &status, WNOHANG) == pid);
	CHECK(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
}

/* Members. */

static void begin_on(int file)
{
	CHECK(file >= 0 && raw_attach(file) > 0 && !raw_begin(file));
}

static void *store_to_page(void *tid)
{
	POKE((pid_t *)tid, gettid());
	begin_on(fd);
	CHECK(!raw_store_long(fd, page, 1));
	return NULL;
}

static void *load_region_into_page(void *tid)
{
	int own = raw_open_region(region, NULL);

	POKE((pid_t *)tid, gettid());
	begin_on(own);
	CHECK(!raw_store_long(own, NULL, 1));
	CHECK(!raw_access(own, TM_IOC_LOAD, 0, page, sizeof(*page), 0));
	return NULL;
}

static void get_stuck(void *(*fn)(void *))
{
	pid_t tid = 0;

	spawn(fn, &tid);
	WAIT_UNTIL(PEEK(&tid) && is_in_fault(tid));
}

/* The page is wanted by a revoker, by the sweep, and by a member of the region. */
static void depend_on_page(void *fuse_file)
{
	int closed = raw_open_domain(NULL);

	fd = raw_open_domain(NULL);
	begin_on(fd);
	begin_on(closed);
	CHECK(!raw_store_long(fd, page, 1) && !raw_store_long(closed, page + PAGE / 16, 1));
	withhold_page(*(int *)fuse_file);
	CHECK(!close(closed));
	get_stuck(store_to_page);
	get_stuck(load_region_into_page);
	flag_set(ready, 1);
	pause();
}

/* The whole life of a domain, and a turn at what the stuck member wrote. */
static void go_about_business(void *unused)
{
	int own = raw_open_domain(NULL), shared = raw_open_region(region, NULL);
	long value = -1;

	begin_on(own);
	CHECK(!raw_store_long(own, page, 2) && !raw_commit(own) && *page == 2);
	CHECK(!raw_begin(own) && !raw_store_long(own, page, 3) && !close(own) && *page == 2);
	begin_on(shared);
	CHECK(!raw_load(shared, NULL, &value, sizeof(value)) && !value && !raw_commit(shared));
}

FIXTURE(stuck_page) { int fuse_file; };
FIXTURE_VARIANT(stuck_page) { bool fuse; };
FIXTURE_VARIANT_ADD(stuck_page, userfaultfd) { false };
FIXTURE_VARIANT_ADD(stuck_page, fuse) { true };

FIXTURE_SETUP(stuck_page)
{
	REQUIRE_GUEST();
	page = map_private(PAGE);
	self->fuse_file = variant->fuse ? open_fuse_file() : -1;
	REQUIRE(!variant->fuse || self->fuse_file >= 0, "needs FUSE");
}

FIXTURE_TEARDOWN(stuck_page)
{
}

TEST_F(stuck_page, holds_up_no_other_domain)
{
	long value = 0;
	pid_t stuck;

	ready = map_shared(sizeof(*ready));
	region = memfd_of(&value, sizeof(value));
	stuck = start_member(depend_on_page, &self->fuse_file);
	flag_wait(ready, 1);
	ASSERT_TRUE(file_holds(region, &(long){ 1 }, sizeof(long)));
	EXPECT_EQ(0, wait_child(start_member(go_about_business, NULL)));
	kill_and_reap(stuck);
	WAIT_UNTIL(module_is_unused());
}

static void set_up_later(void *fuse_file)
{
	int file = raw_open();

	withhold_page(*(int *)fuse_file);
	/* The first round makes sure that the second takes no fault of its own. */
	for (int round = 0; round < 2; round++) {
		flag_set(ready, round);
		flag_wait(ready, 2 * round);
		raw_setup(round ? file : -1, -1, &setup);
	}
}

static void read_page_of(void *pid)
{
	char path[64], byte;

	snprintf(path, sizeof(path), "/proc/%d/mem", *(pid_t *)pid);
	CHECK(pread(open(path, O_RDONLY), &byte, 1, (uintptr_t)page) == 1);
}

/* A debugger that waits for such a page keeps the address space locked. */
TEST(setup_can_be_killed)
{
	pid_t waiter, reader;
	int fuse_file;

	REQUIRE_GUEST();
	fuse_file = open_fuse_file();
	REQUIRE(fuse_file >= 0, "needs FUSE");
	page = map_private(PAGE);
	ready = map_shared(sizeof(*ready));
	waiter = start_member(set_up_later, &fuse_file);
	flag_wait(ready, 1);
	reader = start_member(read_page_of, &waiter);
	WAIT_UNTIL(is_in_fault(reader));
	flag_set(ready, 2);
	WAIT_UNTIL(is_in(waiter, TM_IOC_SETUP));
	kill_and_reap(waiter);
}

/* Interrupts. */

#define VISITS		50

static struct tm_log *member_log;

static long calls_to_second_cpu(void)
{
	char text[8192], *at;

	CHECK(read_file("/proc/interrupts", text, sizeof(text)));
	at = strstr(text, "CAL:");
	CHECK(at && strtol(at + strlen("CAL:"), &at, 10) >= 0);
	return strtol(at, NULL, 10);
}

static void *stay_attached(void *unused)
{
	pin(1);
	begin_on(fd);
	member_log = raw_map(fd, &setup.log, PROT_READ);
	flag_set(&step, 1);
	flag_spin(&step, 2);
	flag_wait(&step, 3);
	return NULL;
}

/* An idle CPU may take a call without an interrupt. */
static void *keep_second_cpu_busy(void *unused)
{
	pin(1);
	flag_set(&step, 2);
	flag_spin(&step, 3);
	return NULL;
}

static bool visit_interrupts(void)
{
	long before = calls_to_second_cpu();

	CHECK(raw_attach(fd) > 0 && !raw_detach(fd));
	return calls_to_second_cpu() > before;
}

/* A member that is preempted needs no interrupt.  Returns whether it ran throughout. */
static bool visit_running_member(void)
{
	__u64 switches = PEEK(&member_log->counters.switches);
	bool running = !PEEK(&view.members[1].off_cpu);
	bool interrupted = visit_interrupts();

	running &= switches == PEEK(&member_log->counters.switches);
	CHECK(interrupted || !running);
	return running;
}

/* A second context must interrupt the first, which has skipped its fences, and nobody else. */
TEST(attach_interrupts_only_members)
{
	REQUIRE_GUEST();
	REQUIRE(nr_cpus() > 1, "needs two CPUs");
	fd = raw_open_domain(&setup);
	ASSERT_EQ(0, raw_map_view(fd, &setup, &view));
	spawn(stay_attached, NULL);
	pin(0);
	flag_wait(&step, 1);
	ASSERT_NE(NULL, member_log);
	for (int i = 0; i < VISITS; i++)
		WAIT_UNTIL(visit_running_member());

	spawn(keep_second_cpu_busy, NULL);
	flag_wait(&step, 2);
	/* The kernel has reasons of its own to interrupt, but not at every visit. */
	WAIT_UNTIL(!visit_interrupts());
}

/* Waits.  The test holds all there is to hold, and a process in its memory waits. */

FIXTURE(wait) {};
FIXTURE_VARIANT(wait) { unsigned long request; bool behind_revoker; };
FIXTURE_VARIANT_ADD(wait, load) { TM_IOC_LOAD, false };
FIXTURE_VARIANT_ADD(wait, store) { TM_IOC_STORE, false };
FIXTURE_VARIANT_ADD(wait, gate) { TM_IOC_BEGIN, false };
FIXTURE_VARIANT_ADD(wait, token) { TM_IOC_IRREVOCABLE, false };
FIXTURE_VARIANT_ADD(wait, owner) { TM_IOC_WAIT, false };
FIXTURE_VARIANT_ADD(wait, retry) { TM_IOC_RETRY, false };
/* Its own rollback is held up by a page, and the revoker has its lock. */
FIXTURE_VARIANT_ADD(wait, revoked_commit) { TM_IOC_COMMIT, true };
FIXTURE_VARIANT_ADD(wait, revoked_detach) { TM_IOC_DETACH, true };
FIXTURE_VARIANT_ADD(wait, revoked_in_stall) { TM_IOC_LOAD, true };
/* It wants what the test's thread has, whose rollback is held up. */
FIXTURE_VARIANT_ADD(wait, second_revoker) { TM_IOC_STORE, true };

FIXTURE_SETUP(wait)
{
	REQUIRE_GUEST();
	ASSERT_EQ(0, mkdir(CGROUP, 0700));
}

FIXTURE_TEARDOWN_PARENT(wait)
{
	if (may_change_machine() && !access(CGROUP, F_OK)) {
		write_file(CGROUP "/cgroup.kill", "1");
		WAIT_UNTIL(!rmdir(CGROUP));
	}
}

static int wait_in_module(void *arg)
{
	const struct _fixture_variant_wait *variant = arg;
	unsigned long request = variant->request;
	long value = 0;
	union {
		struct tm_access_args access;
		struct tm_wait_args wait;
	} args = {};

	if (request == TM_IOC_LOAD || request == TM_IOC_STORE)
		args.access = (struct tm_access_args){ (uintptr_t)&cell, (uintptr_t)&value, 1, 0 };
	if (request == TM_IOC_WAIT)
		args.wait = (struct tm_wait_args){ 1, PEEK(&view.members[1].serial), 0, 0 };

	CHECK(!write_file(CGROUP "/cgroup.procs", "0") && raw_attach(fd) > 0);
	CHECK(request == TM_IOC_BEGIN || !raw_begin(fd));
	if (variant->behind_revoker && request != TM_IOC_STORE)
		CHECK(!raw_store_long(fd, page, 1));
	flag_set(&step, 1);
	flag_wait(&step, 2);
	/* The freezer ends a retry. */
	while (raw_ioctl(fd, request, _IOC_SIZE(request) ? &args : NULL) == -EINTR &&
	       request == TM_IOC_RETRY)
		CHECK(!raw_begin(fd));
	return 1;
}

static bool is_frozen(void)
{
	char text[64];

	return read_file(CGROUP "/cgroup.events", text, sizeof(text)) && strstr(text, "frozen 1");
}

TEST_F(wait, freezes_and_dies)
{
	bool stalls_first = variant->request == TM_IOC_LOAD;
	pid_t waiter;

	page = map_private(PAGE);
	fd = raw_open_domain(&setup);
	begin_on(fd);
	ASSERT_EQ(0, raw_map_view(fd, &setup, &view));
	ASSERT_EQ(0, raw_store_long(fd, &cell.value, 1));
	if (variant->behind_revoker && variant->request == TM_IOC_STORE)
		CHECK(!raw_store_long(fd, page, 1));
	else
		CHECK(!raw_ioctl(fd, TM_IOC_IRREVOCABLE, &(struct tm_irrevocable_args){}));
	if (variant->request == TM_IOC_BEGIN)
		POKE(&view.shared->directory[TM_SLOT_GATE], tm_entry(tm_claim(1), 0));

	waiter = clone(wait_in_module, (char *)map_private(STACK_SIZE) + STACK_SIZE,
		       CLONE_VM | CLONE_FILES | SIGCHLD, (void *)variant);
	ASSERT_LT(0, waiter);
	flag_wait(&step, 1);
	if (stalls_first) {
		flag_set(&step, 2);
		WAIT_UNTIL(is_in(waiter, variant->request));
	}
	if (variant->behind_revoker) {
		withhold_page(-1);
		get_stuck(store_to_page);
	}
	flag_set(&step, 2);
	WAIT_UNTIL(is_in(waiter, variant->request));
	if (variant->behind_revoker)
		WAIT_UNTIL(proc_has(waiter, "stack", "rt_mutex"));

	ASSERT_EQ(0, write_file(CGROUP "/cgroup.freeze", "1"));
	WAIT_UNTIL(is_frozen());
	ASSERT_EQ(0, write_file(CGROUP "/cgroup.freeze", "0"));
	WAIT_UNTIL(!is_frozen() && is_in(waiter, variant->request));
	kill_and_reap(waiter);
}

TEST_HARNESS_MAIN
