// SPDX-License-Identifier: MIT
/*
 * tmcache: the cache from the shell. All input and output is outside the
 * transactions, so a slow pipe holds up nobody.
 *
 *	cc *.c $(pkg-config --cflags --libs libtm) -o tmcache
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cache.h"
#include "options.h"

#define FIRST_BUFFER	4096

static struct options options;

static void __attribute__((noreturn)) fail(int status, const char *why)
{
	errx(status, "%s: %s", options.name + 1, why);
}

/* Returns the exit status for a success or a miss, and exits on all else. */
static int status_of(int error)
{
	if (error && error != CACHE_MISS)
		fail(EXIT_TROUBLE, cache_strerror(error));
	return error ? EXIT_NO : EXIT_SUCCESS;
}

static char *resize(char *buffer, size_t size)
{
	buffer = realloc(buffer, size);
	if (!buffer)
		err(EXIT_TROUBLE, "cannot hold the value");
	return buffer;
}

static int get(const struct cache *cache, char **operands)
{
	size_t size = FIRST_BUFFER;
	char *value = NULL;
	int error;

	/* The value may grow again between two attempts. */
	do {
		value = resize(value, size);
		error = cache_get(cache, operands[0], strlen(operands[0]), value, &size);
	} while (error == CACHE_SHORT_BUFFER);

	if (!error) {
		fwrite(value, 1, size, stdout);
		if (size && value[size - 1] != '\n' && isatty(STDOUT_FILENO))
			putchar('\n');
	}
	free(value);
	return status_of(error);
}

/* Stops early once it has @limit bytes or more. */
static char *read_input(size_t limit, size_t *size)
{
	char *input = NULL;

	if (isatty(STDIN_FILENO))
		warnx("reading the value from the terminal; end it with Ctrl-D");
	*size = 0;
	for (size_t room = FIRST_BUFFER; !feof(stdin) && *size < limit; room *= 2) {
		input = resize(input, room);
		*size += fread(input + *size, 1, room - *size, stdin);
		if (ferror(stdin))
			err(EXIT_TROUBLE, "cannot read the value");
	}
	return input;
}

static int set(const struct cache *cache, char **operands)
{
	const char *key = operands[0], *value = operands[1];
	char *input;
	size_t size;
	int error;

	if (value)
		return status_of(cache_set(cache, key, strlen(key), value, strlen(value)));
	input = read_input(cache->size, &size);
	error = cache_set(cache, key, strlen(key), input, size);
	free(input);
	return status_of(error);
}

static int del(const struct cache *cache, char **operands)
{
	return status_of(cache_del(cache, operands[0], strlen(operands[0])));
}

static int stats(const struct cache *cache, char **operands __attribute__((unused)))
{
	struct cache_stats s;

	status_of(cache_stats(cache, &s));
	printf("size %" PRIu64 "\nentries %" PRIu64 "\nbytes %" PRIu64 "\n", cache->size, s.entries,
	       s.bytes);
	printf("hits %" PRIu64 "\nmisses %" PRIu64 "\nevictions %" PRIu64 "\n", s.hits, s.misses,
	       s.evictions);
	return EXIT_SUCCESS;
}

static bool is_damage(int error)
{
	return error == CACHE_DAMAGED || error == -EUCLEAN || error == -ENODATA;
}

static int check(const struct cache *cache, char **operands __attribute__((unused)))
{
	const char *problem;
	struct cache_stats s;
	int error = cache_check(cache, &s, &problem);

	if (error)
		fail(is_damage(error) ? EXIT_NO : EXIT_TROUBLE, problem);
	printf("ok: entries %" PRIu64 ", bytes %" PRIu64 "\n", s.entries, s.bytes);
	return EXIT_SUCCESS;
}

static int destroy(const struct cache *cache __attribute__((unused)),
		   char **operands __attribute__((unused)))
{
	return status_of(tm_region_unlink(options.name));
}

static const struct command {
	const char *name;
	const char *usage;
	int min_operands, max_operands;		/* the first is a key */
	int (*run)(const struct cache *cache, char **operands);
} commands[] = {
	{ "get", " KEY", 1, 1, get },
	{ "set", " KEY [VALUE]", 1, 2, set },
	{ "del", " KEY", 1, 1, del },
	{ "stats", "", 0, 0, stats },
	{ "check", "", 0, 0, check },
	{ "destroy", "", 0, 0, destroy },
	{}
};

static const struct command *parse_command(char **words)
{
	const struct command *command = commands;
	int n = 0;

	if (!words[0])
		errx(EXIT_TROUBLE, "no command was given; try --help");
	while (command->name && strcmp(command->name, words[0]) != 0)
		command++;
	if (!command->name)
		errx(EXIT_TROUBLE, "no command is named '%s'; try --help", words[0]);
	while (words[n + 1])
		n++;
	if (n < command->min_operands || n > command->max_operands)
		errx(EXIT_TROUBLE, "usage: tmcache [OPTION]... %s%s", command->name, command->usage);
	if (n && (!*words[1] || strlen(words[1]) > CACHE_MAX_KEY))
		errx(EXIT_TROUBLE, "a key must have 1 to %d bytes", CACHE_MAX_KEY);
	return command;
}

/* Anybody may create any name in /dev/shm, and the default one is easy to guess. */
static void require_own_default(void)
{
	char path[PATH_MAX];
	struct stat st;

	snprintf(path, sizeof(path), "/dev/shm%s", options.name);
	if (options.is_default && (lstat(path, &st) || st.st_uid != geteuid()))
		fail(EXIT_TROUBLE, "it is another user's; choose a cache with --cache");
}

static void open_cache(struct cache *cache, const struct command *command)
{
	struct tm_region *region;
	int error;

	umask(0);
	region = tm_region_open(options.name, options.size, command->run == set ? O_CREAT : 0,
				options.mode);
	error = region ? 0 : -errno;
	if (region) {
		require_own_default();
		error = cache_attach(cache, region);
	}

	if (!error || (is_damage(error) && command->run == destroy))
		return;
	if (error == -ENOENT && (command->run == get || command->run == del))
		exit(EXIT_NO);
	if (error == -ENOENT && command->run != set)
		fail(EXIT_TROUBLE, "no such cache; the first 'set' creates it");
	fail(is_damage(error) && command->run == check ? EXIT_NO : EXIT_TROUBLE,
	     cache_strerror(error));
}

/* A closed standard stream's number would go to the region, and output into it. */
static void occupy_standard_streams(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 &&
		    open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd)
			err(EXIT_TROUBLE, "cannot open /dev/null");
}

int main(int argc, char **argv)
{
	char **words = parse_options(argc, argv, &options);
	const struct command *command = parse_command(words);
	struct cache cache = {};
	int status;

	occupy_standard_streams();
	open_cache(&cache, command);
	status = command->run(&cache, words + 1);
	if (fflush(stdout) || ferror(stdout))
		err(EXIT_TROUBLE, "cannot write the output");
	return status;
}
