// SPDX-License-Identifier: MIT
/*
 * Transactions without libtm: threads count through the ioctls of /dev/tm, and
 * then one more increment is rolled back.
 *
 *	cc -pthread ioctl.c
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/tm.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#define THREADS		4
#define INCREMENTS	500

static int device;
static long counter;

/* False if the module has rolled the transaction back, which must begin again. */
static bool call(unsigned long request, void *args, const char *name)
{
	if (!ioctl(device, request, args))
		return true;
	if (errno != EAGAIN)
		err(EXIT_FAILURE, "%s", name);
	return false;
}

/* Once in each thread. Its exit detaches it. */
static void attach(void)
{
	struct tm_attach_args args = {};

	if (ioctl(device, TM_IOC_ATTACH, &args))
		err(EXIT_FAILURE, "TM_IOC_ATTACH");
}

/* Leaves the transaction open if it succeeds. */
static bool begin_increment(void)
{
	long value = 0;
	struct tm_begin_args begin = {};
	struct tm_access_args access = {
		.addr	= (uintptr_t)&counter,
		.buf	= (uintptr_t)&value,
		.size	= sizeof(value),
		.flags	= TM_ACCESS_FOR_STORE,
	};

	if (!call(TM_IOC_BEGIN, &begin, "TM_IOC_BEGIN") ||
	    !call(TM_IOC_LOAD, &access, "TM_IOC_LOAD"))
		return false;
	value++;
	access.flags = 0;
	return call(TM_IOC_STORE, &access, "TM_IOC_STORE");
}

static void *count(void *arg)
{
	struct tm_end_args end = {};

	attach();
	for (int done = 0; done < INCREMENTS;)
		done += begin_increment() && call(TM_IOC_COMMIT, &end, "TM_IOC_COMMIT");
	return arg;
}

int main(void)
{
	struct tm_setup_args setup = { .abi_version = TM_ABI_VERSION };
	struct tm_end_args end = {};
	pthread_t threads[THREADS];

	device = open("/dev/tm", O_RDWR | O_CLOEXEC);
	if (device < 0)
		err(EXIT_FAILURE, "cannot open /dev/tm");
	if (ioctl(device, TM_IOC_SETUP, &setup))
		err(EXIT_FAILURE, "TM_IOC_SETUP");

	for (int i = 0; i < THREADS; i++)
		if (pthread_create(&threads[i], NULL, count, NULL))
			errx(EXIT_FAILURE, "cannot start a thread");
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	printf("committed: %ld\n", counter);

	/* A store changes memory at once, so a plain load sees it. */
	attach();
	while (!begin_increment())
		;
	printf("inside a transaction: %ld\n", counter);
	call(TM_IOC_ABORT, &end, "TM_IOC_ABORT");
	printf("after its abort: %ld\n", counter);
	return counter == THREADS * INCREMENTS ? EXIT_SUCCESS : EXIT_FAILURE;
}
