// SPDX-License-Identifier: MIT
/*
 * A transaction that meets no conflict makes no system call, except on the
 * ioctl backend.  A seccomp filter traps every call, and that backend shows
 * that the trap works.
 */
#include <kselftest_harness.h>
#include <sys/syscall.h>

#include "lib/child.h"
#include "lib/test.h"

#define NR_ROUNDS	1000
#define NR_CELLS	64
#define NO_CALL		(-1)

static struct {
	struct cell cells[NR_CELLS], others, read_by_all;
	char text[100];
	int call;
} *shared;

static struct flag inside;

BACKEND_FIXTURE(no_syscall);
ON_EVERY_BACKEND(no_syscall);

static void on_trap(int sig, siginfo_t *info, void *context)
{
	shared->call = info->si_syscall;
	_exit(0);
}

static void trap_system_calls(void)
{
	struct sigaction action = { .sa_sigaction = on_trap, .sa_flags = SA_SIGINFO };

	CHECK(!sigaction(SIGSYS, &action, NULL));
	forbid_system_calls();
}

static int increment_all(void *unused)
{
	for (int i = 0; i < NR_CELLS; i++)
		tm_store(&shared->cells[i].value, tm_load(&shared->cells[i].value) + 1);
	return 0;
}

/* Inline and unaligned accesses, copies and nesting. */
static int body(void *aborts)
{
	char text[sizeof(shared->text)];

	tm_load(&shared->read_by_all.value);
	tm_read(text, shared->text, sizeof(text));
	tm_write(shared->text, text, sizeof(text));
	tm_store((int *)(shared->text + 31), tm_load((int *)(shared->text + 1)));
	return tm_run(NULL, 0, increment_all, NULL) ?: *(bool *)aborts;
}

static void *sleep_inside(void *unused)
{
	CHECK(!tm_begin());
	tm_store(&shared->others.value, tm_load(&shared->read_by_all.value));
	flag_raise(&inside);
	for (;;)
		pause();
}

static void run_rounds(void *in_company)
{
	if (*(bool *)in_company) {
		spawn(sleep_inside, NULL);
		flag_wait(&inside, 1);
	}
	attach_thread();
	trap_system_calls();
	for (int i = 0; i < 2 * NR_ROUNDS; i++)
		CHECK(tm_run(NULL, 0, body, &(bool){ i % 2 }) == i % 2);
}

static void check_rounds(struct __test_metadata *_metadata, const char *backend, bool in_company)
{
	bool enters = !strcmp(backend, "ioctl");

	shared = map_shared(sizeof(*shared));
	shared->call = NO_CALL;
	ASSERT_EQ(0, run_child(run_rounds, &in_company));
	ASSERT_EQ(enters ? SYS_ioctl : NO_CALL, shared->call);
	for (int i = 0; i < NR_CELLS; i++)
		ASSERT_EQ(enters ? 0 : NR_ROUNDS, shared->cells[i].value);
}

TEST_F(no_syscall, alone)
{
	check_rounds(_metadata, variant->backend, false);
}

TEST_F(no_syscall, beside_a_suspended_transaction)
{
	check_rounds(_metadata, variant->backend, true);
}

TEST_HARNESS_MAIN
