// SPDX-License-Identifier: MIT
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "member.h"

struct call {
	void (*fn)(void *arg);
	void *arg;
};

char region_name[32];

static void __attribute__((constructor)) choose_name(void)
{
	snprintf(region_name, sizeof(region_name), "/tm-selftest-%d", getpid());
}

void clean_up_region(void)
{
	restore_settings();
	shm_unlink(region_name);
}

int empty_memfd(void)
{
	int fd = memfd_create("region", MFD_CLOEXEC);

	CHECK(fd >= 0);
	return fd;
}

int memfd_of(const void *bytes, size_t size)
{
	int fd = empty_memfd();

	CHECK(pwrite(fd, bytes, size, 0) == (ssize_t)size);
	return fd;
}

bool file_holds(int fd, const void *bytes, size_t size)
{
	char *found = malloc(size + 1);
	bool same;

	CHECK(found);
	same = pread(fd, found, size + 1, 0) == (ssize_t)size && !memcmp(found, bytes, size);
	free(found);
	return same;
}

struct tm_region_usage usage_of(struct tm_region *region)
{
	struct tm_region_usage usage;

	CHECK_TM(!tm_region_check(region, &usage, sizeof(usage)));
	return usage;
}

static void run_member(void *arg)
{
	const struct call *call = arg;

	CHECK(!prctl(PR_SET_PDEATHSIG, SIGKILL));
	call->fn(call->arg);
}

pid_t start_member(void (*fn)(void *), void *arg)
{
	struct call call = { fn, arg };

	return start_child(run_member, &call);
}

void wait_stopped(pid_t pid)
{
	int status;

	CHECK(waitpid(pid, &status, WUNTRACED) == pid && WIFSTOPPED(status));
}

void wait_struck(pid_t pid, int signal)
{
	if (signal == SIGSTOP)
		wait_stopped(pid);
	else
		CHECK(wait_child(pid) == -signal);
}

void strike(pid_t pid, int signal)
{
	CHECK(!kill(pid, signal));
	wait_struck(pid, signal);
}

void prefer_endless_grace(void)
{
	if (may_change_machine())
		set_param("grace_us", GRACE_FOREVER_US);
}
