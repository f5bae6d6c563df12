// SPDX-License-Identifier: MIT
/* No region is closed before the last reading, so nothing is being freed during one. */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <tm/tm.h>

#include "../usage.h"
#include "opening.h"

#define SMALL_MIB 1

static int increment(void *arg)
{
	uint64_t *word = arg;

	tm_store(word, tm_load(word) + 1);
	return 0;
}

/* In KiB. The file's pages and their index belong to tmpfs, so they come first. */
static double cost_of_opening(unsigned int mib)
{
	int fd = memfd_create("tmbench", MFD_CLOEXEC);
	off_t size = (off_t)mib << 20;
	struct tm_region *region;
	struct usage before;
	uint64_t *root;

	if (fd < 0 || fallocate(fd, 0, 0, size))
		err(EXIT_FAILURE, "cannot make a file of %u MiB", mib);
	before = usage_read();
	region = tm_region_from_fd(fd, size);
	root = region ? tm_region_root(region, sizeof(*root)) : NULL;
	if (!root || tm_run(region, 0, increment, root))
		errx(EXIT_FAILURE, "cannot use a region: %s", tm_last_error());
	if (*root != 1 || !tm_region_pointer(region, size - 1))
		errx(EXIT_FAILURE, "the region of %u MiB is wrong", mib);
	return usage_growth(before, usage_read());
}

void opening_report(unsigned int large_mib)
{
	double small, large;

	cost_of_opening(SMALL_MIB);	/* pays for what a process needs only once */
	small = cost_of_opening(SMALL_MIB);
	large = cost_of_opening(large_mib);
	printf("Memory for a region with one context, on the %s backend\n", tm_backend());
	printf("%8.0f KiB for %u MiB\n", small, SMALL_MIB);
	printf("%8.0f KiB for %u MiB\n", large, large_mib);
}
