// SPDX-License-Identifier: MIT
/*
 * Each call is made with its first allocation or user copy failing, then its
 * second, and so on until it has no more.  It must fail cleanly or succeed in
 * full.  Needs the kernel of "make test-debug", where kmemleak has the last word.
 */
#include <kselftest_harness.h>
#include <fcntl.h>
#include <glob.h>
#include <sys/mman.h>
#include <sys/time.h>

#include "lib/faults.h"
#include "lib/raw.h"

#define FAIL_NTH	"/proc/thread-self/fail-nth"
#define PAGE		4096L
#define DATA_SIZE	(2 * PAGE)
/* The bytes that are accessed: two blocks, in two pages. */
#define SPAN		16
#define AT		(PAGE - SPAN / 2)
#define TIMEOUT		600
/* A slab that needs a new page shifts the count, so one try can skip a step. */
#define REPEATS		4

static const char old[SPAN] = "what was there.", new[SPAN] = "its successor..";

FIXTURE(faults) {
	int fail_nth, region, fd;
	struct tm_setup_args setup;
	char *data;
	uint64_t key;
	int repeats, nr_tries, nr_misses, nr_enomem, nr_efault;
	bool done;
};

FIXTURE_VARIANT(faults) {
	bool region;
};

FIXTURE_VARIANT_ADD(faults, private) { .region = false };
FIXTURE_VARIANT_ADD(faults, region) { .region = true };

FIXTURE_SETUP(faults)
{
	REQUIRE_MACHINE();
	REQUIRE_FAULTS();
	self->fail_nth = open(FAIL_NTH, O_RDWR);
	ASSERT_LE(0, self->fail_nth);

	self->repeats = REPEATS;
	self->region = -1;
	if (variant->region) {
		self->region = memfd_create("region", 0);
		ASSERT_EQ(0, ftruncate(self->region, DATA_SIZE));
	}
	self->data = mmap(NULL, DATA_SIZE, PROT_READ | PROT_WRITE,
			  variant->region ? MAP_SHARED : MAP_PRIVATE | MAP_ANONYMOUS,
			  self->region, 0);
	ASSERT_NE(MAP_FAILED, self->data);
	self->key = variant->region ? AT : (uintptr_t)self->data + AT;
}

/* A file or a hook holds the module; a domain or a context holds vmalloc areas. */
static bool module_is_idle(void)
{
	FILE *file = fopen("/proc/vmallocinfo", "r");
	bool idle = true;
	char line[256];

	CHECK(file);
	while (fgets(line, sizeof(line), file))
		idle &= !strstr(line, " [tm]");
	fclose(file);
	return idle && module_is_unused();
}

FIXTURE_TEARDOWN_PARENT(faults)
{
	restore_settings();
}

static void arm(struct _test_data_faults *self)
{
	char text[16];
	int len = snprintf(text, sizeof(text), "%d", 1 + self->nr_tries++ / self->repeats);

	CHECK(pwrite(self->fail_nth, text, len, 0) == len);
}

/* Returns whether the call failed, which it may only for the injected reason. */
static bool disarm(struct _test_data_faults *self, int err)
{
	char left[16];
	bool hit;

	/* If either of these is the one to fail, that disarms too. */
	hit = pread(self->fail_nth, left, sizeof(left), 0) > 0 && left[0] == '0';
	CHECK(pwrite(self->fail_nth, "0", 1, 0) == 1 || errno == EFAULT);

	CHECK(err >= 0 || (hit && (err == -ENOMEM || err == -EFAULT)));
	self->nr_misses = hit ? 0 : self->nr_misses + 1;
	self->done = self->nr_misses == REPEATS;
	self->nr_enomem += err == -ENOMEM;
	self->nr_efault += err == -EFAULT;
	return err < 0;
}

#define FAILS(call)	(arm(self), disarm(self, call))

/* The tries must have seen at least so many of each error, and left nothing. */
static void finish(const struct _test_data_faults *self, int nr_enomem, int nr_efault)
{
	printf("# %d tries: %d ENOMEM, %d EFAULT\n", self->nr_tries, self->nr_enomem,
	       self->nr_efault);
	fflush(stdout);
	CHECK(self->nr_enomem >= nr_enomem && self->nr_efault >= nr_efault);
	WAIT_UNTIL(module_is_idle());
}

static void open_domain(struct _test_data_faults *self)
{
	self->fd = raw_open_region(self->region, &self->setup);
	CHECK(self->fd >= 0);
}

static void close_domain(const struct _test_data_faults *self)
{
	CHECK(!close(self->fd));
}

static bool holds(const struct _test_data_faults *self, const char *bytes)
{
	return !memcmp(self->data + AT, bytes, SPAN);
}

static int store(const struct _test_data_faults *self)
{
	return raw_access(self->fd, TM_IOC_STORE, self->key, new, SPAN, 0);
}

/* Without waiting, so this also shows that nobody has isolation left. */
static bool commits_a_store(const struct _test_data_faults *self)
{
	memcpy(self->data + AT, old, SPAN);
	return !raw_begin(self->fd) &&
	       !raw_access(self->fd, TM_IOC_STORE, self->key, new, SPAN, TM_ACCESS_NOWAIT) &&
	       !raw_commit(self->fd) && holds(self, new);
}

/* With a new log, whose pages are yet to be allocated. */
static void begin(const struct _test_data_faults *self)
{
	memcpy(self->data + AT, old, SPAN);
	CHECK(raw_attach(self->fd) > 0 && !raw_begin(self->fd));
}

/* These send memory to swap, so that using it allocates. */
static void evict_log(const struct _test_data_faults *self)
{
	struct tm_log *log = raw_map(self->fd, &self->setup.log, PROT_READ);

	CHECK(log);
	PEEK(&log->writes[0]);
	PEEK(&log->undo[0].where);
	CHECK(!madvise(log, sizeof(*log) + PAGE, MADV_PAGEOUT));
	raw_unmap(log, &self->setup.log);
}

static void evict(const struct _test_data_faults *self)
{
	evict_log(self);
	CHECK(!madvise(self->data, DATA_SIZE, MADV_PAGEOUT));
}

TEST_F_TIMEOUT(faults, open, TIMEOUT)
{
	while (!self->done) {
		arm(self);
		self->fd = raw_open();
		if (!disarm(self, self->fd))
			close_domain(self);
	}
	finish(self, 1, 0);
}

static void fail_set_up(struct _test_data_faults *self, int repeats)
{
	self->repeats = repeats;
	self->nr_tries = 0;
	self->nr_misses = 0;
	self->done = false;
	while (!self->done) {
		self->fd = raw_open();
		if (FAILS(raw_setup(self->fd, self->region, &self->setup)))
			CHECK(raw_attach(self->fd) == -EBADFD);
		else
			CHECK(raw_attach(self->fd) > 0 && commits_a_store(self));
		close_domain(self);
	}
}

TEST_F_TIMEOUT(faults, set_up, TIMEOUT)
{
	/* Either kind has the same hundreds of pages: fail those for one kind, once. */
	if (!variant->region)
		fail_set_up(self, 1);
	CHECK(!write_file("/sys/kernel/debug/fail_page_alloc/min-order", "1"));
	fail_set_up(self, REPEATS);
	finish(self, 6, 2);
}

TEST_F_TIMEOUT(faults, attach, TIMEOUT)
{
	/* A charge that stayed would refuse the next context. */
	set_param("max_user_contexts", 1);
	while (!self->done) {
		open_domain(self);
		if (FAILS(raw_attach(self->fd))) {
			ASSERT_EQ(-ESRCH, raw_begin(self->fd));
			ASSERT_EQ(1, raw_attach(self->fd));
		}
		ASSERT_TRUE(commits_a_store(self));
		close_domain(self);
	}
	finish(self, 5, 1);
}

TEST_F_TIMEOUT(faults, map_log, TIMEOUT)
{
	struct tm_log *log;

	open_domain(self);
	while (!self->done) {
		begin(self);
		ASSERT_EQ(0, store(self));
		arm(self);
		log = raw_map(self->fd, &self->setup.log, PROT_READ);
		if (!disarm(self, log ? 0 : -errno)) {
			CHECK(log && log->top.nr_undo == 2);
			raw_unmap(log, &self->setup.log);
		}
		ASSERT_EQ(0, raw_detach(self->fd));
	}
	close_domain(self);
	finish(self, 1, 0);
}

TEST_F_TIMEOUT(faults, load, TIMEOUT)
{
	open_domain(self);
	while (!self->done) {
		char buf[SPAN] = {};

		begin(self);
		evict(self);
		if (FAILS(raw_access(self->fd, TM_IOC_LOAD, self->key, buf, SPAN, 0)))
			ASSERT_EQ(0, raw_access(self->fd, TM_IOC_LOAD, self->key, buf, SPAN, 0));
		ASSERT_EQ(0, memcmp(buf, old, SPAN));
		ASSERT_EQ(0, raw_commit(self->fd));
		ASSERT_EQ(0, raw_detach(self->fd));
	}
	close_domain(self);
	finish(self, variant->region, 1);
}

TEST_F_TIMEOUT(faults, store, TIMEOUT)
{
	open_domain(self);
	while (!self->done) {
		bool failed;

		begin(self);
		failed = FAILS(store(self));
		ASSERT_TRUE(holds(self, failed ? old : new));
		ASSERT_EQ(0, raw_abort(self->fd));
		ASSERT_TRUE(holds(self, old));
		ASSERT_EQ(0, raw_detach(self->fd));
	}
	close_domain(self);
	finish(self, 2, 1);
}

/* Ending may fail part of the way, and then the same call finishes it. */
static void fail_end(struct _test_data_faults *self, int (*end)(int fd), const char *outcome)
{
	open_domain(self);
	while (!self->done) {
		begin(self);
		CHECK(!store(self));
		evict(self);
		CHECK(!FAILS(end(self->fd)) || !end(self->fd));
		CHECK(holds(self, outcome));

		CHECK(end == raw_detach || !raw_detach(self->fd));
		CHECK(raw_attach(self->fd) > 0 && commits_a_store(self) && !raw_detach(self->fd));
	}
	close_domain(self);
	finish(self, 1, end != raw_detach);
}

static int retry_briefly(int fd)
{
	struct tm_retry_args args = { .flags = TM_RETRY_DEADLINE, .deadline = 1 };
	int err = raw_ioctl(fd, TM_IOC_RETRY, &args);

	CHECK(err);
	return err == -ETIMEDOUT ? 0 : err;
}

TEST_F_TIMEOUT(faults, commit, TIMEOUT)
{
	fail_end(self, raw_commit, new);
}

TEST_F_TIMEOUT(faults, abort, TIMEOUT)
{
	fail_end(self, raw_abort, old);
}

TEST_F_TIMEOUT(faults, retry, TIMEOUT)
{
	fail_end(self, retry_briefly, old);
}

TEST_F_TIMEOUT(faults, detach, TIMEOUT)
{
	fail_end(self, raw_detach, old);
}

static struct flag stored, revoked;

static void *sleep_inside(void *arg)
{
	const struct _test_data_faults *self = arg;

	begin(self);
	CHECK(!store(self));
	evict(self);
	flag_wait(&revoked, flag_raise(&stored));
	CHECK(raw_commit(self->fd) == -EAGAIN && !raw_detach(self->fd));
	return NULL;
}

TEST_F_TIMEOUT(faults, revoke, TIMEOUT)
{
	open_domain(self);
	ASSERT_LT(0, raw_attach(self->fd));
	while (!self->done) {
		pthread_t owner = spawn(sleep_inside, self);
		char buf[SPAN] = {};

		flag_wait(&stored, self->nr_tries + 1);
		ASSERT_EQ(0, raw_begin(self->fd));
		if (FAILS(raw_access(self->fd, TM_IOC_LOAD, self->key, buf, SPAN, 0)))
			ASSERT_EQ(0, raw_access(self->fd, TM_IOC_LOAD, self->key, buf, SPAN, 0));
		ASSERT_EQ(0, memcmp(buf, old, SPAN));
		ASSERT_EQ(0, raw_commit(self->fd));
		flag_raise(&revoked);
		join(owner);
	}
	close_domain(self);
	finish(self, 1, 1);
}

/* Arm every worker that might run a sweep.  Returns whether one had used up its count. */
static bool arm_workers(int n)
{
	static pid_t workers[256];
	static size_t nr_workers;
	bool hit = false;
	glob_t names;

	for (size_t i = 0; i < nr_workers; i++)
		hit |= !fail_nth(workers[i], 0);
	nr_workers = 0;
	if (!n)
		return hit;

	CHECK(!glob("/proc/[0-9]*", GLOB_NOSORT, NULL, &names));
	for (size_t i = 0; i < names.gl_pathc && nr_workers < ARRAY_SIZE(workers); i++) {
		pid_t tid = strtol(names.gl_pathv[i] + strlen("/proc/"), NULL, 10);
		char path[64], name[64];

		snprintf(path, sizeof(path), "/proc/%d/comm", tid);
		if (read_file(path, name, sizeof(name)) && strstr(name, "kworker/u") &&
		    fail_nth(tid, n) >= 0)
			workers[nr_workers++] = tid;
	}
	globfree(&names);
	return hit;
}

static void *exit_inside(void *arg)
{
	const struct _test_data_faults *self = arg;

	begin(self);
	CHECK(!store(self));
	/* The sweep leaves private pages in swap to the next who wants them. */
	if (self->region < 0)
		evict_log(self);
	else
		evict(self);
	return NULL;
}

static bool has_contexts(int fd)
{
	char path[64], text[1024];

	snprintf(path, sizeof(path), "/proc/self/fdinfo/%d", fd);
	CHECK(read_file(path, text, sizeof(text)));
	return strstr(text, "tm-context:");
}

/* Nobody gets this error.  The sweep must come back by itself, and finish. */
TEST_F_TIMEOUT(faults, sweep, TIMEOUT)
{
	int nr_hits = 0;

	limit_faults_to_modules();
	open_domain(self);
	while (self->nr_misses < REPEATS) {
		bool hit;

		arm_workers(1 + self->nr_tries++);
		join(spawn(exit_inside, self));
		WAIT_UNTIL(!has_contexts(self->fd));
		hit = arm_workers(0);
		nr_hits += hit;
		self->nr_misses = hit ? 0 : self->nr_misses + 1;
		ASSERT_TRUE(holds(self, old));
		ASSERT_TRUE(raw_attach(self->fd) > 0 && commits_a_store(self) && !raw_detach(self->fd));
	}
	close_domain(self);
	TH_LOG("%d sweeps had a failure", nr_hits);
	EXPECT_GE(nr_hits, 4);
	finish(self, 0, 0);
}

static int nr_ticks;

static void tick(int signal)
{
	POKE(&nr_ticks, nr_ticks + 1);
}

/* The kernel fails a step of SETUP if a signal is pending.  Any kernel shows this. */
TEST(signals_do_not_fail_setup)
{
	const struct itimerval often = { .it_interval.tv_usec = 1000, .it_value.tv_usec = 1000 };
	const struct sigaction action = { .sa_handler = tick };

	REQUIRE_MODULE();
	ASSERT_EQ(0, sigaction(SIGALRM, &action, NULL));
	ASSERT_EQ(0, setitimer(ITIMER_REAL, &often, NULL));
	for (int nr_hit = 0; nr_hit < 10;) {
		int fd = raw_open(), before = PEEK(&nr_ticks);
		struct tm_setup_args setup;

		ASSERT_EQ(0, raw_setup(fd, -1, &setup));
		nr_hit += PEEK(&nr_ticks) != before;
		ASSERT_EQ(0, close(fd));
	}
}

TEST_HARNESS_MAIN
