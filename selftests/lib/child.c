// SPDX-License-Identifier: MIT
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "child.h"
#include "test.h"

pid_t start_child(void (*fn)(void *), void *arg)
{
	const struct rlimit none = {};
	pid_t pid = fork();

	CHECK(pid >= 0);
	if (pid)
		return pid;
	CHECK(!setrlimit(RLIMIT_CORE, &none));
	fn(arg);
	_exit(0);
}

int wait_child(pid_t pid)
{
	int status;

	CHECK(waitpid(pid, &status, 0) == pid);
	return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

int run_child(void (*fn)(void *), void *arg)
{
	return wait_child(start_child(fn, arg));
}
