// SPDX-License-Identifier: MIT
/* Parses the command line. */
#include <ctype.h>
#include <err.h>
#include <fnmatch.h>
#include <getopt.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "options.h"

#define MAX_THREADS	1024
#define DEFAULT_SAMPLE	64

enum {
	OPT_TIMEOUT = 256, OPT_SAMPLE, OPT_CSV, OPT_CHARTS, OPT_ITM_DIR, OPT_COSTS, OPT_REGIONS,
	OPT_LARGE, OPT_SCALING, OPT_ACCESSES
};

static const struct option long_options[] = {
	{ "workloads", required_argument, NULL, 'w' },
	{ "systems", required_argument, NULL, 's' },
	{ "threads", required_argument, NULL, 't' },
	{ "duration", required_argument, NULL, 'd' },
	{ "repeats", required_argument, NULL, 'r' },
	{ "timeout", required_argument, NULL, OPT_TIMEOUT },
	{ "sample", required_argument, NULL, OPT_SAMPLE },
	{ "csv", required_argument, NULL, OPT_CSV },
	{ "charts", required_argument, NULL, OPT_CHARTS },
	{ "itm-dir", required_argument, NULL, OPT_ITM_DIR },
	{ "costs", no_argument, NULL, OPT_COSTS },
	{ "regions", no_argument, NULL, OPT_REGIONS },
	{ "large", required_argument, NULL, OPT_LARGE },
	{ "scaling", optional_argument, NULL, OPT_SCALING },
	{ "accesses", required_argument, NULL, OPT_ACCESSES },
	{ "quiet", no_argument, NULL, 'q' },
	{ "list", no_argument, NULL, 'l' },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
	{}
};

static const char help[] =
"Usage: tmbench [OPTION]...\n"
"       tmbench --costs\n"
"       tmbench --regions [-t LIST] [-d SECS] [-r N] [--timeout SECS] [--large MIB]\n"
"       tmbench --scaling[=LIST] [-t LIST] [-d SECS] [-r N] [--accesses N]\n"
"Measure transactional memory beside its rivals, and check every result.\n"
"\n"
"  -w, --workloads LIST  names or patterns, such as 'bank,rbtree-*' (default: all)\n"
"  -s, --systems LIST    names or patterns; the first is compared with the others\n"
"  -t, --threads LIST    thread counts (default: 1,2,16,64)\n"
"  -d, --duration SECS   measured time of one run (default: 0.1)\n"
"  -r, --repeats N       runs of each combination (default: 3)\n"
"      --timeout SECS    kill a run that takes this much longer (default: 10)\n"
"      --sample N        time one transaction in N, or none if 0 (default: 64)\n"
"      --csv FILE        write the results as CSV; '-' replaces the tables\n"
"      --charts DIR      write a gnuplot script, and SVG charts if gnuplot is there\n"
"      --itm-dir DIR     where libitm-tm finds libitm.so.1\n"
"                        (default: ../lib/tm, from this program's directory)\n"
"      --costs           measure the module's memory instead; needs /dev/tm\n"
"      --regions         measure a region beside a robust mutex instead, with\n"
"                        kills and stops; needs /dev/tm (default: -t 2,16 -r 11)\n"
"      --large MIB       size of the large region in --regions (default: 1024)\n"
"      --scaling[=LIST]  measure how cost grows instead: accesses,writer,switches;\n"
"                        -t counts sleeping threads (default: -t 1,1000 -r 5)\n"
"      --accesses N      largest transaction in --scaling (default: 1000000)\n"
"  -q, --quiet           show no progress\n"
"  -l, --list            list the workloads and systems\n"
"  -h, --help            show this help\n"
"  -V, --version         show the version\n"
"\n"
"Exit status: 0 if every run passed its check, 1 if not, 2 for bad usage.\n";

static void list(void)
{
	puts("Workloads:");
	for (unsigned int i = 0; i < nr_workloads; i++)
		printf("  %-14s%s\n", workloads[i].name, workloads[i].summary);
	puts("Systems:");
	for (const struct system *system = systems; system->name; system++)
		if (system->instance)
			printf("  %-14s%s%s\n", system->name, system->summary,
			       system->on_request ? " (on request)" : "");
}

static unsigned int parse_count(const char *option, const char *text, unsigned int min,
				unsigned int max)
{
	char *end;
	unsigned long value = strtoul(text, &end, 10);

	if (!isdigit((unsigned char)*text) || *end || value < min || value > max)
		errx(EXIT_USAGE, "%s: '%s' is not a whole number from %u to %u",
		     option, text, min, max);
	return value;
}

static double parse_seconds(const char *option, const char *text)
{
	char *end;
	double value = strtod(text, &end);

	if (*end || !(value >= 0.001 && value <= 3600))
		errx(EXIT_USAGE, "%s: '%s' is not a number of seconds from 0.001 to 3600",
		     option, text);
	return value;
}

static const char *parse_path(const char *option, const char *text)
{
	if (!*text)
		errx(EXIT_USAGE, "%s: the name is empty", option);
	return text;
}

static void choose(struct choice *choice, unsigned int item)
{
	for (unsigned int i = 0; i < choice->count; i++)
		if (choice->item[i] == item)
			return;
	if (choice->count == MAX_CHOICES)
		errx(EXIT_USAGE, "a list has more than %d items", MAX_CHOICES);
	choice->item[choice->count++] = item;
}

static void choose_threads(struct choice *choice, const char *text)
{
	choose(choice, parse_count("--threads", text, 1, MAX_THREADS));
}

static void choose_workloads(struct choice *choice, const char *pattern)
{
	bool matched = false;

	for (unsigned int i = 0; i < nr_workloads; i++) {
		if (!fnmatch(pattern, workloads[i].name, 0)) {
			choose(choice, i);
			matched = true;
		}
	}
	if (!matched)
		errx(EXIT_USAGE, "no workload matches '%s'; try --list", pattern);
}

/* A system that runs on request has to be named in full. */
static void choose_systems(struct choice *choice, const char *pattern)
{
	bool matched = false;

	for (unsigned int i = 0; systems[i].name; i++) {
		const struct system *system = &systems[i];
		bool named = !strcmp(pattern, system->name);

		if (named && !system->instance)
			errx(EXIT_USAGE, "this tmbench was built without %s", pattern);
		if (named || (system->instance && !system->on_request &&
			      !fnmatch(pattern, system->name, 0))) {
			choose(choice, i);
			matched = true;
		}
	}
	if (!matched)
		errx(EXIT_USAGE, "no system matches '%s'; try --list", pattern);
}

static void choose_parts(struct choice *choice, const char *name)
{
	static const char * const names[NR_PARTS] = {
		[PART_ACCESSES] = "accesses", [PART_WRITER] = "writer", [PART_SWITCHES] = "switches",
	};
	unsigned int part = 0;

	while (strcmp(name, names[part]) != 0)
		if (++part == NR_PARTS)
			errx(EXIT_USAGE, "--scaling has no part '%s'; try --help", name);
	choose(choice, part);
}

static void parse_list(struct choice *choice, const char *text,
		       void (*parse_item)(struct choice *choice, const char *text))
{
	char *rest = strdupa(text);

	while (rest)
		parse_item(choice, strsep(&rest, ","));
}

static const char *default_itm_dir(void)
{
	char *self = realpath("/proc/self/exe", NULL), *dir;

	if (!self || asprintf(&dir, "%s/lib/tm", dirname(dirname(self))) < 0)
		err(EXIT_FAILURE, "/proc/self/exe");
	free(self);
	return dir;
}

static void parse_option(struct options *options, int option)
{
	switch (option) {
	case 'w':
		parse_list(&options->workloads, optarg, choose_workloads);
		break;
	case 's':
		parse_list(&options->systems, optarg, choose_systems);
		break;
	case 't':
		parse_list(&options->threads, optarg, choose_threads);
		break;
	case 'd':
		options->duration = parse_seconds("--duration", optarg);
		break;
	case 'r':
		options->repeats = parse_count("--repeats", optarg, 1, MAX_REPEATS);
		break;
	case OPT_TIMEOUT:
		options->timeout = parse_seconds("--timeout", optarg);
		break;
	case OPT_SAMPLE:
		options->sample = parse_count("--sample", optarg, 0, 1000000);
		break;
	case OPT_CSV:
		options->csv = parse_path("--csv", optarg);
		break;
	case OPT_CHARTS:
		options->charts = parse_path("--charts", optarg);
		break;
	case OPT_ITM_DIR:
		options->itm_dir = parse_path("--itm-dir", optarg);
		break;
	case OPT_COSTS:
		options->costs = true;
		break;
	case OPT_REGIONS:
		options->regions = true;
		break;
	case OPT_LARGE:
		options->large_mib = parse_count("--large", optarg, 2, 1 << 20);
		break;
	case OPT_SCALING:
		parse_list(&options->scaling, optarg ?: "accesses,writer,switches", choose_parts);
		break;
	case OPT_ACCESSES:
		options->max_accesses = parse_count("--accesses", optarg, 10, MAX_ACCESSES);
		break;
	case 'q':
		options->quiet = true;
		break;
	case 'l':
		list();
		exit(EXIT_SUCCESS);
	case 'h':
		fputs(help, stdout);
		exit(EXIT_SUCCESS);
	case 'V':
		puts("tmbench " TM_VERSION);
		exit(EXIT_SUCCESS);
	default:
		errx(EXIT_USAGE, "try --help");
	}
}

static bool has_ordinary_options(const struct options *options)
{
	return options->workloads.count || options->systems.count || options->csv ||
	       options->charts || options->itm_dir || options->sample != DEFAULT_SAMPLE;
}

static void complete_scaling(struct options *options)
{
	if (has_ordinary_options(options) || options->regions)
		errx(EXIT_USAGE, "--scaling takes only -t, -d, -r, -q, --timeout and --accesses");
	if (!options->threads.count)
		parse_list(&options->threads, "1,1000", choose_threads);
	options->max_accesses = options->max_accesses ?: MAX_ACCESSES;
	options->repeats = options->repeats ?: 5;
}

static void complete_regions(struct options *options)
{
	if (has_ordinary_options(options))
		errx(EXIT_USAGE, "--regions takes only -t, -d, -r, --timeout and --large");
	for (unsigned int i = 0; i < options->threads.count; i++)
		if (options->threads.item[i] < 2)
			errx(EXIT_USAGE, "--regions needs at least 2 processes, so that one survives");
	if (!options->threads.count)
		parse_list(&options->threads, "2,16", choose_threads);
	if (!options->large_mib)
		options->large_mib = 1024;
}

void options_parse(struct options *options, int argc, char **argv)
{
	int option;

	*options = (struct options){ .sample = DEFAULT_SAMPLE, .duration = 0.1, .timeout = 10 };
	while ((option = getopt_long(argc, argv, "w:s:t:d:r:qlhV", long_options, NULL)) != -1)
		parse_option(options, option);
	if (optind < argc)
		errx(EXIT_USAGE, "unexpected argument '%s'; try --help", argv[optind]);
	if (options->costs && argc > 2)
		errx(EXIT_USAGE, "--costs takes no other option");
	if (options->scaling.count)
		complete_scaling(options);
	else if (options->max_accesses)
		errx(EXIT_USAGE, "--accesses needs --scaling");
	if (options->regions)
		complete_regions(options);
	else if (options->large_mib)
		errx(EXIT_USAGE, "--large needs --regions");

	if (!options->repeats)
		options->repeats = options->regions ? 11 : 3;
	if (!options->workloads.count)
		choose_workloads(&options->workloads, "*");
	if (!options->systems.count)
		choose_systems(&options->systems, "*");
	if (!options->threads.count)
		parse_list(&options->threads, "1,2,16,64", choose_threads);
	if (!options->itm_dir)
		options->itm_dir = default_itm_dir();
}
