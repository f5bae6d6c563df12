// SPDX-License-Identifier: MIT
/* The options of tmcache, and its help. */
#include <ctype.h>
#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "options.h"

#ifndef TM_VERSION
#define TM_VERSION	"unknown"
#endif

#define DEFAULT_SIZE	(16UL << 20)
#define DEFAULT_MODE	0600

static const char help[] =
	"Usage: tmcache [OPTION]... COMMAND\n"
	"A key-value cache in shared memory, whose users may be killed or stopped.\n"
	"\n"
	"  get KEY           write the value to standard output\n"
	"  set KEY [VALUE]   store VALUE, or else standard input; creates the cache\n"
	"  del KEY           remove the key\n"
	"  stats             show the counters\n"
	"  check             verify every entry, and that no memory has leaked\n"
	"  destroy           remove the cache\n"
	"\n"
	"Options go before the command, so keys and values may start with '-'.\n"
	"  -c, --cache=NAME  the cache in /dev/shm (default: $TMCACHE, or tmcache.UID)\n"
	"  -s, --size=SIZE   bytes in a new cache; K, M, G, T are powers of 1024 (16M)\n"
	"  -m, --mode=MODE   permissions of a new cache, in octal (600)\n"
	"  -h, --help        show this help\n"
	"  -V, --version     show the version\n"
	"\n"
	"Exit status: 0 if done, 1 if the key is missing or check finds damage,\n"
	"2 for bad usage or any other error.";

/* Takes 65536, 64k, 64 KB, 1.5MiB and the like. */
static size_t parse_size(const char *text)
{
	static const char units[] = "KMGT";
	const char *number = text + strspn(text, " \t"), *unit;
	char *end;
	double size = strtod(number, &end);
	bool is_decimal = end == number + strspn(number, "0123456789.");

	end += strspn(end, " \t");
	unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
	if (unit) {
		size *= 1ULL << 10 * (unit - units + 1);
		end += tolower((unsigned char)end[1]) == 'i' ? 2 : 1;
	}
	end += toupper((unsigned char)*end) == 'B';
	if (!is_decimal || end[strspn(end, " \t\r\n")] || size < 1 || size >= (double)SSIZE_MAX ||
	    (!unit && strchr(number, '.')))
		errx(EXIT_TROUBLE, "invalid size '%s': write it like 65536, 64K or 1.5G", text);
	return size;
}

static mode_t parse_mode(const char *text)
{
	char *end;
	unsigned long mode = strtoul(text, &end, 8);

	if (*end || mode > 0777 || (mode & 0600) != 0600)
		errx(EXIT_TROUBLE, "invalid mode '%s': write it like 600 or 660", text);
	return mode;
}

/* Takes NAME, /NAME and /dev/shm/NAME. */
static void set_name(struct options *options, const char *text)
{
	static const char directory[] = "/dev/shm/";
	const char *name = text + (*text == '/');

	if (!strncmp(text, directory, strlen(directory)))
		name = text + strlen(directory);
	if (!*name || strchr(name, '/') || strlen(name) > NAME_MAX)
		errx(EXIT_TROUBLE, "invalid cache '%s': name a file directly in /dev/shm", text);
	snprintf(options->name, sizeof(options->name), "/%s", name);
}

static void __attribute__((noreturn)) print_and_exit(const char *text)
{
	if (puts(text) < 0 || fflush(stdout))
		err(EXIT_TROUBLE, "cannot write the output");
	exit(EXIT_SUCCESS);
}

char **parse_options(int argc, char **argv, struct options *options)
{
	static const struct option long_options[] = {
		{ "cache", required_argument, NULL, 'c' },
		{ "size", required_argument, NULL, 's' },
		{ "mode", required_argument, NULL, 'm' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{}
	};
	const char *name = getenv("TMCACHE");
	int option;

	if (name && !*name)
		name = NULL;
	*options = (struct options){ .size = DEFAULT_SIZE, .mode = DEFAULT_MODE };
	while ((option = getopt_long(argc, argv, "+c:s:m:hV", long_options, NULL)) != -1) {
		switch (option) {
		case 'c':
			name = optarg;
			break;
		case 's':
			options->size = parse_size(optarg);
			break;
		case 'm':
			options->mode = parse_mode(optarg);
			break;
		case 'h':
			print_and_exit(help);
		case 'V':
			print_and_exit("tmcache " TM_VERSION);
		default:
			errx(EXIT_TROUBLE, "try --help");
		}
	}
	options->is_default = !name;
	if (name)
		set_name(options, name);
	else
		snprintf(options->name, sizeof(options->name), "/tmcache.%u", geteuid());
	return argv + optind;
}
