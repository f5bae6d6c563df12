// SPDX-License-Identifier: MIT
/* Memory for data that is never freed. */
#include <err.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "base.h"

void *alloc_pages(size_t size)
{
	void *p = mmap(NULL, size ?: 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (p == MAP_FAILED)
		err(EXIT_FAILURE, "cannot allocate %zu bytes", size);
	return p;
}
