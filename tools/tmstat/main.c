// SPDX-License-Identifier: MIT
/* tmstat: reports on the transactions of running processes, once or at intervals. */
#include <err.h>
#include <errno.h>
#include <getopt.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "report.h"

#define EXIT_USAGE	2
#define MIN_INTERVAL	0.01
#define MAX_INTERVAL	86400.0

struct options {
	bool json;
	pid_t pid;
	double interval;
	int count;		/* 0: no end */
};

static const char help[] =
	"Usage: tmstat [OPTION]... [INTERVAL [COUNT]]\n"
	"Report transactions by process and by region, and who waits for whom.\n"
	"The first report has the totals. Another follows every INTERVAL seconds, with\n"
	"the counts since the last, until there have been COUNT.\n"
	"\n"
	"  -p, --pid PID  only this process, its regions and the waits that involve it\n"
	"  -j, --json     print each report as one line of JSON\n"
	"  -h, --help     show this help\n"
	"  -V, --version  show the version\n"
	"\n"
	"Only processes that use /dev/tm, and that you may ptrace, are shown.\n"
	"Exit status: 0 on success, 1 on failure, 2 for bad usage.";

static void flush(void)
{
	if (fflush(stdout) || ferror(stdout))
		errx(EXIT_FAILURE, "cannot write the output");
}

static int parse_positive(const char *text, const char *what)
{
	char *end;
	long value = strtol(text, &end, 10);

	if (*end || value < 1 || value > INT_MAX)
		errx(EXIT_USAGE, "%s must be a whole number from 1 to %d", what, INT_MAX);
	return value;
}

static double parse_interval(const char *text)
{
	char *end;
	double value = strtod(text, &end);

	if (*end || !(value >= MIN_INTERVAL && value <= MAX_INTERVAL))
		errx(EXIT_USAGE, "INTERVAL must be from %g to %g seconds", MIN_INTERVAL,
		     MAX_INTERVAL);
	return value;
}

static struct options parse_arguments(int argc, char **argv)
{
	static const struct option names[] = {
		{ "pid", required_argument, NULL, 'p' },
		{ "json", no_argument, NULL, 'j' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{}
	};
	struct options options = {};

	for (int c; (c = getopt_long(argc, argv, "p:jhV", names, NULL)) != -1;) {
		switch (c) {
		case 'p':
			options.pid = parse_positive(optarg, "PID");
			break;
		case 'j':
			options.json = true;
			break;
		case 'h':
		case 'V':
			puts(c == 'h' ? help : "tmstat " TM_VERSION);
			flush();
			exit(EXIT_SUCCESS);
		default:
			errx(EXIT_USAGE, "try --help");
		}
	}
	if (optind < argc)
		options.interval = parse_interval(argv[optind++]);
	else
		options.count = 1;
	if (optind < argc)
		options.count = parse_positive(argv[optind++], "COUNT");
	if (optind < argc)
		errx(EXIT_USAGE, "too many arguments; try --help");
	return options;
}

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

static void sleep_until(double seconds)
{
	struct timespec time = { .tv_sec = (time_t)seconds };

	time.tv_nsec = (seconds - time.tv_sec) * 1e9;
	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL) == EINTR)
		;
}

static void show(const struct options *options, const struct sample *sample,
		 const struct sample *before, double interval)
{
	struct report report = make_report(sample, before, options->pid);

	report.interval = interval;
	if (options->json) {
		print_json(&report);
	} else {
		if (interval > 0)
			putchar('\n');
		print_table(&report);
	}
	flush();
	free_report(&report);
}

int main(int argc, char **argv)
{
	struct options options = parse_arguments(argc, argv);
	struct sample before = {};
	double last = 0;

	if (access("/sys/module", F_OK) == 0 && access("/sys/module/tm", F_OK))
		warnx("tm.ko is not loaded, and programs on the local backend do not show");
	for (;;) {
		double time = now();
		struct sample sample;

		if (options.pid && kill(options.pid, 0) && errno == ESRCH)
			errx(EXIT_FAILURE, "there is no process %d", options.pid);
		sample = take_sample();
		show(&options, &sample, &before, last > 0 ? time - last : 0);
		free_sample(&before);
		before = sample;
		last = time;
		if (options.count && !--options.count)
			break;
		sleep_until(last + options.interval);
	}
	free_sample(&before);
	return EXIT_SUCCESS;
}
