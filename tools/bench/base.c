// SPDX-License-Identifier: MIT
/* Memory for data that is never freed. */
#include <err.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "base.h"

static void *map(size_t size, int flags)
{
	void *p = mmap(NULL, size ?: 1, PROT_READ | PROT_WRITE,
		       MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);

	if (p == MAP_FAILED)
		err(EXIT_FAILURE, "cannot allocate %zu bytes", size);
	return p;
}

void *alloc_pages(size_t size)
{
	return map(size, 0);
}

void *alloc_resident_pages(size_t size)
{
	return map(size, MAP_POPULATE);
}
