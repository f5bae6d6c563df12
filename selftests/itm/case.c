// SPDX-License-Identifier: MIT
/*
 * Usage: PROGRAM [CASE]
 *
 * Prints the library and tm's backend, then each case that passes.  Stops at the
 * first failure.
 */

#include <dlfcn.h>
#include <malloc.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "case.h"

#define MAX_CASES	64
#define MAX_THREADS	64

static struct {
	const char *name;
	void (*run)(void);
	enum case_kind kind;
} cases[MAX_CASES];
static int nr_cases;

typedef const char *backend_fn(void);

static pthread_barrier_t start;
static void (*thread_fn)(int number);

bool yes = true;
int ticks;

void case_add(const char *name, void (*run)(void), enum case_kind kind)
{
	CHECK(nr_cases < MAX_CASES);
	cases[nr_cases].name = name;
	cases[nr_cases].run = run;
	cases[nr_cases++].kind = kind;
}

void case_check(bool ok, const char *file, int line, const char *text)
{
	if (ok)
		return;
	printf("%s:%d: failed: %s\n", file, line, text);
	_Exit(1);
}

int tick(void)
{
	return __atomic_add_fetch(&ticks, 1, __ATOMIC_SEQ_CST);
}

int unsafe(void)
{
	return _ITM_inTransaction();
}

void *launder(void *p)
{
	return p;
}

size_t heap_used(void)
{
	struct mallinfo2 info = mallinfo2();

	return info.uordblks + info.hblkhd;
}

void give_way(void)
{
	sched_yield();
}

static void *thread_main(void *number)
{
	pthread_barrier_wait(&start);
	thread_fn((intptr_t)number);
	return NULL;
}

void in_threads(int n, void (*fn)(int number))
{
	pthread_t threads[MAX_THREADS];
	pthread_attr_t attr;
	cpu_set_t cpus;

	CHECK(n <= MAX_THREADS && !sched_getaffinity(0, sizeof(cpus), &cpus));
	for (int cpu = CPU_SETSIZE - 1; CPU_COUNT(&cpus) > 2; cpu--)
		CPU_CLR(cpu, &cpus);
	CHECK(!sched_setaffinity(0, sizeof(cpus), &cpus));

	thread_fn = fn;
	pthread_barrier_init(&start, NULL, n);
	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, 256 << 10);
	for (intptr_t i = 0; i < n; i++)
		CHECK(!pthread_create(&threads[i], &attr, thread_main, (void *)i));
	for (int i = 0; i < n; i++)
		pthread_join(threads[i], NULL);
	pthread_attr_destroy(&attr);
	pthread_barrier_destroy(&start);
}

int main(int argc, char **argv)
{
	backend_fn *backend = dlsym(RTLD_DEFAULT, "tm_backend");
	bool on_tm = !strncmp(_ITM_libraryVersion(), "tm ", 3);
	int ran = 0;

	setlinebuf(stdout);
	printf("%s\n", on_tm ? backend() : "libitm");
	for (int i = 0; i < nr_cases; i++) {
		enum case_kind kind = cases[i].kind;
		bool usual = kind == CASE_BOTH || (kind == CASE_TM && on_tm);

		if (argc > 1 ? strcmp(argv[1], cases[i].name) : !usual)
			continue;
		ticks = 0;
		cases[i].run();
		CHECK(_ITM_inTransaction() == OUTSIDE);
		printf("%s %s\n", kind == CASE_BOTH ? "both" : "tm", cases[i].name);
		ran++;
	}
	return !ran;
}
