/* SPDX-License-Identifier: MIT */
/* Regions: memory shared between processes.  Include <tm/tm.h>. */
#ifndef TM_REGION_H
#define TM_REGION_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

struct tm_region;

/* NULL and errno on failure, with the cause in tm_last_error(). */
struct tm_region *tm_region_open(const char *name, size_t size, int oflag, mode_t mode);
struct tm_region *tm_region_from_fd(int fd, size_t size);

/* 0 or a negative errno. */
int tm_region_close(struct tm_region *r);
int tm_region_unlink(const char *name);

/* The root object, zeroed on first use.  Call it outside a transaction. */
void *tm_region_root(struct tm_region *r, size_t size);

/* Inside a transaction on @r, and undone with it.  NULL when @r is full. */
void *tm_region_alloc(struct tm_region *r, size_t n);
void tm_region_free(struct tm_region *r, void *p);

/* Processes map a region at different addresses.  NULL and 0 correspond. */
uint64_t tm_region_offset(const struct tm_region *r, const void *p);
void *tm_region_pointer(const struct tm_region *r, uint64_t off);

/* In bytes, but for @objects.  Grows at the end. */
struct tm_region_usage {
	uint64_t size;		/* of the region */
	uint64_t used;		/* by objects, the root included, with their headers */
	uint64_t free;
	uint64_t objects;	/* allocated and not freed; the root does not count */
};

/*
 * Walk the allocator's structures and fill @size bytes of @usage.  Damage gives
 * -EUCLEAN: from this call or, inside a transaction, from the outermost begin.
 */
int tm_region_check(struct tm_region *r, struct tm_region_usage *usage, size_t size);

/* Whether @p points into @r. */
int tm_region_contains(const struct tm_region *r, const volatile void *p);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif /* TM_REGION_H */
