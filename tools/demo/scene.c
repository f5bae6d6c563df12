// SPDX-License-Identifier: MIT
/* What the scenes share: checks, progress, time and threads. */
#include <err.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "scene.h"

static unsigned int failures;

void check(bool holds, const char *claim, ...)
{
	va_list args;

	failures += !holds;
	printf("  %-8s", holds ? "ok" : "FAILED");
	va_start(args, claim);
	vprintf(claim, args);
	va_end(args);
	putchar('\n');
}

void check_module(bool holds, const char *claim)
{
	if (has_module())
		check(holds, "%s", claim);
	else
		printf("  %-8s%s (needs /dev/tm)\n", "skipped", claim);
}

unsigned int failed_checks(void)
{
	return failures;
}

void progress(const char *step, double seconds_left)
{
	if (!isatty(STDERR_FILENO))
		return;
	fputs("\r\033[K", stderr);
	if (*step)
		fprintf(stderr, "  %s, %.1f s left", step, seconds_left);
}

bool has_module(void)
{
	return strcmp(tm_backend(), "local") != 0;
}

double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

void sleep_for(double seconds)
{
	struct timespec left = { .tv_sec = seconds };

	left.tv_nsec = (seconds - left.tv_sec) * 1e9;
	while (nanosleep(&left, &left) && errno == EINTR)
		;
}

pthread_t start_thread(void *(*fn)(void *), void *arg)
{
	pthread_t thread;

	errno = pthread_create(&thread, NULL, fn, arg);
	if (errno)
		err(EXIT_FAILURE, "cannot start a thread");
	return thread;
}

void transact(int (*body)(void *), void *arg)
{
	if (tm_run(NULL, 0, body, arg))
		errx(EXIT_FAILURE, "cannot run a transaction: %s", tm_last_error());
}

static int do_nothing(void *arg __attribute__((unused)))
{
	return 0;
}

void attach(void)
{
	transact(do_nothing, NULL);
}

struct tm_stats thread_stats(void)
{
	struct tm_stats stats;
	int error = tm_stats(&stats, sizeof(stats));

	if (error < 0)
		errx(EXIT_FAILURE, "tm_stats: %s", strerror(-error));
	return stats;
}
