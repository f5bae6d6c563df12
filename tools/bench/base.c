// SPDX-License-Identifier: MIT
/* Memory for data that is never freed, and the start of workers. */
#include <err.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base.h"

#define STACK_SIZE (256 << 10)

static void *map(size_t size, int flags)
{
	void *p = mmap(NULL, size ?: 1, PROT_READ | PROT_WRITE,
		       MAP_ANONYMOUS | flags, -1, 0);

	if (p == MAP_FAILED)
		err(EXIT_FAILURE, "cannot allocate %zu bytes", size);
	return p;
}

void *alloc_pages(size_t size)
{
	return map(size, MAP_PRIVATE);
}

void *alloc_resident_pages(size_t size)
{
	return map(size, MAP_PRIVATE | MAP_POPULATE);
}

void *alloc_shared_pages(size_t size)
{
	return map(size, MAP_SHARED | MAP_POPULATE);
}

pthread_t start_thread(void *(*fn)(void *), void *arg)
{
	pthread_attr_t attr;
	pthread_t thread;

	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, STACK_SIZE);
	errno = pthread_create(&thread, &attr, fn, arg);
	if (errno)
		err(EXIT_FAILURE, "cannot start a thread");
	pthread_attr_destroy(&attr);
	return thread;
}

void die_with(pid_t parent)
{
	if (prctl(PR_SET_PDEATHSIG, SIGKILL) || getppid() != parent)
		_exit(EXIT_FAILURE);
}

void move_to_first_cpu(const cpu_set_t *allowed, unsigned int index)
{
	unsigned int skip = index % CPU_COUNT(allowed), cpu = 0;
	cpu_set_t one;

	while (!CPU_ISSET(cpu, allowed) || skip--)
		cpu++;
	CPU_ZERO(&one);
	CPU_SET(cpu, &one);
	sched_setaffinity(0, sizeof(one), &one);
}
