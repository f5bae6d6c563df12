// SPDX-License-Identifier: MIT
/*
 * Each ioctl with a bad number, pointer, size, flag or padding, and in a wrong
 * state.  Most come inside a transaction that has read and written.  Each must
 * give its errno and leave the logs, the directory and the data as they were.
 */

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <linux/tm_protocol.h>

#include "kselftest_harness.h"
#include "lib/raw.h"
#include "lib/test.h"

#define PAGE		4096UL
#define KERNEL_ADDRESS	0xffffffff81000000UL

/* From DETACH on they need a context, and from LOAD on a transaction. */
static const unsigned long requests[] = {
	TM_IOC_SETUP, TM_IOC_ATTACH, TM_IOC_DETACH, TM_IOC_WAKE, TM_IOC_WAIT, TM_IOC_BEGIN,
	TM_IOC_LOAD, TM_IOC_STORE, TM_IOC_COMMIT, TM_IOC_ABORT, TM_IOC_IRREVOCABLE, TM_IOC_RETRY,
	0
};

static const unsigned long *from(unsigned long request)
{
	const unsigned long *r = requests;

	while (*r != request)
		r++;
	return r;
}

struct state {
	struct tm_marks top;
	uint32_t active;
	uint64_t commits, aborts, token;
	uint64_t entries[2];
	char pages[2][PAGE];
};

static int fd;
static uint32_t id;
static struct tm_view view;
static const struct tm_log *tm_log;
/* A writable page, a read-only one, and one that allows nothing. */
static char *writable, *read_only, *no_access;
static uint64_t zeroes[32];

static void take_state(struct state *state)
{
	const __u64 *directory = view.shared->directory;

	state->top = tm_log->top;
	state->active = tm_is_active(&view.members[id]);
	state->commits = tm_log->counters.commits;
	state->aborts = tm_log->counters.aborts;
	state->token = directory[TM_SLOT_TOKEN];
	state->entries[0] = tm_holder(&view, directory[tm_slot((uintptr_t)writable)]);
	state->entries[1] = tm_holder(&view, directory[tm_slot((uintptr_t)read_only - 1)]);
	memcpy(state->pages, writable, sizeof(state->pages));
}

/* The result of an ioctl, or 1 if it changed something. */
static int refuse(unsigned long request, void *arg)
{
	struct state before, after;
	int err;

	take_state(&before);
	err = raw_ioctl(fd, request, arg);
	take_state(&after);
	return memcmp(&before, &after, sizeof(before)) ? 1 : err;
}

#define REFUSE(request, type, ...)	refuse(request, &(struct type){ __VA_ARGS__ })

static int refuse_access(unsigned long request, const void *addr, const void *buf, uint32_t size,
			 uint32_t flags)
{
	return REFUSE(request, tm_access_args, (uintptr_t)addr, (uintptr_t)buf, size, flags);
}

static unsigned long resize(unsigned long request, unsigned long size)
{
	return (request & ~(unsigned long)IOCSIZE_MASK) | size << _IOC_SIZESHIFT;
}

/* An argument that is all zeroes, or none for a request that takes none. */
static void *blank(unsigned long request)
{
	return _IOC_SIZE(request) ? zeroes : NULL;
}

FIXTURE(args) {};

FIXTURE_SETUP(args)
{
	struct tm_setup_args setup;
	char byte;

	REQUIRE_MODULE();
	writable = map_private(3 * PAGE);
	read_only = writable + PAGE;
	no_access = read_only + PAGE;
	memset(writable, 'o', 2 * PAGE);
	ASSERT_EQ(0, mprotect(read_only, PAGE, PROT_READ));
	ASSERT_EQ(0, mprotect(no_access, PAGE, PROT_NONE));

	fd = raw_open_domain(&setup);
	ASSERT_LE(0, fd);
	id = raw_attach(fd);
	ASSERT_EQ(1U, id);
	ASSERT_EQ(0, raw_map_view(fd, &setup, &view));
	tm_log = raw_map(fd, &setup.log, PROT_READ);
	ASSERT_NE(NULL, tm_log);

	ASSERT_EQ(0, raw_begin(fd));
	ASSERT_EQ(0, raw_load(fd, writable + TM_BLOCK_SIZE, &byte, 1));
	ASSERT_EQ(0, raw_store(fd, writable, "n", 1));
}

/* After all that, the transaction can still be rolled back. */
FIXTURE_TEARDOWN(args)
{
	EXPECT_EQ('n', writable[0]);
	EXPECT_EQ(0, raw_abort(fd));
	EXPECT_EQ('o', writable[0]);
}

TEST_F(args, unknown_request)
{
	EXPECT_EQ(-ENOTTY, refuse(_IO(TM_IOC_MAGIC, _IOC_NR(TM_IOC_SETUP) - 1), NULL));
	EXPECT_EQ(-ENOTTY, refuse(_IO(TM_IOC_MAGIC, _IOC_NR(TM_IOC_WAKE) + 1), NULL));
	for (const unsigned long *r = from(TM_IOC_SETUP); *r; r++) {
		EXPECT_EQ(-ENOTTY, refuse(*r ^ 1UL << _IOC_TYPESHIFT, blank(*r)));
		EXPECT_EQ(-ENOTTY, refuse(*r ^ IOC_OUT, blank(*r)));
	}
}

TEST_F(args, struct_pointer)
{
	for (const unsigned long *r = from(TM_IOC_SETUP); *r; r++) {
		int err = _IOC_SIZE(*r) ? -EFAULT : -EINVAL;

		EXPECT_EQ(err, refuse(*r, no_access));
		EXPECT_EQ(err, refuse(*r, no_access - 4));
		EXPECT_EQ(err, refuse(*r, (void *)KERNEL_ADDRESS));
		if (_IOC_SIZE(*r))
			EXPECT_EQ(-EFAULT, refuse(*r, NULL));
	}
}

TEST_F(args, struct_size)
{
	for (const unsigned long *r = from(TM_IOC_SETUP); *r; r++) {
		unsigned long size = _IOC_SIZE(*r);
		char longer[sizeof(zeroes)] = {};

		if (!size) {
			EXPECT_EQ(-EINVAL, refuse(resize(*r, 8), NULL));
			continue;
		}
		EXPECT_EQ(-EINVAL, refuse(resize(*r, 0), zeroes));
		EXPECT_EQ(-EINVAL, refuse(resize(*r, size - 1), zeroes));
		longer[size + 7] = 1;
		EXPECT_EQ(-E2BIG, refuse(resize(*r, size + 8), longer));
	}
	/* A longer struct that ends in zeroes is taken: this loads no bytes. */
	EXPECT_EQ(0, refuse(resize(TM_IOC_LOAD, sizeof(zeroes)), zeroes));
}

TEST_F(args, flags)
{
	const uint32_t either = TM_ACCESS_NOWAIT | TM_ACCESS_KEEP;
	char byte = 'x';

	for (uint32_t flag = 1; flag; flag <<= 1) {
		EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_BEGIN, tm_begin_args, .flags = flag));
		if (flag != TM_SETUP_REGION)
			EXPECT_EQ(-EINVAL,
				  REFUSE(TM_IOC_SETUP, tm_setup_args, TM_ABI_VERSION, .flags = flag));
		if (flag != TM_ATTACH_ADOPT)
			EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_ATTACH, tm_attach_args, .flags = flag));
		if (flag & ~(either | TM_ACCESS_FOR_STORE))
			EXPECT_EQ(-EINVAL, refuse_access(TM_IOC_LOAD, writable, &byte, 1, flag));
		if (flag & ~(either | TM_ACCESS_FRAME))
			EXPECT_EQ(-EINVAL, refuse_access(TM_IOC_STORE, writable, &byte, 1, flag));
		if (flag != TM_END_NESTED) {
			EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_COMMIT, tm_end_args, .flags = flag));
			EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_ABORT, tm_end_args, .flags = flag));
			EXPECT_EQ(-EINVAL,
				  REFUSE(TM_IOC_COMMIT, tm_end_args, .flags = flag | TM_END_NESTED));
		}
		if (flag & ~(TM_END_NESTED | TM_END_KEEP_READS))
			EXPECT_EQ(-EINVAL,
				  REFUSE(TM_IOC_ABORT, tm_end_args, .flags = flag | TM_END_NESTED));
		if (flag != TM_ACCESS_KEEP)
			EXPECT_EQ(-EINVAL,
				  REFUSE(TM_IOC_IRREVOCABLE, tm_irrevocable_args, .flags = flag));
		if (flag != TM_RETRY_DEADLINE)
			EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_RETRY, tm_retry_args, .flags = flag));
	}
	EXPECT_EQ('x', byte);
}

TEST_F(args, padding_and_unused_fields)
{
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_SETUP, tm_setup_args, TM_ABI_VERSION, .pad = 1));
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_SETUP, tm_setup_args, TM_ABI_VERSION, .region_fd = 1));
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_ATTACH, tm_attach_args, .id = id));
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_ATTACH, tm_attach_args, .stack = 2, .stack_size = ~0ULL));
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_BEGIN, tm_begin_args, .pad = 1));
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_IRREVOCABLE, tm_irrevocable_args, .pad = 1));
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_RETRY, tm_retry_args, .pad = 1));
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_RETRY, tm_retry_args, .deadline = 1));
}

/* Each of the three logs has one entry. */
TEST_F(args, marks)
{
	const struct tm_marks within[] = { { 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } };
	const struct tm_marks beyond[] = { { 2, 0, 0 }, { 0, 2, 0 }, { 0, 0, 2 } };

	for (int i = 0; i < 3; i++) {
		EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_COMMIT, tm_end_args, 0, within[i]));
		EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_ABORT, tm_end_args, 0, within[i]));
		EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_COMMIT, tm_end_args, TM_END_NESTED, beyond[i]));
		EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_ABORT, tm_end_args, TM_END_NESTED, beyond[i]));
	}
}

TEST_F(args, wait)
{
	int other = raw_attach(raw_open_domain(NULL));

	ASSERT_EQ(2, other);
	EXPECT_EQ(0, REFUSE(TM_IOC_WAIT, tm_wait_args, .owner = other));
	for (uint32_t flag = 1; flag; flag <<= 1)
		EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_WAIT, tm_wait_args, other, .flags = flag));
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_WAIT, tm_wait_args, other, .pad = 1));
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_WAIT, tm_wait_args, .owner = 0));
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_WAIT, tm_wait_args, .owner = id));
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_WAIT, tm_wait_args, .owner = other + 1));
	EXPECT_EQ(-EINVAL, REFUSE(TM_IOC_WAIT, tm_wait_args, .owner = ~0U));
}

TEST_F(args, access)
{
	const char *const bad[] = {
		NULL, no_access, no_access - 64, (char *)KERNEL_ADDRESS, (char *)TM_KEY_LIMIT,
		(char *)-8L,
	};
	static char buf[TM_ACCESS_MAX + 1];

	for (int store = 0; store < 2; store++) {
		unsigned long request = store ? TM_IOC_STORE : TM_IOC_LOAD;

		EXPECT_EQ(-EINVAL, refuse_access(request, writable, buf, sizeof(buf), 0));
		EXPECT_EQ(-EINVAL, refuse_access(request, writable, buf, ~0U, 0));
		for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
			EXPECT_EQ(-EFAULT, refuse_access(request, bad[i], buf, 128, 0));
			EXPECT_EQ(-EFAULT, refuse_access(request, read_only - 128, bad[i], 128, 0));
		}
	}
	EXPECT_EQ(-EFAULT, refuse_access(TM_IOC_LOAD, writable, read_only, 1, 0));

	/* The first two blocks are stored, and must be undone. */
	memset(buf, 'x', sizeof(buf));
	EXPECT_EQ(-EFAULT, refuse_access(TM_IOC_STORE, read_only - 64, buf, 128, 0));
}

TEST_F(args, twice)
{
	EXPECT_EQ(-EBUSY, REFUSE(TM_IOC_SETUP, tm_setup_args, .abi_version = TM_ABI_VERSION));
	EXPECT_EQ(-EBUSY, refuse(TM_IOC_ATTACH, zeroes));
	EXPECT_EQ(-EBUSY, REFUSE(TM_IOC_ATTACH, tm_attach_args, TM_ATTACH_ADOPT, .id = id));
	EXPECT_EQ(-EBUSY, refuse(TM_IOC_BEGIN, zeroes));
}

/* A second file passes through each state, beside the open transaction. */
TEST_F(args, too_early)
{
	struct tm_setup_args setup;
	int first = fd;

	fd = raw_open();
	for (const unsigned long *r = from(TM_IOC_ATTACH); *r; r++)
		EXPECT_EQ(-EBADFD, refuse(*r, blank(*r)));
	EXPECT_EQ(0, raw_setup(fd, -1, &setup));
	for (const unsigned long *r = from(TM_IOC_DETACH); *r; r++)
		EXPECT_EQ(-ESRCH, refuse(*r, blank(*r)));
	EXPECT_EQ(2, raw_attach(fd));
	for (const unsigned long *r = from(TM_IOC_LOAD); *r; r++)
		EXPECT_EQ(-ENOENT, refuse(*r, blank(*r)));
	EXPECT_EQ(0, raw_detach(fd));
	for (const unsigned long *r = from(TM_IOC_DETACH); *r; r++)
		EXPECT_EQ(-ESRCH, refuse(*r, blank(*r)));
	fd = first;
}

static void *without_context(void *unused __attribute__((unused)))
{
	for (const unsigned long *r = from(TM_IOC_DETACH); *r; r++)
		CHECK(refuse(*r, blank(*r)) == -ESRCH);
	return NULL;
}

TEST_F(args, other_thread)
{
	join(spawn(without_context, NULL));
}

TEST_F(args, other_process)
{
	pid_t child = fork();
	int status;

	if (!child) {
		for (const unsigned long *r = from(TM_IOC_ATTACH); *r; r++)
			CHECK(raw_ioctl(fd, *r, blank(*r)) == -EPERM);
		_exit(0);
	}
	ASSERT_EQ(child, waitpid(child, &status, 0));
	EXPECT_EQ(0, status);
}

TEST_HARNESS_MAIN
