// SPDX-License-Identifier: MIT
/*
 * A transaction that meets no conflict makes no system call, except on the
 * ioctl backend.  A seccomp filter traps every call, and that backend shows
 * that the trap works.
 */
#include <kselftest_harness.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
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
	struct sock_filter filter[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
	};
	struct sock_fprog program = { ARRAY_SIZE(filter), filter };
	struct sigaction action = { .sa_sigaction = on_trap, .sa_flags = SA_SIGINFO };

	CHECK(!sigaction(SIGSYS, &action, NULL) && !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
	CHECK(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program));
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
