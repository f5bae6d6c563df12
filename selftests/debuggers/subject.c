// SPDX-License-Identifier: MIT
/*
 * The program that debuggers.sh runs under gdb and valgrind.
 *
 *	steps		a commit and an abort, in stepped()
 *	threads		two threads that contend for fresh heap memory
 *	load, store	a transactional access to a bad address, in crash()
 *	use-after-free	a plain one, which valgrind must report
 */

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <tm/tm.h>

#define ROUNDS		200
#define REFUSED		7
#define VISIBLE		__attribute__((noinline, used))

struct node {
	long value;
	char name[13];
};

static long x, y;
static struct node *head;
static long *volatile bad = (long *)0x1238;

static int increment(void *word)
{
	tm_store((long *)word, tm_load((long *)word) + 1);
	return 0;
}

static int increment_and_refuse(void *word)
{
	increment(word);
	return REFUSED;
}

static int mixed(void *unused)
{
	increment(&x);
	if (tm_run(NULL, 0, increment_and_refuse, &x) != REFUSED)
		abort();
	tm_add(&y, 1);
	return unused != NULL;
}

static int read_x(void *unused)
{
	return tm_load(&x) + (unused != NULL);
}

/* Adds one to x. */
static VISIBLE int stepped(void)
{
	return tm_run(NULL, 0, increment, &x) ||
	       tm_run(NULL, 0, increment_and_refuse, &x) != REFUSED;
}

static int steps(void)
{
	/* Attach, and bind what the dynamic linker has left for later. */
	int err = stepped();

	x = 0;
	err = err ?: stepped();
	printf("%s: x %ld\n", tm_backend(), x);
	return err;
}

/* Only transactional stores ever initialise a node. */
static int replace_head(void *unused)
{
	struct node *old = tm_load(&head), *new = tm_malloc(sizeof(*new));
	char name[sizeof(new->name)] = "twelve bytes";

	if (!new)
		return 1;
	if (old)
		tm_read(name, old->name, sizeof(name));
	tm_write(new->name, name, sizeof(name));
	tm_store(&new->value, old ? tm_load(&old->value) + 1 : 1);
	tm_store(&head, new);
	tm_free(old);
	return mixed(unused);
}

static void *work(void *unused)
{
	for (int i = 0; i < ROUNDS; i++)
		if (tm_run(NULL, 0, replace_head, NULL) || tm_run(NULL, TM_SNAPSHOT, read_x, NULL) <= i)
			abort();
	return unused;
}

static int threads(void)
{
	pthread_t other;

	if (pthread_create(&other, NULL, work, NULL))
		return 1;
	work(NULL);
	pthread_join(other, NULL);
	printf("%s: x %ld, y %ld, node %ld, %s\n", tm_backend(), x, y, head->value, head->name);
	return 0;
}

static VISIBLE int crash(int store)
{
	if (tm_begin())
		return 1;
	tm_store(&x, 1);
	if (store)
		tm_store(bad, 1);		/* the bad store */
	else
		y = tm_load(bad);		/* the bad load */
	tm_commit();
	return 0;
}

static int use_after_free(void)
{
	if (tm_run(NULL, 0, replace_head, NULL))
		return 1;
	bad = &head->value;
	if (tm_run(NULL, 0, replace_head, NULL))
		return 1;
	printf("%ld\n", *bad);
	return 0;
}

int main(int argc, char **argv)
{
	const char *scene = argc == 2 ? argv[1] : "";

	if (!strcmp(scene, "steps"))
		return steps();
	if (!strcmp(scene, "threads"))
		return threads();
	if (!strcmp(scene, "load") || !strcmp(scene, "store"))
		return crash(!strcmp(scene, "store"));
	if (!strcmp(scene, "use-after-free"))
		return use_after_free();
	fprintf(stderr, "Usage: subject steps|threads|load|store|use-after-free\n");
	return 2;
}
