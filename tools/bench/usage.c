// SPDX-License-Identifier: MIT
/* Reads /proc/meminfo. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base.h"
#include "usage.h"

struct usage usage_read(void)
{
	static const char * const kernel[] = {
		"Slab", "VmallocUsed", "PageTables", "Percpu", "Unevictable"
	};
	FILE *file = fopen("/proc/meminfo", "re");
	struct usage usage = {};
	char line[128];

	if (!file)
		err(EXIT_FAILURE, "/proc/meminfo");
	while (fgets(line, sizeof(line), file)) {
		char *value = line;
		const char *name = strsep(&value, ":");
		double kib = value ? strtod(value, NULL) : 0;

		if (!strcmp(name, "Shmem"))
			usage.shmem = kib;
		for (size_t i = 0; i < ARRAY_SIZE(kernel); i++)
			if (!strcmp(name, kernel[i]))
				usage.kernel += kib;
	}
	fclose(file);
	return usage;
}

double usage_growth(struct usage before, struct usage after)
{
	return after.kernel - before.kernel + after.shmem - before.shmem;
}
