/* SPDX-License-Identifier: MIT */
#ifndef TM_LIB_REGION_H
#define TM_LIB_REGION_H

#include "format.h"
#include "thread.h"

#pragma GCC visibility push(hidden)

/* Constant from open to close, but for what @domain says. */
struct tm_region {
	struct tm_domain domain;
	struct tm_super *super;		/* the start of the mapping */
	uint64_t size;
};

static inline struct tm_chunk *tm_chunk(const struct tm_region *r, uint64_t offset)
{
	return (struct tm_chunk *)((char *)r->super + offset);
}

/* alloc.c: inside a transaction on @r.  They roll it back if @r is damaged. */
uint64_t tm_heap_end(const struct tm_region *r);
uint64_t tm_chunk_head(const struct tm_region *r, uint64_t offset);
__attribute__((noreturn, cold)) void tm_region_damaged(void);

#pragma GCC visibility pop

#endif /* TM_LIB_REGION_H */
