/* SPDX-License-Identifier: MIT */
/* The options of tmcache. */
#ifndef CACHE_OPTIONS_H
#define CACHE_OPTIONS_H

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

/* The exit status is as grep's. */
#define EXIT_NO		1
#define EXIT_TROUBLE	2

struct options {
	char name[NAME_MAX + 2];	/* for tm_region_open() */
	bool is_default;		/* nobody chose @name */
	size_t size;
	mode_t mode;
};

/* Returns the operands. Exits after --help or --version, and on bad usage. */
char **parse_options(int argc, char **argv, struct options *options);

#endif
