// SPDX-License-Identifier: MIT
/*
 * However a process comes by a region, it shares one domain with the others:
 * it is kept out of their transactions, can revoke them, and loses no update.
 */

#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/socket.h>

#include <kselftest_harness.h>

#include "lib/ledger.h"
#include "lib/member.h"

#define HOST		0
#define GUEST		1
#define STEPS		200

static struct {
	struct flag joined, entered, refused, released;
	void *address;		/* of the root, in the guest */
} *scene;

static struct ledger ledger;
static int sockets[2];

static enum tm_decision give_up(const struct tm_conflict *conflict)
{
	return TM_ABORT;
}

static int post_as_guest(void *arg)
{
	ledger_post(&ledger, GUEST);
	return 0;
}

static int post_and_wait(void *arg)
{
	ledger_post(&ledger, HOST);
	flag_set(&scene->entered, 1);
	flag_wait(&scene->refused, 1);
	return 0;
}

static void visit(void *arg)
{
	scene->address = ledger.root;
	flag_raise(&scene->joined);
	flag_wait(&scene->entered, 1);
	tm_set_contention_handler(give_up);
	CHECK(tm_run(ledger.region, 0, post_as_guest, NULL) == -EBUSY);
	tm_set_contention_handler(NULL);
	flag_raise(&scene->refused);

	/* The host sleeps in its next transaction until this step has revoked it. */
	flag_wait(&scene->entered, 2);
	ledger_step(&ledger, GUEST);
	flag_raise(&scene->released);
	for (int i = 1; i < STEPS; i++)
		ledger_step(&ledger, GUEST);
}

static int post_and_sleep(void *arg)
{
	ledger_audit(&ledger, HOST);
	ledger_post(&ledger, HOST);
	flag_set(&scene->entered, 2);
	flag_wait(&scene->released, 1);
	return 0;
}

static void receive(pid_t guest)
{
	flag_wait(&scene->joined, 1);
	CHECK_TM(!tm_run(ledger.region, 0, post_and_wait, NULL));
	CHECK_TM(!tm_run(ledger.region, 0, post_and_sleep, NULL));
	CHECK(my_stats().revoked);
	for (int i = 2; i < STEPS; i++)
		ledger_step(&ledger, HOST);
	CHECK(!wait_child(guest));
	CHECK(ledger_audit(&ledger, HOST) == STEPS);
	CHECK(ledger_audit(&ledger, GUEST) == STEPS);
}

static struct ledger open_by_name(void)
{
	return ledger_of(tm_region_open(region_name, LEDGER_SIZE, O_CREAT, 0600));
}

/* The guest starts before the host has the region, and so inherits nothing of it. */
static void meet_by_name(void (*fn)(void *))
{
	pid_t guest;

	scene = map_shared(sizeof(*scene));
	guest = start_member(fn, NULL);
	ledger = open_by_name();
	receive(guest);
	CHECK(scene->address != ledger.root);
}

static void visit_by_name(void *arg)
{
	ledger = open_by_name();
	visit(NULL);
}

REGION_FIXTURE(share);

TEST_F(share, by_name_at_different_addresses)
{
	meet_by_name(visit_by_name);
}

static void visit_as_init(void *arg)
{
	CHECK(getpid() == 1);
	visit_by_name(NULL);
}

static void visit_from_namespaces(void *arg)
{
	CHECK(!unshare(CLONE_NEWPID | CLONE_NEWNS));
	CHECK(!mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
	CHECK(!mount("/dev/shm", "/dev/shm", NULL, MS_BIND, NULL));
	CHECK(!wait_child(start_member(visit_as_init, NULL)));
}

static void try_namespaces(void *arg)
{
	_exit(!!unshare(CLONE_NEWPID | CLONE_NEWNS));
}

TEST_F(share, across_namespaces)
{
	REQUIRE(!run_child(try_namespaces, NULL), "needs PID and mount namespaces");
	meet_by_name(visit_from_namespaces);
}

/* Sends @fd, or receives one if it is -1. */
static int pass_fd(int socket, int fd)
{
	char byte = 0, control[CMSG_SPACE(sizeof(fd))] __attribute__((aligned(8))) = {};
	struct iovec data = { &byte, 1 };
	struct msghdr message = {
		.msg_iov	= &data,
		.msg_iovlen	= 1,
		.msg_control	= control,
		.msg_controllen	= sizeof(control),
	};
	struct cmsghdr *rights = CMSG_FIRSTHDR(&message);

	if (fd < 0) {
		CHECK(recvmsg(socket, &message, 0) == 1 && rights->cmsg_type == SCM_RIGHTS);
		memcpy(&fd, CMSG_DATA(rights), sizeof(fd));
		return fd;
	}
	rights->cmsg_len = CMSG_LEN(sizeof(fd));
	rights->cmsg_level = SOL_SOCKET;
	rights->cmsg_type = SCM_RIGHTS;
	memcpy(CMSG_DATA(rights), &fd, sizeof(fd));
	CHECK(sendmsg(socket, &message, 0) == 1);
	return fd;
}

static void visit_by_socket(void *arg)
{
	int fd = pass_fd(sockets[1], -1);

	ledger = ledger_of(tm_region_from_fd(fd, 0));
	CHECK(!close(fd));
	visit(NULL);
}

TEST_F(share, by_passed_memfd)
{
	pid_t guest;
	int fd;

	scene = map_shared(sizeof(*scene));
	ASSERT_EQ(0, socketpair(AF_UNIX, SOCK_STREAM, 0, sockets));
	guest = start_member(visit_by_socket, NULL);
	fd = empty_memfd();
	ledger = ledger_from_fd(fd);
	pass_fd(sockets[0], fd);
	receive(guest);
	EXPECT_NE(scene->address, ledger.root);
}

TEST_F(share, by_fork_after_unlink)
{
	scene = map_shared(sizeof(*scene));
	ledger = open_by_name();
	ASSERT_EQ(0, tm_region_unlink(region_name));
	EXPECT_EQ(-ENOENT, tm_region_unlink(region_name));
	receive(start_member(visit, NULL));
}

static int store_twice(void *words)
{
	tm_store(((long **)words)[0], 1);
	tm_store(((long **)words)[1], 1);
	return 0;
}

TEST_F(share, a_transaction_keeps_to_its_domain)
{
	struct ledger one = ledger_from_fd(empty_memfd()), other = ledger_from_fd(empty_memfd());
	static long private;
	long *inside = &one.root->steps[0].value;

	EXPECT_EQ(-EXDEV, tm_run(one.region, 0, store_twice, (long *[]){ inside, &private }));
	EXPECT_EQ(-EXDEV, tm_run(NULL, 0, store_twice, (long *[]){ &private, inside }));
	EXPECT_EQ(-EXDEV, tm_run(one.region, 0, store_twice,
				 (long *[]){ inside, &other.root->steps[0].value }));
	EXPECT_EQ(0, private);
	EXPECT_EQ(0, ledger_audit(&one, 0));
	EXPECT_EQ(0, ledger_audit(&other, 0));
}

static int close_inside(void *arg)
{
	ledger_post(&ledger, HOST);
	CHECK(tm_region_close(ledger.region) == -EBUSY);
	return 0;
}

static struct flag reading;

static int read_until_told(void *unused)
{
	flag_set(&reading, 1);
	flag_wait(&reading, 2);
	return (int)tm_load(&ledger.root->steps[0].value);
}

static void *take_snapshot(void *unused)
{
	CHECK(!tm_run(ledger.region, TM_SNAPSHOT, read_until_told, NULL));
	return NULL;
}

TEST_F(share, close_sees_the_snapshot_of_another_thread)
{
	pthread_t reader;

	ledger = open_by_name();
	reader = spawn(take_snapshot, NULL);
	flag_wait(&reading, 1);
	ASSERT_EQ(-EBUSY, tm_region_close(ledger.region));
	flag_set(&reading, 2);
	join(reader);
	EXPECT_EQ(0, tm_region_close(ledger.region));
}

TEST_F(share, close_and_reopen)
{
	ledger = open_by_name();
	ASSERT_EQ(0, tm_run(ledger.region, 0, close_inside, NULL));
	ASSERT_EQ(0, tm_region_close(ledger.region));
	ledger = ledger_of(tm_region_open(region_name, 0, 0, 0));
	EXPECT_EQ(1, ledger_audit(&ledger, HOST));
}

TEST_HARNESS_MAIN
