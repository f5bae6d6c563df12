// SPDX-License-Identifier: MIT
/* tmdemo: plays the chosen scenes, each of which checks what it shows. */
#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

#include "../bench/arch.h"
#include "scene.h"

#define EXIT_USAGE	2

static const struct scene {
	const char *name;
	const char *summary;
	void (*play)(void);
} scenes[] = {
	{ "bank", "transfers among threads that are preempted and migrated", bank_scene },
	{ "sleeper", "a holder falls asleep, with a mutex and with tm", sleeper_scene },
	{ "cache", "processes are killed and stopped, with a mutex and with tm", cache_scene },
	{}
};

static void print_help(void)
{
	puts("Usage: tmdemo [OPTION]... [SCENE]...\n"
	     "Show what tm does, and check it. Plays every scene unless some are named.\n");
	for (const struct scene *scene = scenes; scene->name; scene++)
		printf("  %-15s%s\n", scene->name, scene->summary);
	puts("\n"
	     "  -h, --help     show this help\n"
	     "  -V, --version  show the version\n"
	     "\n"
	     "TM_BACKEND picks the backend. Without /dev/tm, some checks are skipped.\n"
	     "Exit status: 0 if no check failed, 1 if one did, 2 for bad usage.");
}

static const struct scene *find_scene(const char *name)
{
	for (const struct scene *scene = scenes; scene->name; scene++)
		if (!strcmp(scene->name, name))
			return scene;
	errx(EXIT_USAGE, "no scene is named '%s'; try --help", name);
}

/* Leaves the names of the scenes from optind on. */
static void parse_arguments(int argc, char **argv)
{
	static const struct option options[] = {
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{}
	};

	switch (getopt_long(argc, argv, "hV", options, NULL)) {
	case -1:
		break;
	case 'h':
		print_help();
		exit(EXIT_SUCCESS);
	case 'V':
		puts("tmdemo " TM_VERSION);
		exit(EXIT_SUCCESS);
	default:
		errx(EXIT_USAGE, "try --help");
	}
	for (int i = optind; i < argc; i++)
		find_scene(argv[i]);
}

static void introduce(void)
{
	struct utsname system;

	if (uname(&system))
		err(EXIT_FAILURE, "uname");
	printf("tm %s, %s backend, Linux %s%s\n", TM_VERSION, tm_backend(), system.release,
	       cpu_is_emulated() ? " (emulated)" : "");
}

static void play(const struct scene *scene)
{
	putchar('\n');
	scene->play();
}

int main(int argc, char **argv)
{
	setlinebuf(stdout);
	parse_arguments(argc, argv);
	attach();
	introduce();

	if (optind == argc)
		for (const struct scene *scene = scenes; scene->name; scene++)
			play(scene);
	for (int i = optind; i < argc; i++)
		play(find_scene(argv[i]));

	if (fflush(stdout) || ferror(stdout))
		errx(EXIT_FAILURE, "cannot write the output");
	if (failed_checks())
		errx(EXIT_FAILURE, "%u of the checks failed", failed_checks());
	return EXIT_SUCCESS;
}
